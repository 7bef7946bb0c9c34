"""A force and torque sensor at an arm's wrist."""

from collections.abc import Callable
from typing import Protocol

from assembly_base.transforms import Array


class ForceSensor(Protocol):
    """Wrenches are in N and Nm, in the sensor's frame, and without the tool's weight. `listeners` get each new one."""

    listeners: list[Callable[[Array], None]]

    @property
    def feels_contact(self) -> bool:
        """It does not in a simulator whose parts pass through each other."""

    def wrench(self) -> Array: ...

    def take_peak(self) -> tuple[float, float]:
        """Returns the largest force and torque since the last call."""
