"""Works a cell's devices by the parts' names, and tracks what they do to the parts. Every back end uses it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array
from assembly_devices.devices import Devices
from assembly_devices.press import PressReading, Stroke
from assembly_devices.spindle import SpindleReading
from assembly_executive.job import Job, Observation
from assembly_executive.tracker import PartTracker
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.plan import ToolUse

if TYPE_CHECKING:
    from assembly_executive.vision.locator import Locator

AT_HOME = 0.02  # rad


class TrackedCell:
    """The methods are those of `Station`. `joints` gives the arms' positions, and `believed` the parts' first poses.

    `tools` names the tool that each arm has taken. Another program publishes the poses of the `watched` parts.
    """

    def __init__(self, job: Job, devices: Devices, believed: Mapping[str, Array], joints: Callable[[], Array]) -> None:
        self.devices = devices
        self.tracker = PartTracker(job.assembly, job.cell, believed, joints)
        self.tools: dict[str, str] = {}
        self.watched: Collection[str] = ()
        self._job = job
        self._joints = joints
        self._gripping: dict[str, Unit] = {}  # the load of each gripper that is on its way
        self._driving: dict[str, Unit] = {}
        self._widths = dict.fromkeys(job.cell.arms, 0.0)  # as last commanded
        self._emptied: set[str] = set()  # a gripper with no sensor takes itself to hold a part whenever it is closed
        self._tool_names = {tool.body: name for name, tool in job.cell.tools.items()}

    def grip(self, arm: str, width: float, load: Unit = ()) -> None:
        own = self._job.cell.arms[arm]
        self.devices.grippers[arm].command(width, own.gripper.force if load or not width else 0.0)
        self._gripping[arm] = load
        self._widths[arm] = width
        self._emptied.discard(arm)

    def narrow(self, arm: str, width: float) -> None:
        gripper = self.devices.grippers[arm]
        self._widths[arm] = width * gripper.abilities.open_partly
        gripper.command(self._widths[arm])
        self._emptied.add(arm)

    def gripped(self, arm: str) -> float | None:
        if (reading := self.devices.grippers[arm].reading()).is_moving:
            return None
        if (load := self._gripping.pop(arm, None)) is not None:
            tool = next((self._tool_names[name] for name in load if name in self._tool_names), None)
            self.tools.pop(arm, None)
            self.tools |= {arm: tool} if tool and reading.is_holding else {}
            self.tracker.fingers_moved(self._job.cell.arms[arm], reading.is_holding and not tool, load)
        return reading.width

    def use_tool(self, arm: str, use: ToolUse, load: Unit, torque: float = 0.0) -> None:
        spindle = self.devices.spindles[use.tool]
        if use.verb == "pick":
            spindle.pick(use.bit)
        elif use.verb == "seek":
            spindle.seek(use.angle)
        elif use.verb == "drive":
            spindle.drive(use.depth, use.angle, torque or spindle.max_torque, use.to_torque)
        else:
            spindle.let_go(use.depth)
        self._driving |= {} if use.verb == "seek" else {arm: load}  # the turns count from the start of the thread

    def tool_result(self, arm: str) -> SpindleReading | None:
        spindle, own = self.devices.spindles[self.tools[arm]], self._job.cell.arms[arm]
        if (reading := spindle.reading()) is not None and (load := self._driving.pop(arm, None)) is not None:
            self.tracker.fingers_moved(own, spindle.is_holding, load)
            self.tracker.driven(own, self._job.cell.tools[self.tools[arm]], reading, load)
        return reading

    def clamp(self, name: str, force: float) -> None:
        self.devices.clamps[name].command(force)

    def is_clamping(self, name: str) -> bool:
        return self.devices.clamps[name].is_closed() is None

    def stroke(self, stroke: Stroke) -> None:
        assert self.devices.press is not None
        for arm in self._job.cell.arms.values():
            if np.abs(self._joints()[arm.span] - arm.home).max() > AT_HOME:
                raise HardwareError(f"arm {arm.name!r} is not at home, so the press could hit it")
        self.devices.press.stroke(stroke)

    def is_pressing(self) -> bool:
        return self.devices.press is not None and self.devices.press.reading() is None

    def stroke_result(self) -> PressReading | None:
        assert self.devices.press is not None
        return self.devices.press.reading()

    def track_with_tool(self, arm: str, load: Unit) -> None:
        self.tracker.fingers_moved(self._job.cell.arms[arm], bool(load), load)

    def believe(self, poses: Mapping[str, Array]) -> None:
        self.tracker.let_go(poses)
        for name, at in poses.items():
            self.tracker.see(name, at)

    def holding(self) -> list[str]:
        """Returns the arms that hold a part, as their devices feel it. A tool is none."""
        return [
            arm
            for arm, gripper in self.devices.grippers.items()
            if (self.devices.spindles[self.tools[arm]] if arm in self.tools else gripper.reading()).is_holding
            and arm not in self._emptied
        ]

    def fingers(self) -> dict[str, float]:
        """Returns the position of each gripper's joint. One that measures no width is taken to be open or closed."""
        positions: dict[str, float] = {}
        for name, arm in self._job.cell.arms.items():
            if math.isnan(width := self.devices.grippers[name].reading().width):
                width = arm.gripper.stroke * bool(self._widths[name])
            positions |= {arm.gripper.joint: arm.gripper.position(width)} if arm.gripper.joint else {}
        return positions

    def observe(self, joints: Array | None = None) -> Observation:
        joints = self._joints() if joints is None else joints
        poses = {name: self.tracker.pose(name, joints) for name in self.tracker.parts}
        return Observation(np.array([*joints, *self.fingers().values()]), poses, self.holding(), dict(self.tools))

    def look(self, unit: Unit) -> bool:
        if unit[0] in self.watched or self.devices.camera is None:
            return unit[0] in self.watched
        found = self._locator.find(unit, self.devices.camera.capture(), self.observe())
        self.believe(found)
        return bool(found)

    def survey(self, parts: Sequence[str]) -> None:
        if self.devices.camera is None:
            return
        from assembly_executive.vision.locator import refined_poses  # its libraries are slow to import

        units = [unit for unit in self._job.assembly.units if unit[0] in parts and unit[0] not in self.watched]
        self.believe(refined_poses(self._job, units, self.devices.camera.capture(), self.observe().poses))

    def take_peak(self, arm: str) -> tuple[float, float] | None:
        sensor = self.devices.force_sensors.get(arm)
        return sensor.take_peak() if sensor else None

    @cached_property
    def _locator(self) -> "Locator":
        from assembly_executive.vision.locator import Locator  # its libraries are slow to import

        assert self._job.plan is not None
        return Locator(self._job.plan)
