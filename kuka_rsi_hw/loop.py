"""Runs the real-time process that answers RSI packets.

It shares no interpreter with rospy, imports only the standard library, and never collects garbage. It talks to its
parent in pickled tuples over a socket pair. When that closes, it brakes the robot and ends.
"""

import contextlib
import gc
import os
import pickle
import select
import signal
import socket
import sys
import time
from typing import NamedTuple

from kuka_rsi_hw.driver import RsiDriver
from kuka_rsi_hw.link import Address
from kuka_rsi_hw.protocol import MAX_DATAGRAM

PRIORITY = 80
POLL = 0.05  # s
# The report wakes the control thread, which has real-time priority. Whatever else must run for the reply to arrive,
# such as the network's threads or an emulated robot, gets this many seconds first.
HAND_OVER = 2e-4
MAX_MESSAGE = 16384
MAX_BACKLOG = 256  # packets read in one go
CLOSING_REPLIES = 10  # at rest, so that one with Stop is sure to arrive


class Report(NamedTuple):
    """The state after one packet, in degrees. `resets` counts the reset requests that have been handled."""

    setpoint: list[float]
    measured: list[float]
    cycle: float
    ready: bool
    fault: str | None
    resets: int
    counts: dict[str, int]
    datagram: bytes


class RsiLoop:
    def __init__(self, driver: RsiDriver, robot: socket.socket, parent: socket.socket) -> None:
        self._driver, self._robot, self._parent = driver, robot, parent
        self._resets, self._datagram = 0, b""
        self._arrivals = select.poll()  # asking it is quicker than a read that fails
        self._arrivals.register(robot, select.POLLIN)
        robot.setblocking(False)
        parent.setblocking(False)

    def run(self) -> None:
        driver, closing_replies = self._driver, 0
        while closing_replies < CLOSING_REPLIES:
            ready = select.select([self._robot] if driver.closing else [self._robot, self._parent], [], [], POLL)[0]
            if self._parent in ready:
                self.take_orders()
            if self._robot in ready and self.answer(HAND_OVER):
                closing_replies += driver.closing and driver.is_at_rest
            elif time.monotonic() - driver.link.heard > POLL:
                driver.notice_silence(time.monotonic())
                self._report(fresh=False)
                if driver.closing and time.monotonic() - driver.link.heard > driver.link.timeout:
                    return

    def answer(self, pause: float = 0.0) -> bool:
        """Answers only the newest packet, or it would never catch up. Returns whether a new packet was accepted."""
        driver, waiting = self._driver, list[tuple[bytes, Address]]()
        with contextlib.suppress(OSError):
            while len(waiting) < MAX_BACKLOG and self._arrivals.poll(0):
                waiting.append(self._robot.recvfrom(MAX_DATAGRAM))
        now, before = time.monotonic(), driver.link.last
        for data, sender in driver.newest_first(waiting):
            if reply := driver.receive(data, sender, now):
                with contextlib.suppress(OSError):
                    self._robot.sendto(reply, sender)
                self._datagram = data
                break
        if driver.link.last is not before:
            if pause:
                time.sleep(pause)
            self._report(fresh=True)
        return driver.link.last is not before

    def take_orders(self) -> None:
        driver = self._driver
        while not driver.closing:
            try:
                message = self._parent.recv(MAX_MESSAGE)
            except BlockingIOError:
                return
            except OSError:
                message = b""
            order, value = pickle.loads(message or pickle.dumps(("close", None)))
            if order == "move":
                driver.command(value)
                driver.prepare()
            elif order == "override":
                driver.override = value
            elif order == "outputs":
                driver.outputs = value
            elif order == "stop":
                driver.stop(value)
            elif order == "reset":
                self._resets += 1
                if time.monotonic() - driver.link.heard < driver.link.timeout:
                    driver.reset()
            else:
                driver.closing = True

    def _report(self, fresh: bool) -> None:
        driver, link = self._driver, self._driver.link
        setpoint, measured = [axis[0] for axis in driver.axes], link.last.measured if link.last else []
        datagram = self._datagram if fresh else b""
        report = (
            setpoint,
            measured,
            link.cycle,
            driver.is_ready,
            driver.fault,
            self._resets,
            dict(link.counts),
            datagram,
        )
        with contextlib.suppress(OSError):  # a parent that is slow or gone must not hold the robot up
            self._parent.send(pickle.dumps(report))


def take_real_time_priority(priority: int = PRIORITY) -> bool:
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError:
        return False
    return True


def main() -> None:
    robot, parent = (socket.socket(fileno=int(number)) for number in sys.argv[1:3])
    driver = RsiDriver(pickle.loads(parent.recv(MAX_MESSAGE)))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: setattr(driver, "closing", True))
    gc.disable()
    parent.send(pickle.dumps(take_real_time_priority()))
    RsiLoop(driver, robot, parent).run()


if __name__ == "__main__":
    main()
