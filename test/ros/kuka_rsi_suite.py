#!/usr/bin/env python3
import unittest

import actionlib
import numpy as np
import rospy
import rostest
from actionlib_msgs.msg import GoalStatus
from cad_assembly.msg import FollowJointTrajectoryAction, FollowJointTrajectoryGoal
from cad_assembly.srv import InjectFault, ListControllers
from geometry_msgs.msg import Vector3, Wrench, WrenchStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger
from topics import listen, service
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from waiting import eventually

START = np.radians([0, -90, 90, 0, 90, 0])


def joints():
    return rospy.wait_for_message("joint_states", JointState, 60)


class KukaRsiSuite(unittest.TestCase):
    def setUp(self):
        self.states, self.trips = listen("rsi/state", String), listen("emulator/tripped", String)
        listed = service("controller_manager/list_controllers", ListControllers)
        eventually(lambda: [controller.state for controller in listed().controller] == ["running"] * 2)
        self.client = actionlib.SimpleActionClient(
            "trajectory_controller/follow_joint_trajectory", FollowJointTrajectoryAction
        )
        assert self.client.wait_for_server(rospy.Duration(30))

    def tearDown(self):
        assert not self.trips

    def move(self, offset, seconds):
        point = JointTrajectoryPoint(positions=START + offset, time_from_start=rospy.Duration(seconds))
        self.client.send_goal(
            FollowJointTrajectoryGoal(trajectory=JointTrajectory(joint_names=joints().name, points=[point]))
        )

    def outcome(self):
        assert self.client.wait_for_result(rospy.Duration(60))
        return self.client.get_state()

    def test_1_the_robot_stands_still_and_then_follows_a_trajectory(self):
        assert np.allclose(joints().position, START)
        assert "<AIPos" in rospy.wait_for_message("rsi_xml_doc", String, 30).data
        self.move(0.2, 1.5)
        assert self.outcome() == GoalStatus.SUCCEEDED
        assert np.allclose(joints().position, START + 0.2, atol=0.01)

    def test_2_a_stop_or_a_pause_aborts_the_motion_until_a_reset(self):
        for cause in (service("rsi/stop", Trigger), lambda: service("emulator/inject", InjectFault)("pause", 250)):
            self.move(-0.5, 8)
            eventually(lambda: joints().velocity[0] < -0.03)
            cause()
            assert self.outcome() == GoalStatus.ABORTED
            eventually(lambda: self.states[-1].data.startswith("fault"))
            rospy.sleep(1.5)
            assert joints().position == joints().position
            eventually(lambda: service("rsi/reset", Trigger)().success)
            eventually(lambda: self.states[-1].data == "ready")
        self.move(0, 1.5)
        assert self.outcome() == GoalStatus.SUCCEEDED

    def test_2b_a_goal_that_is_too_fast_keeps_its_line_while_the_override_drops(self):
        states, direction = listen("joint_states", JointState), np.array([0.5, 0.2, -0.1, 0.3, -0.2, 0.4])
        override = rospy.Publisher("rsi/speed_override", Float64, queue_size=1, latch=True)
        eventually(lambda: override.get_num_connections() and np.allclose(joints().position, START, atol=1e-4))
        del states[:]
        self.move(direction, 0.1)
        eventually(lambda: states and states[-1].velocity[0] > 0.5)
        override.publish(0.3)
        assert self.outcome() == GoalStatus.SUCCEEDED
        override.publish(1.0)
        offsets = np.array([state.position for state in states]) - START
        assert np.abs(offsets - np.outer(offsets @ direction / (direction @ direction), direction)).max() < 2e-3

    def test_3_forces_come_plain_or_stamped_and_can_be_tared(self):
        wrenches = listen("force/wrench", WrenchStamped)
        plain = rospy.Publisher("netft_data", Wrench, queue_size=1)
        eventually(lambda: plain.publish(force=Vector3(5, 0, 0)) or len(wrenches) > 20)
        assert service("force/tare", Trigger)().success
        eventually(lambda: plain.publish(force=Vector3(7, 0, 0)) or abs(wrenches[-1].wrench.force.x - 2) < 0.05)


if __name__ == "__main__":
    rospy.init_node("kuka_rsi_suite")
    rostest.rosrun("cad_assembly", "kuka_rsi", KukaRsiSuite)
