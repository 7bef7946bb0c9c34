"""Implements `Hardware` on top of the RSI loop, in SI units."""

import math
import os
import pickle
import select
import socket
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from assembly_base.errors import HardwareError, InputError
from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller.control.hardware import DEFAULT_PERIOD
from etasl_py_controller.robot_model.limits import JointLimits, urdf_limits
from kuka_rsi_hw.driver import RsiDriver
from kuka_rsi_hw.limiter import AxisLimits
from kuka_rsi_hw.loop import MAX_MESSAGE, Report, RsiLoop
from kuka_rsi_hw.protocol import AXES, format_outputs, parse_input
from kuka_rsi_hw.settings import DEFAULT_ADDRESS, DEFAULT_PORT, Settings

JOINTS = tuple(f"joint_a{axis}" for axis in range(1, AXES + 1))
CAUTIOUS_SHARE, CAUTIOUS_JERK = 0.1, 1000.0  # of the top speed; rad/s^3
RESET_TIMEOUT = 2.0  # s
PROCESS_TIMEOUT = 20.0  # s for the RSI process to start, or to brake and end
REPORT_TIMEOUT = 0.5  # s; it reports even when the robot is silent


def axis_limits(limits: Mapping[str, JointLimits], joints: Sequence[str] = JOINTS) -> tuple[AxisLimits, ...]:
    if len(joints) != AXES or not all(math.isfinite(limits[j].velocity + limits[j].acceleration) for j in joints):
        raise InputError(f"RSI needs {AXES} joints, each with a speed and an acceleration limit. Give them.")
    return tuple(AxisLimits(*(math.degrees(getattr(limits[j], key)) for key in AxisLimits._fields)) for j in joints)


def cautious_limits(robot: Robot, joints: Sequence[str]) -> dict[str, JointLimits]:
    """Returns the default limits for joints that joint_limits.yaml omits: a tenth of the URDF's speeds."""
    limits = urdf_limits(robot)
    return {j: replace(limits[j], velocity=CAUTIOUS_SHARE * limits[j].velocity, jerk=CAUTIOUS_JERK) for j in joints}


def listening_socket(address: str = DEFAULT_ADDRESS, port: int = DEFAULT_PORT) -> socket.socket:
    """Binds the UDP socket. SO_REUSEADDR is not set, since another process could then take the robot's packets."""
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listener.bind((address, port))
    except (OSError, OverflowError) as error:
        listener.close()
        raise InputError(
            f"cannot listen on {address}:{port} ({getattr(error, 'strerror', None) or error}). "
            "Give an address of this computer, and a port that nothing else uses."
        ) from None
    return listener


class RsiHardware:
    """A KUKA robot over RSI. The control period is always 4 ms, so a 12 ms packet makes three cycles.

    `read` gives the setpoint, which does not lag, and `measured` the robot's own angles. If `lockstep` is given, the
    loop runs in this process and is exactly repeatable. Each call of `lockstep` must make the robot send one packet.
    """

    period = DEFAULT_PERIOD

    def __init__(
        self,
        settings: Settings,
        listener: socket.socket,
        joints: Sequence[str] = JOINTS,
        lockstep: Callable[[], None] | None = None,
    ) -> None:
        self.joints, self.address, self._lockstep = tuple(joints), listener.getsockname(), lockstep
        self.report: Report | None = None
        self.datagrams: deque[bytes] = deque(maxlen=250)
        self.is_real_time, self._resets = False, 0
        self._positions, self._substeps = np.zeros(AXES), list[Array]()
        self._channel, far_end = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._owned = [listener, far_end]
        self._process: subprocess.Popen[bytes] | None = None
        if lockstep is None:
            self._start_process(settings)
        else:
            self._loop = RsiLoop(RsiDriver(settings), listener, far_end)
        self._channel.settimeout(REPORT_TIMEOUT)

    @property
    def measured(self) -> Array:
        return np.radians(self.report.measured) if self.report and self.report.measured else self._positions

    def read(self) -> Array:
        if self._substeps:
            return self._positions
        while True:
            self.report = report = self._next_report()
            if report.fault is not None or not report.setpoint:
                raise HardwareError(report.fault or f"waiting for the robot on {self.address[0]}:{self.address[1]}")
            if report.datagram and report.ready:
                self._positions = np.radians(report.setpoint)
                return self._positions

    def write(self, velocities: Array) -> None:
        self._substeps.append(velocities.copy())
        self._positions = self._positions + self.period * velocities
        if self.report is None or len(self._substeps) >= round(self.report.cycle / self.period):
            self._send_command("move", np.degrees(sum(self._substeps) / len(self._substeps)).tolist())
            self._substeps.clear()

    def set_speed_override(self, share: float) -> None:
        self._send_command("override", share)

    def set_outputs(self, outputs: Mapping[str, bool]) -> None:
        """Sets all the digital outputs that the replies carry, by their tags in the Ethernet file."""
        self._send_command("outputs", format_outputs(outputs))

    def digital_input(self, tag: str) -> bool:
        if (value := parse_input(self.report.datagram if self.report else b"", tag)) is None:
            raise HardwareError(f"the robot sends no {tag}. Check that RSI runs, and that its Ethernet file lists it")
        return value

    def stop(self, reason: str = "a stop was asked for") -> None:
        self._send_command("stop", reason)

    def reset(self) -> None:
        """Clears a fault. Except in lockstep, call it from a thread other than the one that calls `read`."""
        self._resets += 1
        self._send_command("reset", None)
        deadline = time.monotonic() + RESET_TIMEOUT
        while (self.report is None or self.report.resets < self._resets) and time.monotonic() < deadline:
            if self._lockstep:
                self.report = self._next_report()
            else:
                time.sleep(self.period)
        if self.report is None or self.report.fault is not None:
            raise HardwareError("the robot is not connected and at rest. Start the KRL program, and reset again.")

    def close(self) -> None:
        """Brakes the robot and ends the RSI process. Returns once the robot is at rest."""
        self._channel.close()
        if self._process is not None:
            self._process.wait(PROCESS_TIMEOUT)
        for owned in self._owned:
            owned.close()

    def _start_process(self, settings: Settings) -> None:
        numbers = [owned.fileno() for owned in self._owned]
        self._process = subprocess.Popen(
            [sys.executable, "-m", "kuka_rsi_hw.loop", *map(str, numbers)],
            pass_fds=numbers,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # a kill of the parent's process group must leave it time to brake
        )
        for owned in self._owned:
            owned.close()
        self._channel.settimeout(PROCESS_TIMEOUT)
        self._channel.send(pickle.dumps(settings))
        self.is_real_time = bool(self._receive())

    def _send_command(self, order: str, value: object) -> None:
        try:
            self._channel.send(pickle.dumps((order, value)))
        except OSError:
            raise HardwareError("the RSI process has ended. Start the driver again") from None

    def _next_report(self) -> Report:
        """Waits for a report from the RSI loop, and returns the newest if several are queued."""
        if self._lockstep:
            self._loop.take_orders()
            self._lockstep()
            while not self._loop.answer():
                self._lockstep()
        while True:
            report = Report(*self._receive())
            if report.datagram:
                self.datagrams.append(report.datagram)
            if not select.select([self._channel], [], [], 0)[0]:
                return report

    def _receive(self) -> Any:
        try:
            return pickle.loads(self._channel.recv(MAX_MESSAGE))
        except (OSError, EOFError):
            time.sleep(self.period)
            raise HardwareError("the RSI process has ended. Start the driver again") from None
