"""Reply times of the launched driver and of a bare UDP echo. Two robots take turns, half a cycle apart.

They are measured twice: by emulators at real-time priority, and by robots in ordinary processes of their own.
"""

import gc
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.harness.processes import ROOT
from benchmarks.harness.table import Table
from kuka_rsi_hw.emulator import Emulator
from kuka_rsi_hw.hardware import listening_socket
from kuka_rsi_hw.loop import PRIORITY, take_real_time_priority

SECONDS = float(os.environ.get("RSI_BENCH_SECONDS", "600"))
CYCLE = 0.004
START_SECONDS = 90
WARM_UP = 2500  # packets, while the task is compiled and started
TOPICS = ("/joint_states", "/tf", "/rsi_xml_doc", "/etasl_controller/tool", "/diagnostics")


@contextmanager
def _running(*command: object, **options: object) -> Iterator[None]:
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield
        finally:
            process.terminate()


def _free_port(kind: socket.SocketKind) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _start_driver(stack: ExitStack, folder: Path) -> int:
    """Returns its port, once it is waiting for the robot."""
    port, master = _free_port(socket.SOCK_DGRAM), _free_port(socket.SOCK_STREAM)
    ros = {"ROS_MASTER_URI": f"http://127.0.0.1:{master}", "ROS_HOME": str(folder), "PYTHONUNBUFFERED": "1"}
    log, quiet = folder / "launch.log", {"env": os.environ | ros, "stdout": subprocess.DEVNULL}
    arguments = [f"listen_port:={port}", f"config:={ROOT / 'benchmarks/rsi.yaml'}"]
    arguments.append("controllers:=joint_state_controller etasl_controller")
    options = quiet | {"stdout": stack.enter_context(log.open("w"))}
    stack.enter_context(_running("roslaunch", "-p", master, "cad_assembly", "kuka_rsi.launch", *arguments, **options))
    deadline = time.monotonic() + START_SECONDS
    while ": waiting" not in log.read_text():
        if time.monotonic() > deadline:
            sys.exit(log.read_text())
        time.sleep(0.2)
    for topic in TOPICS:
        stack.enter_context(_running("rostopic", "hz", "-w", "100", topic, **quiet))
    return port


def _take_turns(robots: list[Emulator], seconds: float) -> None:
    due = time.perf_counter()
    for turn in range(round(seconds / CYCLE) * len(robots)):
        time.sleep(max(due - time.perf_counter(), 0.0))
        due = max(due, time.perf_counter() - CYCLE / 4) + CYCLE / len(robots)
        robots[turn % len(robots)].cycle(CYCLE)


def _start_both(stack: ExitStack) -> tuple[int, int]:
    """Returns the ports of the driver and of the echo."""
    port = _start_driver(stack, Path(stack.enter_context(tempfile.TemporaryDirectory())))
    listener = stack.enter_context(listening_socket(port=0))
    echo_command = (sys.executable, "-m", "benchmarks.counterparts.rsi_echo", listener.fileno())
    stack.enter_context(_running(*echo_command, pass_fds=[listener.fileno()]))
    time.sleep(5)
    return port, listener.getsockname()[1]


def _from_other_processes() -> bool:
    table, packets = Table("The same, timed by robots in ordinary processes of their own"), round(SECONDS / CYCLE)
    with ExitStack() as stack:
        ports, start, robots = _start_both(stack), time.monotonic() + 1, []
        for turn, port in enumerate(ports):
            arguments = (port, start + turn * CYCLE / 2, packets + WARM_UP)
            command = [sys.executable, "-m", "benchmarks.counterparts.rsi_robot", *map(str, arguments)]
            robots.append(stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE)))
        results = [json.loads(robot.communicate()[0]) for robot in robots]
    ours, echo = (np.array(result["seconds"][WARM_UP:]) for result in results)
    table.row("load average", f"{os.getloadavg()[0]:.1f}")
    table.row("the task moved the robot", f"{results[0]['moved']:.1f} degrees", "above 0", results[0]["moved"] > 0)
    return _compare(table, packets, (ours, int((ours > CYCLE).sum())), (echo, int((echo > CYCLE).sum())))


def _compare(table: Table, cycles: int, ours: tuple[ArrayLike, int], echo: tuple[ArrayLike, int]) -> bool:
    """Each of the two is its reply times, and how many replies were late."""
    for name, (seconds, late) in (("driver", ours), ("bare echo", echo)):
        times = "{:.3f} / {:.3f} / {:.2f} ms".format(*np.percentile(seconds, (50, 99, 100)) * 1000)
        table.row(f"{name}: {late} late of {cycles}; median / p99 / max", times)
    extra, ratio = (ours[1] - echo[1]) / cycles * 10_000, np.percentile(ours[0], 99) / np.percentile(echo[0], 99)
    table.row("late replies above the echo's, per 10,000", f"{extra:.2f}", "1 or less", extra <= 1)
    table.row("p99 reply time over the echo's", f"{ratio:.2f}", "3 or less", ratio <= 3)
    return table.all_met


def _from_emulators() -> bool:
    table = Table(f"RSI replies, {SECONDS:g} s at 250 Hz, with a pose task active and {len(TOPICS)} topics subscribed")
    with ExitStack() as stack:
        addresses = [("127.0.0.1", port) for port in _start_both(stack)]
        robots = ours, echo = [stack.enter_context(closing(Emulator(address))) for address in addresses]
        gc.freeze()
        table.row("real-time priority", "yes" if take_real_time_priority(PRIORITY + 1) else "not allowed")
        _take_turns(robots, 10)
        for robot in robots:
            robot.reply_times.clear()
            robot.cycles = robot.late_replies = 0
        _take_turns(robots, SECONDS - 1)
        before = ours.correction
        _take_turns(robots, 1)
        is_moving = ours.tripped is None and np.abs(ours.correction - before).max() > 0.5
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    table.row("the task moved the robot to the end", "yes" if is_moving else ours.tripped or "no", "yes", is_moving)
    return _compare(table, ours.cycles, (ours.reply_times, ours.late_replies), (echo.reply_times, echo.late_replies))


def main() -> bool:
    return all([_from_emulators(), _from_other_processes()])
