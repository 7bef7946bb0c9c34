"""Decides which packets belong to the running RSI session, and whether the last reply came in time."""

from collections import Counter
from enum import Enum, auto

from kuka_rsi_hw.protocol import Packet
from kuka_rsi_hw.settings import Settings

Address = tuple[str, int]

FAST_CYCLE, SLOW_CYCLE = 0.004, 0.012  # s
LEAST_RESTART = 0.1  # s; RSI cannot be ended and started again in less
SAME_POSE = 0.01  # degrees
TOP_SPEED = 1000.0  # degrees/s; no axis is faster


class Arrival(Enum):
    START = auto()
    NEXT = auto()
    DUPLICATE = auto()
    REORDERED = auto()
    FOREIGN = auto()


class Link:
    """The state of an RSI session.

    After a NEXT packet, `cycles` counts the cycles since the previous packet, and `was_late` says whether the reply to
    that one came late.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.counts: Counter[str] = Counter()
        self.sender: Address | None = None
        self.last: Packet | None = None
        self.heard, self.packets, self.cycles, self.was_late = 0.0, 0, 1, False
        self._tick = 0  # of IPOC in one cycle; simulators count 1, and robots milliseconds

    @property
    def cycle(self) -> float:
        return SLOW_CYCLE if self._tick == 12 else FAST_CYCLE

    @property
    def timeout(self) -> float:
        """The seconds of silence after which the robot has ended the session."""
        return 1.25 * self._settings.timeout_cycles * self.cycle

    def admit(self, packet: Packet, sender: Address, now: float) -> Arrival:
        arrival, last = self._classify(packet, sender, now - self.heard), self.last
        if arrival is Arrival.START:
            self.packets, self.cycles, self.was_late, self._tick = 0, 1, False, 0
        elif arrival is Arrival.NEXT and last is not None:
            self._tick = min(self._tick or packet.ipoc - last.ipoc, packet.ipoc - last.ipoc)
            self.cycles = (packet.ipoc - last.ipoc) // self._tick
            # Robots report the number of consecutive late replies, and simulators the total. This test suits both.
            self.was_late = (packet.delay or 0) - (last.delay or 0) >= self.cycles
            if self.was_late or self.cycles > 1:
                self.counts.update(late=int(self.was_late), lost=self.cycles - 1)
        else:
            self.counts[arrival.name.lower()] += 1
            return arrival
        self.sender, self.last, self.heard = sender, packet, now
        self.packets += 1
        return arrival

    def _classify(self, packet: Packet, sender: Address, silence: float) -> Arrival:
        if self._settings.robot_address not in (None, sender[0]):
            return Arrival.FOREIGN
        if self.last is None or self.sender is None:
            return Arrival.START
        if sender != self.sender:
            patience = LEAST_RESTART if sender[0] == self.sender[0] else self.timeout
            return Arrival.START if silence > patience else Arrival.FOREIGN
        if packet.ipoc == self.last.ipoc:
            return Arrival.DUPLICATE
        if packet.ipoc < self.last.ipoc:
            long_ago = self.last.ipoc - packet.ipoc > self._settings.timeout_cycles * self._tick
            return Arrival.START if self._has_restarted(packet, self.last, long_ago, silence) else Arrival.REORDERED
        cycles = (packet.ipoc - self.last.ipoc) / (self._tick or packet.ipoc - self.last.ipoc)
        return Arrival.START if self._is_new_session(packet, self.last, cycles) else Arrival.NEXT

    def _has_restarted(self, packet: Packet, last: Packet, long_ago: bool, silence: float) -> bool:
        """Decides whether a falling IPOC means a restart. One stray old packet must not end a live session."""
        return (silence > LEAST_RESTART and (long_ago or packet.delay == 0)) or _has_new_start(packet, last)

    def _is_new_session(self, packet: Packet, last: Packet, cycles: float) -> bool:
        """Decides whether a jump in IPOC means a new session. One that went on counts the gap's cycles as late."""
        seconds = cycles * self.cycle
        if _has_new_start(packet, last) or distance(packet.measured, last.measured) > TOP_SPEED * seconds:
            return True
        if cycles > self._settings.timeout_cycles + 1:
            return True
        return seconds > LEAST_RESTART and packet.delay is not None and packet.delay < cycles / 2


def _has_new_start(packet: Packet, last: Packet) -> bool:
    if packet.programmed is None or last.programmed is None or packet.programmed == last.programmed:
        return False
    return distance(packet.programmed, last.programmed) > SAME_POSE


def distance(a: list[float], b: list[float]) -> float:
    return max(abs(x - y) for x, y in zip(a, b, strict=True))
