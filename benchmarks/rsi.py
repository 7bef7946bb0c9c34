"""Reply times of the launched driver and of a bare UDP echo. Two emulated robots take turns, half a cycle apart."""

import gc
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

from benchmarks.processes import ROOT
from benchmarks.table import Table
from kuka_rsi_hw.emulator import Emulator
from kuka_rsi_hw.hardware import listening_socket
from kuka_rsi_hw.loop import PRIORITY, take_real_time_priority

SECONDS = float(os.environ.get("RSI_BENCH_SECONDS", "600"))
CYCLE = 0.004
START_SECONDS = 90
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


def main() -> bool:
    table = Table(f"RSI replies, {SECONDS:g} s at 250 Hz, with a pose task active and {len(TOPICS)} topics subscribed")
    with ExitStack() as stack:
        port = _start_driver(stack, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        listener = stack.enter_context(listening_socket(port=0))
        echo_command = (sys.executable, "-m", "benchmarks.rsi_echo", listener.fileno())
        stack.enter_context(_running(*echo_command, pass_fds=[listener.fileno()]))
        time.sleep(5)
        addresses = (("127.0.0.1", port), listener.getsockname())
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
    for name, robot in (("driver", ours), ("bare echo", echo)):
        times = "{:.3f} / {:.3f} / {:.2f} ms".format(*np.percentile(robot.reply_times, (50, 99, 100)) * 1000)
        table.row(f"{name}: {robot.late_replies} late of {robot.cycles}; median / p99 / max", times)
    extra = (ours.late_replies - echo.late_replies) / ours.cycles * 10_000
    ratio = np.percentile(ours.reply_times, 99) / np.percentile(echo.reply_times, 99)
    table.row("the task moved the robot to the end", "yes" if is_moving else ours.tripped or "no", "yes", is_moving)
    table.row("late replies above the echo's, per 10,000", f"{extra:.2f}", "1 or less", extra <= 1)
    table.row("p99 reply time over the echo's", f"{ratio:.2f}", "3 or less", ratio <= 3)
    return table.all_met
