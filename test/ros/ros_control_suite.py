#!/usr/bin/env python3
"""The test plays a ros_control robot, which keeps its last velocity command for ever."""

import signal
import subprocess
import unittest

import numpy as np
import rospy
import rostest
from cad_assembly.srv import Command
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray, String
from std_srvs.srv import Trigger
from topics import listen, service
from waiting import eventually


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


class RosControlSuite(unittest.TestCase):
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
