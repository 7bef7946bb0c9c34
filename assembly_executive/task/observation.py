"""Brings observed poses, and other numbers from Python code, into a task as expressions."""

from collections.abc import Callable

import casadi as ca

from assembly_base.transforms import Array
from assembly_executive.job import Observer
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.values import Frame, Scalar


def observed_frame(task: Task, observe: Observer, part: str) -> Frame:
    """Returns a part's observed pose. Wrapped in `initial_value`, it is read only when a group starts."""

    return read_frame(task, lambda: observe(part))


def read_frame(task: Task, read: Callable[[], Array]) -> Frame:
    top = ca.vertcat(*(number.sx for number in read_numbers(task, 12, lambda: read()[:3].T.ravel())))
    return Frame(ca.vertcat(ca.reshape(top, 3, 4), ca.DM([[0, 0, 0, 1]])))


def read_numbers(task: Task, count: int, read: Callable[[], Array]) -> list[Scalar]:
    def fill(_: Array, out: Array) -> None:
        out[:] = read()

    return list(map(Scalar, task.probe(ca.SX(0, 1), count, fill).elements()))
