"""Runs the controller node of a simulated cell. The first plan that it receives defines the cell and the parts."""

from contextlib import ExitStack, closing
from functools import partial

import rospy

from assembly_base.errors import HardwareError
from assembly_executive.guards import simulated_guards
from assembly_executive.ros.calls import (
    GRIP_SERVICE,
    HELD_TOOLS_SERVICE,
    LOAD_SERVICE,
    OBSERVE_SERVICE,
    PUT_SERVICE,
    USE_TOOL_SERVICE,
)
from assembly_ros.job_loading import LoadedJob, first_job
from assembly_sim.ros import SimulationServices
from assembly_sim.simulated_cell import SIMULATORS, shifted_kit, simulate
from etasl_py_controller.control.hardware import Paced
from etasl_py_controller.ros.joint_state_plugin import JointStatePlugin
from etasl_py_controller.ros.manager_node import JOINT_STATE, ManagerNode
from etasl_py_controller.ros.nodes import parameter, run_node

STATE_CONTROLLER = "joint_state_controller"


def main() -> None:
    run_node("cell", _run)


def _run() -> None:
    simulator = parameter("~sim", SIMULATORS[0]).choice("simulator", SIMULATORS)
    speed, gui = parameter("~speed", 1).positive(), parameter("~gui", False).flag()
    offset, noise = parameter("~kit_offset", [0, 0]).vector(2), abs(parameter("~noise", 0).number())
    with ExitStack() as stack:
        with first_job(LOAD_SERVICE, lambda later: loaded.continue_with(later)) as job:
            rospy.set_param("robot_description", job.cell.robot.urdf)
            poses, nests = shifted_kit(job.start, job.nests, offset, job.plan)
            simulated = simulate(job.cell, job.assembly, poses, simulator, nests=nests, gui=gui)
            stack.enter_context(closing(simulated.physics))
            simulated.noise, services = noise, SimulationServices(simulated, job.assembly)
            services.offer_devices(GRIP_SERVICE, OBSERVE_SERVICE)
            services.offer_tools(USE_TOOL_SERVICE, HELD_TOOLS_SERVICE)
            services.offer_put(PUT_SERVICE)
            node = ManagerNode(Paced(simulated, speed), job.cell.robot, job.cell.limits)
            node.manager.guards += simulated_guards(job.cell, simulated.period, simulated.raw_wrench)
            node.publishers.append(services.publish)
            node.load(STATE_CONTROLLER, JOINT_STATE, partial(JointStatePlugin, other_joints=services.fingers))
            loaded = LoadedJob(node, job, simulated.part_pose)
            node.start_soon(STATE_CONTROLLER)
        node.spin(until_fault=True)
        if node.manager.hardware_fault and not rospy.is_shutdown():
            raise HardwareError(node.manager.hardware_fault)
