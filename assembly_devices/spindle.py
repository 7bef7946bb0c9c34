"""The spindle of a screwdriver, with a bit that comes out of its nose and holds a screw by suction."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class SpindleReading:
    """How far the bit has advanced and turned in the last command, in m and rad, and its last torque in Nm."""

    depth: float = 0.0
    angle: float = 0.0
    torque: float = 0.0


class Spindle(Protocol):
    @property
    def max_torque(self) -> float: ...

    @property
    def is_holding(self) -> bool: ...

    def pick(self) -> None:
        """Takes hold of whatever is ahead of the bit."""

    def drive(self, depth: float, angle: float, torque: float, to_torque: bool) -> None:
        """Advances by `depth` while it turns by `angle`, or with `to_torque` goes on. It stops at the `torque`."""

    def let_go(self, depth: float) -> None:
        """Releases the screw, and draws the bit back by `depth`."""

    def reading(self) -> SpindleReading | None:
        """Returns None while the spindle works."""
