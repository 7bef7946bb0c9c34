"""A standard part, such as a screw, a key or a bearing, as the analysis has recognised it."""

from dataclasses import dataclass

from assembly_base.transforms import Array
from cad_assembly_planner.model.standards.thread_size import ThreadSize


@dataclass(frozen=True, eq=False)
class Fastener:
    """`kind` is screw, nut, standoff, insert, washer, shim, pin, key or circlip.

    The axis runs through `centre`, and points to a screw's head. `radius` is that of the shank or the bore as it is
    drawn, and `outer_radius` the largest. `ends` are the heights of the two ends along the axis, and `shoulder` that of
    the head's underside. `size` is the designation, such as M4x12, and `across_flats` the size of its `drive`.
    It `is_named` if its name says what it is.
    """

    kind: str
    centre: Array
    axis: Array
    radius: float
    outer_radius: float
    ends: tuple[float, float]
    shoulder: float
    size: str = ""
    thread: ThreadSize | None = None
    head: str = ""
    drive: str = ""
    across_flats: float = 0.0
    is_named: bool = False

    @property
    def description(self) -> str:
        return " ".join(filter(None, [self.size, self.head if self.kind == "screw" else "", self.kind]))

    @property
    def has_female_thread(self) -> bool:
        return self.kind in ("nut", "insert", "standoff")


@dataclass(frozen=True)
class Bearing:
    """A rolling bearing, which may be modelled as several parts. Its diameters are in metres."""

    designation: str
    bore: float
    outside: float
