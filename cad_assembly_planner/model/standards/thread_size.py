"""The standard sizes of screw threads: ISO 261 coarse, and the common Unified inch sizes."""

from dataclasses import dataclass, replace

INCH = 0.0254
NUT_MINOR, BOLT_MINOR = 1.0825, 1.2269  # pitches by which each minor diameter is below the nominal one


@dataclass(frozen=True)
class ThreadSize:
    """`diameter` is the nominal one, in metres. A left-hand thread has a negative `pitch`."""

    name: str
    diameter: float
    pitch: float

    @property
    def is_metric(self) -> bool:
        return self.name.startswith("M")

    @property
    def minors(self) -> tuple[float, float]:
        """The minor diameters of the bolt and of the nut."""
        return self.diameter - BOLT_MINOR * abs(self.pitch), self.diameter - NUT_MINOR * abs(self.pitch)

    @property
    def designation(self) -> str:
        return f"{self.name} LH" if self.pitch < 0 else self.name

    def left_handed(self) -> "ThreadSize":
        return replace(self, pitch=-abs(self.pitch))


# Nominal diameter and pitch, in mm.
_COARSE = {1.6: 0.35, 2: 0.4, 2.5: 0.45, 3: 0.5, 4: 0.7, 5: 0.8, 6: 1, 8: 1.25, 10: 1.5, 12: 1.75, 14: 2, 16: 2}
_COARSE |= {20: 2.5, 24: 3, 30: 3.5}
# Nominal diameter in inches, and the threads per inch of UNC and UNF.
_UNIFIED = {
    "#2": (0.086, 56, 64),
    "#4": (0.112, 40, 48),
    "#6": (0.138, 32, 40),
    "#8": (0.164, 32, 36),
    "#10": (0.19, 24, 32),
    "1/4": (0.25, 20, 28),
    "5/16": (0.3125, 18, 24),
    "3/8": (0.375, 16, 24),
    "1/2": (0.5, 13, 20),
    "5/8": (0.625, 11, 18),
    "3/4": (0.75, 10, 16),
}
METRIC = [ThreadSize(f"M{size:g}", size / 1000, pitch / 1000) for size, pitch in _COARSE.items()]
UNC = [ThreadSize(f"{name}-{count}", size * INCH, INCH / count) for name, (size, count, _) in _UNIFIED.items()]
UNF = [ThreadSize(f"{name}-{count}", size * INCH, INCH / count) for name, (size, _, count) in _UNIFIED.items()]
THREAD_SIZES = {size.name: size for size in (*METRIC, *UNC, *UNF)}


def coarse_pitch(diameter: float) -> float:
    return min(METRIC, key=lambda size: abs(size.diameter - diameter)).pitch


def nominal_size(diameter: float, tolerance: float = 0.03) -> ThreadSize | None:
    """Returns the coarse thread of this diameter, within a share `tolerance`."""
    nearest = min((*METRIC, *UNC), key=lambda size: abs(size.diameter / diameter - 1) + 0.004 * (not size.is_metric))
    return nearest if abs(diameter / nearest.diameter - 1) <= tolerance else None
