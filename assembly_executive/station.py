"""Implements `Station` with a control loop that runs in this process."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Protocol

import numpy as np

from assembly_base.transforms import Array
from assembly_executive.guards import simulated_guards
from assembly_executive.job import PACE_INPUT, Job, Observation, wrench_input
from assembly_executive.tracker import PartTracker
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.plan import Driven, ToolUse
from etasl_py_controller.control.braking import braked, separate_arms
from etasl_py_controller.control.controller import Controller
from etasl_py_controller.control.force_sensor import ForceSensor
from etasl_py_controller.control.guards import first_objection
from etasl_py_controller.control.hardware import Hardware

# Compiling to machine code pays only in a long job, and only for the solver and the groups that many motions share.
NATIVE_STAGES, NATIVE_INSTRUCTIONS_PER_STAGE, MAX_NATIVE_INSTRUCTIONS = 60, 50, 15_000


class Devices(Protocol):
    """What a cell has besides its arms."""

    positions: Array

    def command_gripper(self, arm: str, width: float, load: Unit = ()) -> None: ...

    def gripper_width(self, arm: str) -> float | None:
        """Returns the width between the fingers, or None while they move."""

    def command_tool(self, arm: str, use: ToolUse, load: Unit) -> None: ...

    def tool_result(self, arm: str) -> Driven | None: ...

    def held_tools(self) -> dict[str, str]: ...

    def holding(self) -> list[str]: ...

    def part_pose(self, name: str) -> Array: ...

    def put(self, poses: Mapping[str, Array]) -> None: ...

    def raw_wrench(self, link: str) -> Array: ...


class LockstepStation:
    """Runs the control loop only in `tick`, so that a simulation is fast and exactly repeatable.

    If `believed` poses are given, the parts are tracked from those, and only `look` asks where a part is.
    """

    def __init__(
        self,
        job: Job,
        arms: Hardware,
        devices: Devices,
        believed: Mapping[str, Array] | None = None,
        seconds: float = 0.0,
    ) -> None:
        self._arms, self._devices, self._cell, self._cycles = arms, devices, job.cell, round(seconds / arms.period)
        self._positions, self._is_still = arms.read(), True
        self._tracker = PartTracker(job.assembly, job.cell, believed or job.start, lambda: self._positions)
        self._observe, self._parts = devices.part_pose if believed is None else self._tracker.pose, job.assembly.parts
        self._controllers = cache(self._controller)
        self._loads: dict[str, Unit] = {}
        self._uses: dict[str, ToolUse] = {}
        self.events: list[str] = []
        self._guards, self._is_braking = simulated_guards(job.cell, arms.period, devices.raw_wrench), False
        self._velocities = np.zeros(len(arms.joints))
        self._joints_by_arm = separate_arms(job.cell.robot, arms.joints)
        self._changes = arms.period * np.array([job.cell.limits[joint].acceleration for joint in arms.joints])
        self.controller = self._controllers(job)
        sensing = {wrench_input(job.cell, arm): arm.force_sensor for arm in job.cell.arms.values() if arm.force_sensor}
        self._sensors = {
            name: ForceSensor(job.cell.robot, arms.joints, link)
            for name, link in sensing.items()
            if name in self.controller.task.inputs
        }

    def tick(self) -> None:
        for name, sensor in self._sensors.items():
            reading = sensor.compensate(self._devices.raw_wrench(sensor.link), self._positions)
            if name in self.controller.task.inputs:
                self.controller.set_input(name, reading)
        velocities = self.controller.step(self._positions)
        if (reason := first_objection(self._guards, self._positions, velocities)) or self._is_braking:
            self.controller.halt(reason or "")
            velocities = braked(self._velocities, self._changes, self._joints_by_arm)
            self._is_braking = bool(velocities.any())
        self._velocities = velocities.copy()
        self._arms.write(velocities)
        self._positions, self._is_still = self._arms.read(), not any(velocities.tolist())
        self._cycles += 1
        while self.controller.events:
            if (event := self.controller.events.popleft()).kind == "fault" or event.action == "exit":
                self.events.append(str(event))

    def activate(self, command: str) -> None:
        self.controller.activate(command)

    def is_still(self) -> bool:
        return self._is_still

    def grip(self, arm: str, width: float, load: Unit = ()) -> None:
        self._loads[arm] = load
        self._devices.command_gripper(arm, width, load)

    def gripped(self, arm: str) -> float | None:
        if (reached := self._devices.gripper_width(arm)) is not None:
            self._tracker.fingers_moved(self._cell.arms[arm], arm in self._devices.holding(), self._loads[arm])
        return reached

    def use_tool(self, arm: str, use: ToolUse, load: Unit) -> None:
        self._loads[arm], self._uses[arm] = load, use
        self._devices.command_tool(arm, use, load)

    def tool_result(self, arm: str) -> Driven | None:
        if (driven := self._devices.tool_result(arm)) is not None:
            own, load = self._cell.arms[arm], self._loads[arm]
            self._tracker.fingers_moved(own, arm in self._devices.holding(), load)
            self._tracker.driven(own, self._cell.tools[self._uses[arm].tool], driven, load)
        return driven

    def push(self, arm: str, load: Unit) -> None:
        self._tracker.fingers_moved(self._cell.arms[arm], bool(load), load)

    def observe(self) -> Observation:
        positions = np.concatenate((self._positions, self._devices.positions[len(self._positions) :]))
        return Observation(
            positions,
            {name: self._observe(name) for name in self._parts},
            self._devices.holding(),
            self._devices.held_tools(),
        )

    def look(self, parts: Sequence[str]) -> None:
        for name in parts:
            self._tracker.see(name, self._devices.part_pose(name))

    def set_pace(self, pace: float) -> None:
        self.controller.set_input(PACE_INPUT, pace)

    def placed_by_hand(self, poses: Mapping[str, Array]) -> None:
        self._devices.put(poses)
        self._tracker.let_go(poses)
        for name, at in poses.items():
            self._tracker.see(name, at)

    def load(self, job: Job) -> None:
        while not self._is_still:
            self.tick()
        self.controller = self._controllers(job)
        self.controller.start()

    def seconds(self) -> float:
        return self._cycles * self._arms.period

    def _controller(self, job: Job) -> Controller:
        period, stages = self._arms.period, len(job.stages)
        budget = min(NATIVE_INSTRUCTIONS_PER_STAGE * stages, MAX_NATIVE_INSTRUCTIONS)
        task = job.make_task(self._observe, period)
        return Controller(task, period, native=stages >= NATIVE_STAGES, native_instructions=budget)
