"""What the executive needs of a running cell, and the version of it that runs in this process."""

from typing import Protocol

from assembly_executive.motion_task import motion_task
from cad_assembly_planner.plan import Plan
from etasl_py_controller.controller import Controller
from etasl_py_controller.hardware import Hardware
from etasl_py_controller.transforms import Array


class Station(Protocol):
    """Calls return when the cell has finished, and raise `HardwareError` when it cannot."""

    def move(self, group: str) -> str:
        """Activate a group of the motion task. Returns the event that ended it."""

    def grip(self, arm: str, width: float) -> float:
        """Move the fingers towards a width. Returns the width at which they stopped."""

    def seconds(self) -> float:
        """The cell's own time."""


class CellHardware(Hardware, Protocol):
    """Arms, with grippers and a view of the parts."""

    def command_gripper(self, arm: str, width: float) -> None: ...

    def gripper_width(self, arm: str) -> float | None:
        """None while the fingers move."""

    def part_pose(self, name: str) -> Array: ...


class LockstepStation:
    """The control loop runs only inside the executive's calls, so a simulation is fast and repeats exactly."""

    def __init__(self, plan: Plan, hardware: CellHardware) -> None:
        self._hardware, self._cycles = hardware, 0
        self.controller = Controller(motion_task(plan, hardware.part_pose, hardware.period), hardware.period)

    def move(self, group: str) -> str:
        self.controller.events.clear()
        self.controller.activate(f"+{group}")
        while not self.controller.events:
            self._cycle()
        event = str(self.controller.events[0])
        while self._cycle():
            pass
        return event

    def grip(self, arm: str, width: float) -> float:
        self._hardware.command_gripper(arm, width)
        while (reached := self._hardware.gripper_width(arm)) is None:
            self._cycle()
        return reached

    def seconds(self) -> float:
        return self._cycles * self._hardware.period

    def _cycle(self) -> bool:
        """Returns whether the arms still move."""
        velocities = self.controller.step(self._hardware.read())
        self._hardware.write(velocities)
        self._cycles += 1
        return bool(velocities.any())
