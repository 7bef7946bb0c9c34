#!/usr/bin/env python3
"""The test plays a ros_control robot, which keeps its last velocity command for ever."""

import queue
import signal
import subprocess
import sys
import unittest

import numpy as np
import rospy
import rostest
from cad_assembly.srv import Command
from hardware_contract import CLAUSES
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray, String
from std_srvs.srv import Trigger
from topics import listen, service
from waiting import eventually

from assembly_base.packages import shipped
from etasl_py_controller import load_urdf
from etasl_py_controller.ros.velocity_topic_hardware import VelocityTopicHardware

INTERRUPTED = """
import signal, threading, rospy
from etasl_py_controller.ros.nodes import run_node
def loop(lock=threading.Lock()):
    rospy.on_shutdown(lambda: lock.acquire() and print("stopped"))
    with lock:
        signal.raise_signal(signal.SIGINT)
    rospy.spin()
run_node("interrupted", loop)
"""


class Robot:
    def __init__(self):
        self.names = rospy.get_param("joint_group_vel_controller/joints")
        self.positions, self.command, self.reporting = np.array([0, -1.57, -1.57, 1.57, -1.57, 0]), np.zeros(6), True
        self.states = rospy.Publisher("/joint_states", JointState, queue_size=1)
        rospy.Subscriber("/joint_group_vel_controller/command", Float64MultiArray, self.receive, tcp_nodelay=True)
        rospy.Timer(rospy.Duration(0.008), self.tick)

    def receive(self, message):
        self.command = np.array(message.data)

    def tick(self, _):
        self.positions = self.positions + 0.008 * self.command
        if self.reporting and not rospy.is_shutdown():
            self.states.publish(name=self.names, position=self.positions.tolist())


class LockstepRobot:
    """One that answers each command with one state, so that the contract's figures do not hang on the clock."""

    def __init__(self, joints):
        self.joints, self.period, self._positions = joints, 0.004, np.zeros(len(joints))
        self._states = rospy.Publisher("lockstep/states", JointState, queue_size=10, latch=True, tcp_nodelay=True)
        commands = rospy.Subscriber("lockstep/command", Float64MultiArray, self._answer, tcp_nodelay=True)
        self._hardware = VelocityTopicHardware(joints, self.period, "lockstep/states", "lockstep/command", 1e6)
        self._answers = queue.Queue()
        # Subscribers of one process are called in turn, so this one hears a state after the hardware has.
        rospy.Subscriber("lockstep/states", JointState, self._answers.put, tcp_nodelay=True)
        eventually(commands.get_num_connections)
        self.read = self._hardware.read
        self._answer(Float64MultiArray(data=self._positions))
        self._answers.get(timeout=60)

    def write(self, velocities):
        self._hardware.write(velocities)
        self._answers.get(timeout=60)

    def _answer(self, command):
        self._positions = self._positions + self.period * np.array(command.data)
        self._states.publish(name=self.joints[::-1], position=self._positions[::-1].tolist())


class RosControlSuite(unittest.TestCase):
    def test_the_back_end_keeps_the_contract_of_all_hardware(self):
        robot = load_urdf(shipped("urdf/ur5.urdf.xacro"))
        hardware = LockstepRobot(list(robot.driven_joints))
        for clause in CLAUSES:
            clause(hardware, robot)

    def test_a_signal_that_arrives_while_the_loop_holds_a_lock_still_runs_the_stop(self):
        done = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, timeout=120, check=False)
        assert (done.returncode, done.stdout) == (0, b"stopped\n")

    def test_the_robot_is_driven_and_gets_zero_on_stale_state_and_on_exit(self):
        robot = Robot()
        rospy.set_param("/etasl/controller/state_timeout", 1.0)
        with subprocess.Popen(["roslaunch", "cad_assembly", "controller.launch", "hardware:=ros_control"]) as launch:
            try:
                errors = listen("/etasl/etasl_controller/error", Float64)
                events = listen("/etasl/etasl_controller/e_event", String)
                eventually(lambda: errors and errors[-1].data < 0.01 and robot.command.any())
                robot.reporting = False
                assert "/joint_states has not given" in eventually(lambda: events)[0].data
                eventually(lambda: not robot.command.any())
                robot.reporting, cycles = True, len(errors)
                eventually(lambda: len(errors) > cycles + 100)
                assert not robot.command.any()
                assert service("/etasl/etasl_controller/reset", Trigger)().success
                assert service("/etasl/etasl_controller/activate_cmd", Command)("+global.trace").ok
                eventually(lambda: robot.command.any())
            finally:
                launch.send_signal(signal.SIGINT)
        assert not robot.command.any()


if __name__ == "__main__":
    rospy.init_node("ros_control_suite")
    rostest.rosrun("cad_assembly", "ros_control", RosControlSuite)
