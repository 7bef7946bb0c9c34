"""The spindle of a screwdriver, with a bit that comes out of its nose and holds a screw by suction."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class SpindleReading:
    """How far the bit has advanced and turned in the last command, in m and rad, and its last torque in Nm.

    A screw's way counts from the start of its thread. `peak` is the largest torque on that way.
    """

    depth: float = 0.0
    angle: float = 0.0
    torque: float = 0.0
    peak: float = 0.0


class Spindle(Protocol):
    @property
    def max_torque(self) -> float: ...

    @property
    def bits(self) -> Collection[str]:
        """The bits in its turret. It has none listed if it is loaded for each job."""

    @property
    def is_holding(self) -> bool: ...

    def pick(self, bit: str = "") -> None:
        """Turns its turret to a bit, if one is named, and takes hold of whatever is ahead of that."""

    def seek(self, angle: float) -> None:
        """Turns backwards by up to an angle, and stops when the screw drops into the start of its thread."""

    def drive(self, depth: float, angle: float, torque: float, to_torque: bool) -> None:
        """Advances by `depth` while it turns by `angle`, or with `to_torque` goes on. It stops at the `torque`."""

    def let_go(self, depth: float) -> None:
        """Releases the screw, and draws the bit back by `depth`."""

    def reading(self) -> SpindleReading | None:
        """Returns None while the spindle works."""
