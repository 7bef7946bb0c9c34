"""The ways in which modellers draw a screw's thread and its hole."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

from manifold3d import Manifold

from benchmarks.standard_products.shapes import helical_rod, rod, turned
from benchmarks.standard_products.standards import THREADS, Thread

HELIX_PLAY = 0.08  # mm on the diameter, about that of 6H/6g

_nominal = attrgetter("diameter")


@dataclass(frozen=True)
class Drawing:
    """`male` and `female` give the diameters as drawn. `sizes` are the threads that may be drawn so."""

    name: str
    male: Callable[[Thread], float]
    female: Callable[[Thread], float]
    sizes: tuple[str, ...] = tuple(THREADS)
    is_helical: bool = False
    is_left_hand: bool = False

    def size(self, thread: Thread) -> str:
        return f"{thread.size} LH" if self.is_left_hand else thread.size

    def overlaps(self, thread: Thread) -> bool:
        return self.male(thread) > self.female(thread)

    def shank(self, thread: Thread, tip: float, top: float) -> Manifold:
        diameter = self.male(thread)
        if self.is_helical:
            return self._helix(diameter, thread, tip, top)
        taper = diameter if self is SELF_TAPPING else thread.pitch / 2
        point = 0.2 * diameter if self is SELF_TAPPING else diameter - thread.pitch
        return turned([(point, tip), (diameter, tip + taper), (diameter, top)])

    def hole(self, thread: Thread, bottom: float, top: float) -> Manifold:
        diameter = self.female(thread)
        return self._helix(diameter, thread, bottom, top) if self.is_helical else rod(diameter, bottom, top)

    def _helix(self, diameter: float, thread: Thread, bottom: float, top: float) -> Manifold:
        right_hand = helical_rod(diameter, thread.pitch, bottom, top)
        return right_hand.mirror((0, 1, 0)) if self.is_left_hand else right_hand


def _with_play(thread: Thread) -> float:
    return thread.diameter + HELIX_PLAY


NOMINAL = Drawing("nominal in nominal", _nominal, _nominal)
TAP_DRILL = Drawing("tap drill", _nominal, attrgetter("tap_drill"))
MINOR_HOLE = Drawing("nominal in minor", _nominal, attrgetter("nut_minor"))
BOTH_MINOR = Drawing("minor in minor", attrgetter("bolt_minor"), attrgetter("nut_minor"))
# With a pitch over 0.8 mm, this screw would be too far from its hole to count as meeting it.
MINOR_SCREW = Drawing("minor in nominal", attrgetter("bolt_minor"), _nominal, ("M2", "M2.5", "M3", "M4", "M5", "#6-32"))
RIGHT_HELIX = Drawing("helix", _nominal, _with_play, ("M4", "M5", "M6", "M8", "M10"), is_helical=True)
LEFT_HELIX = Drawing("left-hand helix", _nominal, _with_play, ("M6", "M8", "M10"), is_helical=True, is_left_hand=True)
SELF_TAPPING = Drawing("self-tapping", _nominal, lambda thread: 0.8 * thread.diameter, ("M2", "M2.5", "M3", "M4", "M5"))

PLAIN_DRAWINGS = (NOMINAL, TAP_DRILL, MINOR_HOLE, BOTH_MINOR, MINOR_SCREW)
ALL_DRAWINGS = (*PLAIN_DRAWINGS, RIGHT_HELIX, LEFT_HELIX, SELF_TAPPING)
