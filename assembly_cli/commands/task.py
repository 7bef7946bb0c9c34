"""cad-assembly task"""

import csv
import io
import logging
import math
from argparse import Namespace

import numpy as np

from assembly_base.errors import InputError, unknown_name
from assembly_base.files import write_atomically
from assembly_base.transforms import Array, pose, rpy_rotation
from assembly_base.urdf import load_urdf
from assembly_run.paths import check_output
from assembly_run.terminal import progress_bar, say
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.control.controller import Controller
from etasl_py_controller.control.hardware import IdealRobot
from etasl_py_controller.expressions.values import Frame, Rotation
from etasl_py_controller.robot_model.limits import load_limits, urdf_limits
from etasl_py_controller.task_file import load_task_files

MAX_SECONDS = 3600.0
MEANINGS: dict[type, str] = {
    Frame: "6 numbers: x, y, z, roll, pitch and yaw",
    Rotation: "3 numbers: roll, pitch and yaw",
}


def main(options: Namespace) -> bool:
    if not 0 < options.seconds <= MAX_SECONDS:
        raise InputError(f"--seconds: give a time above 0 and at most {MAX_SECONDS:g}.")
    check_output(options.output.parent)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    robot = load_urdf(options.urdf)
    limits = load_limits(options.limits, urdf_limits(robot)) if options.limits else None
    if unnamed := [setting for setting in options.param if "=" not in setting]:
        raise InputError(f"--param {unnamed[0]}: write a name, then =, then the value.")
    values = dict(setting.split("=", 1) for setting in options.param)
    task = load_task_files(Task(robot, limits=limits), [*options.before, options.file], values=values)
    task.activate(options.activate)
    try:
        controller = Controller(task)
    except InputError as error:
        raise InputError(f"{options.file}: {error}") from None
    inputs = dict(_input(task, setting) for setting in options.input)
    for name in (name for name, channel in task.inputs.items() if name not in inputs and not channel.has_default):
        say(f"The input {name!r} is never set, and has no default. Give it with --input.")
    hardware = IdealRobot(controller.joints, _start(task, options.start))

    text = io.StringIO()
    rows = csv.writer(text)
    # A spreadsheet would run a name that starts like a formula.
    rows.writerow(["time", *(f"'{name}" if name[0] in "=+-@\t\r" else name for name in controller.joints)])
    cycles = round(options.seconds / controller.period)
    with progress_bar() as progress:
        for cycle in range(cycles + 1):
            progress("Running", cycle, cycles)
            rows.writerow([f"{cycle * controller.period:.3f}", *hardware.read().tolist()])
            for name, value in inputs.items():
                controller.set_input(name, value)
            hardware.write(controller.step(hardware.read()))
            while controller.events:
                say(f"{cycle * controller.period:.3f} s: {controller.events.popleft()}")
    write_atomically(options.output, text.getvalue())
    return controller.fault is None


def _setting(option: str, setting: str) -> tuple[str, list[float]]:
    name, _, text = setting.rpartition("=")
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        values = [math.nan]
    if not name or not all(map(math.isfinite, values)):
        raise InputError(f"{option} {setting}: write a name, then =, then numbers with commas between them.")
    return name, values


def _start(task: Task, settings: list[str]) -> Array:
    positions = {name: min(max(0.0, task.limits[name].lower), task.limits[name].upper) for name in task.joints}
    for name, values in (_setting("--start", setting) for setting in settings):
        if name not in positions:
            raise InputError(f"--start: {unknown_name('joint', name, positions)}")
        if len(values) != 1 or not task.limits[name].lower <= values[0] <= task.limits[name].upper:
            raise InputError(f"--start: give {name!r} one position within its limits, in radians or metres.")
        positions[name] = values[0]
    return np.array(list(positions.values()))


def _input(task: Task, setting: str) -> tuple[str, Array]:
    """A rotation is roll, pitch and yaw. A frame is x, y and z before those."""
    name, values = _setting("--input", setting)
    if name not in task.inputs:
        raise InputError(f"--input: {unknown_name('input', name, task.inputs)}")
    kind = task.inputs[name].kind
    count = 6 if kind is Frame else kind.shape[0]
    if len(values) != count:
        raise InputError(f"--input: {name!r} is a {kind.__name__}. Give it {MEANINGS.get(kind, f'{count} number(s)')}.")
    if kind is Frame:
        return name, pose(values[:3], rpy_rotation(values[3:]))
    return name, rpy_rotation(values) if kind is Rotation else np.array(values)
