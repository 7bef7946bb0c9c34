"""The controller node of a simulated cell. The plan that it is given decides the cell and the parts."""

import queue
import threading
from concurrent.futures import Future
from contextlib import closing
from functools import partial
from typing import Any

import rospy
from cad_assembly.srv import LoadPlan

from assembly_executive.motion_task import PACE_INPUT, motion_task
from assembly_executive.ros import CONTROLLER
from assembly_sim.ros import SimulationServices
from assembly_sim.simulated_cell import SIMULATORS, simulate
from cad_assembly_planner.plan import Plan
from cad_assembly_planner.plan_reader import load_plan_archive
from etasl_py_controller.controller import Controller
from etasl_py_controller.errors import Error, InputError
from etasl_py_controller.hardware import Paced
from etasl_py_controller.ros.etasl_plugin import EtaslPlugin
from etasl_py_controller.ros.joint_state_plugin import JointStatePlugin
from etasl_py_controller.ros.manager_node import ETASL, JOINT_STATE, ManagerNode
from etasl_py_controller.ros.nodes import parameter, run_node, serve

STATE_CONTROLLER = "joint_state_controller"


def main() -> None:
    run_node("cell", _run)


def _run() -> None:
    simulator, speed = (
        parameter("~sim", SIMULATORS[0]).choice("simulator", SIMULATORS),
        parameter("~speed", 1).positive(),
    )
    plans: queue.Queue[Plan] = queue.Queue()
    running: Future[ManagerNode] = Future()
    first = threading.Lock()

    def load(request: Any) -> None:
        plan = load_plan_archive(request.archive)
        rospy.set_param("robot_description", plan.with_robots.cell.robot.urdf)
        if not first.acquire(blocking=False):
            raise InputError("this cell has a plan already. Restart it for another.")
        plans.put(plan)
        running.result().manager.switch([STATE_CONTROLLER, CONTROLLER], [], strict=True)

    serve("cell/load_plan", LoadPlan, load)
    while plans.empty():
        rospy.rostime.wallsleep(0.05)
        if rospy.is_shutdown():
            return
    try:
        _simulate(plans.get(), simulator, speed, running)
    except Error as error:
        if not running.done():
            running.set_exception(error)
        raise


def _simulate(plan: Plan, simulator: str, speed: float, running: Future[ManagerNode]) -> None:
    cell, simulated = plan.with_robots.cell, simulate(plan, simulator)
    with closing(simulated.physics):
        controller = Controller(motion_task(plan, simulated.part_pose, simulated.period), simulated.period)
        services = SimulationServices(simulated, plan.assembly)
        node = ManagerNode(Paced(simulated, speed), cell.robot, cell.limits)
        node.publishers.append(services.publish)
        node.types[JOINT_STATE] = partial(JointStatePlugin, other_joints=services.fingers)
        node.load(STATE_CONTROLLER, JOINT_STATE)
        node.load(CONTROLLER, ETASL, lambda name, *_: EtaslPlugin(name, controller, [PACE_INPUT]))
        running.set_result(node)
        node.spin()
