"""A part's observed pose as an expression."""

import casadi as ca

from assembly_executive.job import Observer
from etasl_py_controller.expressions import Frame
from etasl_py_controller.task import Task
from etasl_py_controller.transforms import Array


def observed_frame(task: Task, observe: Observer, part: str) -> Frame:
    """Inside `initial_value`, the observer is asked only when a group starts."""

    def read(_: Array, out: Array) -> None:
        out[:] = observe(part)[:3].T.ravel()

    top = ca.reshape(task.probe(ca.SX(0, 1), 12, read), 3, 4)
    return Frame(ca.vertcat(top, ca.DM([[0, 0, 0, 1]])))
