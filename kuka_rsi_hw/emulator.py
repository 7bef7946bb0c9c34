"""Emulates a KUKA controller that runs RSI_MOVECORR behind a UDP socket, and faults where a real one would.

It shares no protocol code with the driver, so that a mistake in one shows against the other.
"""

import contextlib
import math
import re
import select
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from lxml import etree

from assembly_base.errors import HardwareError, InputError, unknown_name
from assembly_base.transforms import Array
from etasl_py_controller.control.hardware import Hardware, IdealRobot
from kuka_rsi_hw.hardware import JOINTS
from kuka_rsi_hw.settings import KUKA_EXPERIMENTAL, START_POSE, Dialect

# The KR 6 R900 sixx, in degrees.
RANGES = np.array([(-170, 170), (-190, 45), (-120, 156), (-185, 185), (-120, 120), (-350, 350)], float)
SPEEDS = np.array([360, 300, 360, 381, 388, 615], float)
# KUKA publishes no acceleration limits. On a real robot one step of 0.21 degrees passed and one of 0.29 did not, which
# gives the second figure. The first, for replies that follow each other in time, is stricter than any real robot.
COMMAND_ACCELERATION, SETPOINT_ACCELERATION = math.degrees(20), 0.27 / 0.004**2
DEAD_TIME, TIME_CONSTANT = 0.012, 0.02  # s; a real robot trailed by 0.18 degrees at 5.5 degrees/s
BLOCKED_SHARE = 0.02  # of its usual speed, at which a blocked robot creeps
LOCKSTEP_PATIENCE = 5.0  # s
PACKET_FAULTS = ("late", "lost", "duplicated", "reordered", "short", "malformed", "foreign")
FAULTS = (*PACKET_FAULTS, "pause", "blocked", "restart")
_FIXED_POINT = re.compile(r"-?\d+\.\d+")


@dataclass(frozen=True)
class EmulatorSettings:
    dialect: Dialect = KUKA_EXPERIMENTAL
    cycle: float = 0.004
    timeout_cycles: int = 100
    hold_on: bool = True
    counts_delay: bool = True  # if not, Delay is always 0


