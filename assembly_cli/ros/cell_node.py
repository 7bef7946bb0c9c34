"""The controller node of a simulated cell. The plan that it is given decides the cell and the parts."""

from contextlib import ExitStack, closing
from functools import partial

import rospy

from assembly_cli.ros.job_loading import first_job, load_job
from assembly_executive.ros import LOAD_SERVICE
from assembly_sim.ros import SimulationServices
from assembly_sim.simulated_cell import SIMULATORS, simulate
from etasl_py_controller.hardware import Paced
from etasl_py_controller.ros.joint_state_plugin import JointStatePlugin
from etasl_py_controller.ros.manager_node import JOINT_STATE, ManagerNode
from etasl_py_controller.ros.nodes import parameter, run_node

STATE_CONTROLLER = "joint_state_controller"


def main() -> None:
    run_node("cell", _run)


def _run() -> None:
    simulator = parameter("~sim", SIMULATORS[0]).choice("simulator", SIMULATORS)
    speed = parameter("~speed", 1).positive()
    with ExitStack() as stack:
        with first_job(LOAD_SERVICE) as job:
            rospy.set_param("robot_description", job.cell.robot.urdf)
            simulated = simulate(job.cell, job.assembly, job.start, simulator)
            stack.enter_context(closing(simulated.physics))
            services = SimulationServices(simulated, job.assembly)
            services.offer_grippers()
            node = ManagerNode(Paced(simulated, speed), job.cell.robot, job.cell.limits)
            node.publishers.append(services.publish)
            node.load(STATE_CONTROLLER, JOINT_STATE, partial(JointStatePlugin, other_joints=services.fingers))
            load_job(node, job, simulated.part_pose)
            node.start_soon(STATE_CONTROLLER)
        node.spin()
