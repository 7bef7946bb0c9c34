"""A gripper with two fingers, or with a suction cup."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class GripperAbilities:
    """Fingers that cannot `open_partly` know only open and closed. To `grip_inside`, they hold while they spread."""

    open_partly: bool = True
    grip_inside: bool = False


@dataclass(frozen=True)
class GripperReading:
    """`width` is in metres, and NaN if the gripper cannot measure it."""

    width: float
    is_moving: bool
    is_holding: bool


class Gripper(Protocol):
    @property
    def abilities(self) -> GripperAbilities: ...

    def command(self, width: float, force: float = 0.0) -> None:
        """Starts the fingers towards a width in metres. With a `force` in N, they hold what they meet on the way.

        A cup sucks at a width of 0, and lets go at any other.
        """

    def reading(self) -> GripperReading:
        """Raises `HardwareError` if the last command has failed."""