class Emulator:
    """`plant` is the mechanism, stepped every 4 ms. `tripped` holds the pendant's message once RSI has ended.

    `run` keeps its own clock. `exchange` is for a driver in the same thread, which replies between two calls.
    """

    def __init__(
        self, driver: tuple[str, int], plant: Hardware | None = None, settings: EmulatorSettings | None = None
    ) -> None:
        self.plant = plant or IdealRobot(JOINTS, np.radians(START_POSE))
        self.settings, self._driver = settings or EmulatorSettings(), driver
        self._socket, self._foreign_socket = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
        for opened in (self._socket, self._foreign_socket):
            opened.bind(("127.0.0.1", 0))
            opened.setblocking(False)
        self.ipoc, self.cycles, self.late_replies = 4_977_706, 0, 0
        self.reply_times: deque[float] = deque(maxlen=1_000_000)
        self._injected: deque[str] = deque()
        self._previous_packet, self._fault = b"", ""
        self._parser = etree.XMLParser(resolve_entities=False)
        self.start_session()

    @property
    def seconds(self) -> float:
        return self.cycles * self.settings.cycle

    def start_session(self) -> None:
        """Starts a session at the robot's present pose, as RSI_ON does."""
        self.tripped: str | None = None
        self._start = np.degrees(self.plant.read()).round(4)
        self.correction = self._applied = np.zeros(6)
        self._setpoints: deque[Array] = deque([self._applied] * 3, maxlen=3)
        self._commands: deque[Array] = deque([self._applied] * 2, maxlen=3)
        self._delayed = deque([self._start] * round(DEAD_TIME / self.plant.period))
        self._servo, self._consecutive_late, self._awaiting = self._start, 0, False

    def inject(self, fault: str, cycles: int = 1) -> None:
        """Injects a fault into the next `cycles` cycles.

        A restart is silent that long, and then begins a new session.
        """
        if fault not in FAULTS or not 0 < cycles <= 100_000:
            raise InputError(
                unknown_name("fault", fault, FAULTS) if fault not in FAULTS else "give 1 to 100000 cycles."
            )
        self._injected.extend([fault] * cycles)

    def exchange(self) -> None:
        """Take the reply to the last packet, move, and send the next. Raises `HardwareError` once tripped."""
        if self._awaiting:
            self._apply(self._await_reply(0.0))
        if self.tripped:
            raise HardwareError(f"the robot has stopped RSI: {self.tripped}")
        self._send()
        self._move()

    def cycle(self, patience: float) -> None:
        """Send a packet, wait that long at most for its reply, and move."""
        if self.tripped:
            return
        self._send()
        reply = self._await_reply(self._sent + patience) if self._awaiting else None
        self._move()
        if self._awaiting:
            self._apply(reply)

    def run(self, keep_going: Callable[[], bool], lockstep: bool = False) -> None:
        """Runs until `keep_going` is false or RSI ends.

        In lockstep, each cycle starts as soon as the last has its reply.
        """
        period, due = self.settings.cycle, time.perf_counter()
        while keep_going() and not self.tripped:
            self.cycle(LOCKSTEP_PATIENCE if lockstep else period)
            if not lockstep:
                due = max(due + period, self._sent + period / 2)
                time.sleep(max(due - time.perf_counter(), 0.0))

    def close(self) -> None:
        self._socket.close()
        self._foreign_socket.close()

    def _send(self) -> None:
        fault, before = self._injected.popleft() if self._injected else "", self._fault
        if before == "restart" != fault:
            self.start_session()
        self._fault, self._awaiting = fault, fault != "restart"
        self.ipoc += round(self.settings.cycle * 1000)
        packet = self._packet(self.ipoc, np.degrees(self.plant.read()))
        datagrams = {
            "lost": [],
            "restart": [],
            "duplicated": [packet, packet],
            "reordered": [packet, self._previous_packet],
            "short": [packet[: len(packet) // 2]],
            "malformed": [packet.replace(b'<AIPos A1="', b'<AIPos A1="nan')],
        }.get(fault, [packet])
        self._sent, self._previous_packet = time.perf_counter(), packet
        with contextlib.suppress(OSError):
            if fault == "foreign":
                self._foreign_socket.sendto(self._packet(self.ipoc + 400, self._start + 20), self._driver)
            for datagram in datagrams:
                self._socket.sendto(datagram, self._driver)

    def _packet(self, ipoc: int, measured: Array) -> bytes:
        def element(tag: str, keys: Sequence[str], values: Sequence[float] | Array) -> str:
            return f"<{tag} " + " ".join(f'{k}="{v:.4f}"' for k, v in zip(keys, values, strict=True)) + "/>"

        axes, nothing = [f"A{axis}" for axis in range(1, 7)], [0.0] * 6
        # The Cartesian poses are left at zero, since no driver reads them.
        parts = [element("RIst", "XYZABC", nothing), element("AIPos", axes, measured)]
        if self.settings.dialect.has_stop:
            parts.append(element("EIPos", [f"E{axis}" for axis in range(1, 7)], nothing))
        else:
            parts[1:] = [element("RSol", "XYZABC", nothing), parts[1], element("ASPos", axes, self._start)]
        delay = self._consecutive_late * self.settings.counts_delay
        return f'<Rob Type="KUKA">{"".join(parts)}<Delay D="{delay}"/><IPOC>{ipoc}</IPOC></Rob>'.encode()

    def _await_reply(self, deadline: float) -> Array | None:
        if self._fault in ("lost", "short", "malformed"):
            return None
        while select.select([self._socket], [], [], max(deadline - time.perf_counter(), 0.0))[0]:
            arrived = time.perf_counter()
            with contextlib.suppress(OSError):
                if (correction := self._valid_reply(self._socket.recv(4096))) is not None:
                    self.reply_times.append(arrived - self._sent)
                    return None if self._fault == "late" else correction
        return None

    def _valid_reply(self, data: bytes) -> Array | None:
        try:
            root = etree.fromstring(data, self._parser)
        except etree.XMLSyntaxError:
            return None
        dialect, element = self.settings.dialect, root.find("AK")
        values = [element.get(f"A{axis}", "") for axis in range(1, 7)] if element is not None else [""]
        if (root.tag, root.get("Type"), root.findtext("IPOC")) != ("Sen", dialect.sen_type, str(self.ipoc)):
            return None
        if not all(map(_FIXED_POINT.fullmatch, values)) or (root.findtext("Stop") in ("0", "1")) != dialect.has_stop:
            return None
        if root.findtext("Stop") == "1":
            self.tripped = "RSI_MOVECORR ended by Stop"
        return np.array(values, float)

    def _apply(self, reply: Array | None) -> None:
        self._awaiting = False
        if reply is None:
            self._consecutive_late, self.late_replies = self._consecutive_late + 1, self.late_replies + 1
            self.correction = self.correction if self.settings.hold_on else np.zeros(6)
            self._commands.clear()
        else:
            self._consecutive_late, self.correction = 0, reply
            self._commands.append(reply)
        self._applied = self._applied if self._fault == "pause" else self.correction
        self._setpoints.append(self._applied)
        self.tripped = self.tripped or self._violation()

    def _violation(self) -> str | None:
        if self._consecutive_late > self.settings.timeout_cycles:
            return "KSS29002 Signal flow (running): Object ETHERNET returns error RSIBad"
        cycle, angles, (first, second, third) = self.settings.cycle, self._start + self._applied, self._setpoints
        jolts = np.abs(third - 2 * second + first) > SETPOINT_ACCELERATION * cycle**2
        if len(self._commands) == 3:
            jolts |= np.abs(np.diff(self._commands, 2, axis=0)[0]) > COMMAND_ACCELERATION * cycle**2
        checks = {
            "KSS29000 Stop by $CORRECTION": np.abs(self._applied) > self.settings.dialect.correction_limit,
            "Software limit switch": (angles < RANGES[:, 0]) | (angles > RANGES[:, 1]),
            "Command velocity": np.abs(third - second) > SPEEDS * cycle,
            "KSS01073 Command gear torque": jolts,
        }
        return next((f"{message} A{axes.argmax() + 1}" for message, axes in checks.items() if axes.any()), None)

    def _move(self) -> None:
        period = self.plant.period
        for _ in range(round(self.settings.cycle / period)):
            self._delayed.append(self._start + self._applied)
            step = (self._delayed.popleft() - self._servo) * (period / (TIME_CONSTANT + period))
            step *= BLOCKED_SHARE if self._fault == "blocked" else 1.0
            self._servo = self._servo + step
            self.plant.write(np.radians(step) / period)
        self.cycles += 1
