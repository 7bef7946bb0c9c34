"""A station whose control loop runs in this process."""

from collections.abc import Mapping
from typing import Protocol

from assembly_executive.job import WRENCH_INPUT, Job
from assembly_executive.tracker import PartTracker
from etasl_py_controller.controller import Controller
from etasl_py_controller.force_sensor import ForceSensor
from etasl_py_controller.hardware import Hardware
from etasl_py_controller.transforms import Array


class Devices(Protocol):
    """What a cell has besides its arms."""

    def command_gripper(self, arm: str, width: float) -> None: ...

    def gripper_width(self, arm: str) -> float | None:
        """None while the fingers move."""

    def part_pose(self, name: str) -> Array: ...

    def raw_wrench(self, link: str) -> Array: ...


class LockstepStation:
    """The loop runs only inside the executive's calls, so a simulation is fast and repeats exactly.

    With `believed` poses of the parts, the cell is blind: it never asks the devices where a part is.
    """

    def __init__(self, job: Job, arms: Hardware, devices: Devices, believed: Mapping[str, Array] | None = None) -> None:
        self._arms, self._devices, self._cell, self._cycles = arms, devices, job.cell, 0
        self._positions = arms.read()
        self._tracker = PartTracker(job.assembly, job.cell, believed or job.start, lambda: self._positions)
        task = job.make_task(devices.part_pose if believed is None else self._tracker.pose, arms.period)
        self.controller = Controller(task, arms.period)
        link = job.cell.force_sensor if WRENCH_INPUT in task.inputs else None
        self._sensor = ForceSensor(job.cell.robot, arms.joints, link) if link else None

    def move(self, group: str) -> str:
        events = self.controller.events
        events.clear()
        self.controller.activate(f"+{group}")
        while not (ends := [event for event in events if event.kind == "fault" or event.action == "exit"]):
            self._cycle()
        while self._cycle():
            pass
        return str(ends[0])

    def grip(self, arm: str, width: float) -> float:
        self._devices.command_gripper(arm, width)
        while (reached := self._devices.gripper_width(arm)) is None:
            self._cycle()
        self._tracker.fingers_moved(self._cell.arms[arm], reached > width + self._cell.arms[arm].gripper.tolerance)
        return reached

    def tare(self) -> None:
        if self._sensor is not None:
            self._sensor.tare()

    def seconds(self) -> float:
        return self._cycles * self._arms.period

    def _cycle(self) -> bool:
        """Returns whether the arms still move."""
        if self._sensor is not None:
            raw = self._devices.raw_wrench(self._sensor.link)
            self.controller.set_input(WRENCH_INPUT, self._sensor.compensate(raw, self._positions))
        velocities = self.controller.step(self._positions)
        self._arms.write(velocities)
        self._positions = self._arms.read()
        self._cycles += 1
        return bool(velocities.any())
