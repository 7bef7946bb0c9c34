"""Receives a plan in a cell node, and loads its job into the controller manager."""

import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import rospy
from cad_assembly.srv import LoadPlan

from assembly_base.errors import Error, InputError
from assembly_executive.job import PACE_INPUT, Job, Observer
from assembly_executive.plan_job import plan_job
from assembly_executive.ros.calls import CONTROLLER
from assembly_ros.planner_node import cell_source
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan_archive
from etasl_py_controller.control.controller import Controller
from etasl_py_controller.ros.etasl_plugin import EtaslPlugin
from etasl_py_controller.ros.manager_node import ETASL, ManagerNode
from etasl_py_controller.ros.nodes import parameter, serve

POLL = 0.05  # s
HEARTBEAT_TIMEOUT = 1.0  # s of the cell's time
RESTARTED = (
    "the cell node has no run to go on with, so it cannot know where the parts are. Lay out the kit and start afresh."
)


def node_cell() -> Cell:
    return load_cell(cell_source(parameter("~cell", "kr6").text()))


def job_of(plan: Plan) -> Job:
    return plan_job(plan, plan.with_robots.is_force_guided, parameter("force_control", True).flag())


@contextmanager
def first_job(service: str, continue_with: Callable[[Job], None] = lambda _: None) -> Iterator[Job]:
    """Waits for the first plan and yields its job. The service call returns when the block ends.

    A later plan can only continue the same run, and is passed to `continue_with`.
    """
    jobs: queue.Queue[Job] = queue.Queue()
    set_up: Future[None] = Future()
    first = threading.Lock()

    def load(request: Any) -> None:
        job = job_of(load_plan_archive(request.archive, from_home=not request.goes_on))
        if request.goes_on and not set_up.done():
            raise InputError(RESTARTED)
        if request.goes_on:
            continue_with(job)
        elif first.acquire(blocking=False):
            jobs.put(job)
            set_up.result()
        else:
            raise InputError("this node has a plan already. Restart it for another.")

    serve(service, LoadPlan, load)
    while jobs.empty():
        rospy.sleep(POLL)
    try:
        yield jobs.get()
    except Error as error:
        set_up.set_exception(error)
        raise
    set_up.set_result(None)


class LoadedJob:
    """A job's controller in the manager. The pace input is a heartbeat, so the robot stops if the executive dies."""

    def __init__(self, node: ManagerNode, job: Job, observe: Observer) -> None:
        self._node, self._job, self._observe = node, job, observe
        self.plugin = EtaslPlugin(CONTROLLER, self._controller(job), [PACE_INPUT])
        node.load(CONTROLLER, ETASL, lambda *_: self.plugin)

    def continue_with(self, job: Job) -> None:
        if list(job.assembly.parts) != list(self._job.assembly.parts) or not job.cell.matches(self._job.cell):
            raise InputError("this plan has other parts or another cell than the run in hand. Restart the node for it.")
        controller = self._controller(job)
        controller.set_speed_override(self._node.speed_override)
        if self._node.manager.cycles and abs(self._node.manager.cycles[-1].velocities).max() > 1e-3:
            raise InputError("the robot is still moving. Wait until it has stopped.")
        self.plugin.controller = controller

    def _controller(self, job: Job) -> Controller:
        period = self._node.manager.hardware.period
        task = job.make_task(self._observe, period)
        task.inputs[PACE_INPUT] = replace(task.inputs[PACE_INPUT], max_age=HEARTBEAT_TIMEOUT)
        return Controller(task, period)
