"""Loads and switches the controllers of one control loop, by the rules of ros_control's controller manager."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from assembly_base.errors import HardwareError, InputError, unknown_name
from assembly_base.transforms import Array
from etasl_py_controller.control.braking import braked
from etasl_py_controller.control.guards import Guard, first_objection
from etasl_py_controller.control.hardware import Hardware
from etasl_py_controller.robot_model.limits import JointLimits

REMEMBERED_CYCLES = 2500


class Managed(Protocol):
    """A controller that the manager can run. Its methods are called in the control loop, so they must not block."""

    @property
    def joints(self) -> Sequence[str]:
        """The joints that this controller claims."""

    def start(self, velocities: Array) -> None: ...

    def step(self, positions: Array) -> Array: ...

    def halt(self, reason: str) -> None:
        """The robot has stopped by itself, or a guard stops it. Forget the motion, and do not resume it."""

    def stop(self) -> None: ...


@dataclass(eq=False)
class Loaded:
    controller: Managed
    indices: list[int]
    state: str = "initialized"  # then running or stopped


@dataclass(frozen=True)
class Cycle:
    positions: Array
    velocities: Array
    started: float  # on the monotonic clock
    seconds: float  # of computing


@dataclass
class _Switch:
    start: list[Loaded]
    stop: list[Loaded]
    done: threading.Event = field(default_factory=threading.Event)


class ControllerManager:
    """Runs the loaded controllers on the hardware. Joints that no controller claims brake to rest.

    `cycle` runs in one thread, and the other methods in any other. Each of `arms`, a list of joint indices, brakes
    by itself.
    """

    def __init__(
        self, hardware: Hardware, limits: Mapping[str, JointLimits], arms: list[list[int]] | None = None
    ) -> None:
        self.hardware, self.limits = hardware, limits
        self.loaded: dict[str, Loaded] = {}
        self.cycles: deque[Cycle] = deque(maxlen=REMEMBERED_CYCLES)
        self.hardware_fault: str | None = "no state has come from the robot yet"
        self.guards: list[Guard] = []
        self.guard_fault: str | None = None  # why a guard stopped the robot, until it moves again
        self.seconds, self._is_braking = 0.0, False
        self._running: list[Loaded] = []
        self._unclaimed = self._arms = arms or [list(range(len(hardware.joints)))]
        self._switches: deque[_Switch] = deque()
        self._velocities = np.zeros(len(hardware.joints))
        self._accelerations = np.array([limits[name].acceleration for name in hardware.joints])
        # Only callers take these locks, never the loop. There are two, so that loading works while a switch waits for
        # the robot.
        self._switching, self._loading = threading.Lock(), threading.Lock()

    def load(self, name: str, make: Callable[[], Managed]) -> None:
        with self._loading:
            if name in self.loaded:
                raise InputError(f"the controller {name!r} is loaded already. Unload it first.")
            controller = make()
            indices = [self.hardware.joints.index(joint) for joint in controller.joints]
            self.loaded = self.loaded | {name: Loaded(controller, indices)}

    def unload(self, name: str) -> Managed:
        with self._switching, self._loading:
            if (entry := self._named(name)).state == "running":
                raise InputError(f"the controller {name!r} is running. Stop it first.")
            self.loaded = {other: kept for other, kept in self.loaded.items() if other != name}
            return entry.controller

    def switch(self, start: Sequence[str], stop: Sequence[str], strict: bool, timeout: float | None = None) -> None:
        """Stop, then start, between two cycles. Returns once that is done. A refusal changes nothing."""
        with self._switching:
            if both := [n for n in start if n in stop and n in self.loaded and self.loaded[n].state == "running"]:
                raise InputError(f"{both[0]!r} is in both lists. Stop it, and start it in a second call.")
            request = _Switch(self._chosen(start, False, strict), self._chosen(stop, True, strict))
            after = [entry for entry in self._running if entry not in request.stop] + request.start
            claims = [joint for entry in after for joint in entry.controller.joints]
            if shared := [joint for joint in claims if claims.count(joint) > 1]:
                raise InputError(f"two controllers would both drive {shared[0]!r}. Stop one of them.")
            self._switches.append(request)
            if not request.done.wait(timeout) and self._take_switch():
                raise HardwareError("the control loop is not running. Connect the robot, and switch again.")
            request.done.wait()

    def cycle(self) -> None:
        try:
            positions = self.hardware.read()
        except HardwareError as error:
            self._halt(str(error))
            # Stopping needs no robot. Starting waits for one.
            if any(not request.start for request in tuple(self._switches)):
                self._apply_switch()
            return
        started, self.hardware_fault = time.monotonic(), None
        if self._switches:
            self._apply_switch()
        velocities = braked(self._velocities, self._accelerations * self.hardware.period, self._unclaimed)
        for entry in self._running:
            velocities[entry.indices] = entry.controller.step(positions[entry.indices])
        if self.guards:
            velocities = self._guarded(positions, velocities)
        self._velocities = velocities
        self.seconds += self.hardware.period
        try:
            self.hardware.write(velocities)
        except HardwareError as error:
            self._halt(str(error))
        self.cycles.append(Cycle(positions, velocities, started, time.monotonic() - started))

    def brake(self) -> None:
        """Stop every controller, and run the loop until the robot is at rest. Call it from the loop's thread."""
        self._switches.appendleft(_Switch([], list(self._running)))
        self._apply_switch()
        while self._velocities.any():
            self.cycle()

    def _guarded(self, positions: Array, velocities: Array) -> Array:
        """If a guard objects, every controller forgets its motion, and the robot brakes to rest."""
        reason = first_objection(self.guards, positions, velocities) or (self.guard_fault if self._is_braking else None)
        if reason is None:
            self.guard_fault = None if velocities.any() else self.guard_fault
            return velocities
        self.guard_fault = self.guard_fault if self._is_braking else reason
        for entry in self._running:
            entry.controller.halt(self.guard_fault or reason)
        velocities = braked(self._velocities, self._accelerations * self.hardware.period, self._arms)
        self._is_braking = bool(velocities.any())
        return velocities

    def _named(self, name: str) -> Loaded:
        if name not in self.loaded:
            raise InputError(unknown_name("loaded controller", name, self.loaded))
        return self.loaded[name]

    def _chosen(self, names: Sequence[str], running: bool, strict: bool) -> list[Loaded]:
        chosen = []
        for name in dict.fromkeys(names):
            if strict and (self._named(name).state == "running") != running:
                raise InputError(f"{name!r} is {'not running' if running else 'running already'}. Leave it out.")
            if name in self.loaded and (self.loaded[name].state == "running") == running:
                chosen.append(self.loaded[name])
        return chosen

    def _take_switch(self) -> _Switch | None:
        """Pops the pending request atomically, so that the loop and a caller that timed out never both get it."""
        try:
            return self._switches.popleft()
        except IndexError:
            return None

    def _apply_switch(self) -> None:
        if (request := self._take_switch()) is None:
            return
        for entry in request.stop:
            entry.controller.stop()
            entry.state = "stopped"
        for entry in request.start:
            entry.controller.start(self._velocities[entry.indices])
            entry.state = "running"
        self._running = [entry for entry in self._running if entry not in request.stop] + request.start
        claimed = {index for entry in self._running for index in entry.indices}
        self._unclaimed = [free for arm in self._arms if (free := [index for index in arm if index not in claimed])]
        request.done.set()

    def _halt(self, reason: str) -> None:
        self._velocities = np.zeros_like(self._velocities)
        if self.hardware_fault is None:
            for entry in self._running:
                entry.controller.halt(reason)
        self.hardware_fault = reason
