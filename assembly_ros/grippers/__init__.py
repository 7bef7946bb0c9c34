"""The grippers of a real cell, one file for each interface.

In: a width to go to. Out: the width that was reached, whether a part is held, and the age of that knowledge.
"""

from typing import Protocol

from etasl_py_controller.control.guards import DataAge


class RealGripper(Protocol):
    @property
    def age(self) -> DataAge | None:
        """None for a gripper whose data comes with the robot's own."""

    @property
    def is_holding(self) -> bool: ...

    def move(self, width: float) -> float:
        """Returns the width at which the fingers stopped, or NaN if the gripper cannot measure it."""
