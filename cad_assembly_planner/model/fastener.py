"""A screw, nut, washer, insert or pin, as the analysis has recognised it."""

from dataclasses import dataclass

from assembly_base.transforms import Array

THREADED = ("screw", "nut", "insert")


@dataclass(frozen=True, eq=False)
class Fastener:
    """The axis runs through `centre`, and points to a screw's head. `radius` is that of the shank or the bore."""

    kind: str
    centre: Array
    axis: Array
    radius: float

    @property
    def holds(self) -> bool:
        """Whether it is threaded, and so counts as attached to whatever it touches."""
        return self.kind in THREADED
