"""What the nodes of a cell share: taking one plan, and putting its job into the controller manager."""

import queue
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import rospy
from cad_assembly.srv import LoadPlan

from assembly_executive.job import PACE_INPUT, Job, Observer
from assembly_executive.peg_job import peg_job
from assembly_executive.plan_job import plan_job
from assembly_executive.ros import CONTROLLER, HEARTBEAT_TIMEOUT
from cad_assembly_planner.cell import Cell, load_cell
from cad_assembly_planner.plan import Plan
from cad_assembly_planner.plan_reader import load_plan_archive
from cad_assembly_planner.ros import cell_source
from etasl_py_controller.controller import Controller
from etasl_py_controller.errors import Error, InputError
from etasl_py_controller.ros.etasl_plugin import EtaslPlugin
from etasl_py_controller.ros.manager_node import ETASL, ManagerNode
from etasl_py_controller.ros.nodes import parameter, serve

POLL = 0.05  # s


def node_cell() -> Cell:
    return load_cell(cell_source(parameter("~cell", "kr6").text()))


def job_of(plan: Plan) -> Job:
    """A plan with no motions stands for pegs that go in by feel, in the node's own cell."""
    if plan.robots is not None:
        return plan_job(plan)
    return peg_job(plan.assembly, node_cell(), parameter("force_control", True).flag())


@contextmanager
def first_job(service: str) -> Iterator[Job]:
    """Waits for a plan. The service answers when the block ends, and refuses every later plan."""
    jobs: queue.Queue[Job] = queue.Queue()
    set_up: Future[None] = Future()
    first = threading.Lock()

    def load(request: Any) -> None:
        job = job_of(load_plan_archive(request.archive))
        if not first.acquire(blocking=False):
            raise InputError("this node has a plan already. Restart it for another.")
        jobs.put(job)
        set_up.result()

    serve(service, LoadPlan, load)
    while jobs.empty():
        rospy.sleep(POLL)
    try:
        yield jobs.get()
    except Error as error:
        set_up.set_exception(error)
        raise
    set_up.set_result(None)


def load_job(node: ManagerNode, job: Job, observe: Observer) -> EtaslPlugin:
    """The executive sends the pace as its heartbeat, so the robot stops when the executive does."""
    period = node.manager.hardware.period
    task = job.make_task(observe, period)
    task.inputs[PACE_INPUT] = replace(task.inputs[PACE_INPUT], max_age=HEARTBEAT_TIMEOUT)
    plugin = EtaslPlugin(CONTROLLER, Controller(task, period), [PACE_INPUT])
    node.load(CONTROLLER, ETASL, lambda *_: plugin)
    return plugin
