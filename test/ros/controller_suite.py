#!/usr/bin/env python3
import re
import signal
import subprocess
import unittest

import actionlib
import numpy as np
import rospy
import rostest
from actionlib_msgs.msg import GoalStatus
from cad_assembly.msg import FollowJointTrajectoryAction, FollowJointTrajectoryGoal
from cad_assembly.srv import ListControllers, LoadController, SwitchController, UnloadController
from control_msgs.msg import JointTrajectoryControllerState
from control_msgs.srv import QueryTrajectoryState
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point
from rosservice import get_service_type
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Header, String
from std_srvs.srv import Trigger
from topics import listen, service
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from waiting import eventually


def states():
    return {c.name: c.state for c in service("controller_manager/list_controllers", ListControllers)().controller}


def switch(start, stop, strictness=2):
    return service("controller_manager/switch_controller", SwitchController)(start, stop, strictness, False, 0).ok


def rosservice(command):
    call = ["rosservice", "call", "/etasl_controller/activate_cmd", command]
    return subprocess.run(call, capture_output=True, text=True, check=True).stdout.strip()


def joints():
    return rospy.wait_for_message("joint_states", JointState, 30)


class ControllerSuite(unittest.TestCase):
    def setUp(self):
        eventually(lambda: states().get("etasl_controller") == "running")

    def test_1_the_laser_follows_its_path_and_rosservice_switches_groups(self):
        errors, events = listen("etasl_controller/error", Float64), listen("etasl_controller/e_event", String)
        eventually(lambda: errors and errors[-1].data < 2e-4)
        assert rosservice("!!str -global.* +global.nowhere") == "ok: False"
        assert any(joints().velocity)
        assert rosservice("!!str -global.*") == "ok: True"
        eventually(lambda: not any(joints().velocity))
        centre = rospy.Publisher("etasl_controller/centre", Point, queue_size=1, latch=True)
        centre.publish(0.4, -0.2, 0)
        eventually(lambda: errors[-1].data > 0.15)
        assert rosservice("+global.point") == "ok: True"
        assert eventually(lambda: events)[0].data == "global.point.arrived"
        spot = rospy.wait_for_message("etasl_controller/spot", Point, 30)
        assert np.allclose((spot.x, spot.y, spot.z), (0.4, -0.2, 0), atol=2e-4)

    def test_2_a_stop_is_an_event_and_holds_until_reset(self):
        events = listen("etasl_controller/e_event", String)
        assert service("etasl_controller/stop", Trigger)().success
        assert eventually(lambda: events)[0].data.startswith("fault stopped")
        assert rosservice("+global.trace") == "ok: False"
        assert service("etasl_controller/reset", Trigger)().success
        assert rosservice("+global.trace") == "ok: True"

    def test_3_diagnostics_give_cycle_times(self):
        status = rospy.wait_for_message("/diagnostics", DiagnosticArray, 30).status[0]
        assert float({pair.key: pair.value for pair in status.values}["cycle time p99 (ms)"]) > 0

    def test_4_a_trajectory_controller_takes_over_and_follows_a_goal(self):
        load = service("controller_manager/load_controller", LoadController)
        assert [load(name).ok for name in ("trajectory_controller", "trajectory_controller", "none")] == [
            True,
            False,
            False,
        ]
        assert not switch(["trajectory_controller"], [])
        assert switch(["trajectory_controller"], ["etasl_controller"])
        client = actionlib.SimpleActionClient(
            "trajectory_controller/follow_joint_trajectory", FollowJointTrajectoryAction
        )
        assert client.wait_for_server(rospy.Duration(30))
        names, target = joints().name, [0.2, -1.4, 1.3, -1.5, -1.4, 0.3]
        point = JointTrajectoryPoint(positions=target[::-1], time_from_start=rospy.Duration(1.5))
        goal = FollowJointTrajectoryGoal(trajectory=JointTrajectory(joint_names=names[::-1], points=[point]))
        assert client.send_goal_and_wait(goal) == GoalStatus.SUCCEEDED
        assert np.allclose(joints().position, target, atol=0.01)
        self.check_a_goal_for_later(client, names, target)
        goal.trajectory.joint_names[0] = "other"
        assert client.send_goal_and_wait(goal) == GoalStatus.REJECTED
        assert client.get_result().error_code == -2
        unload = service("controller_manager/unload_controller", UnloadController)
        assert not unload("trajectory_controller").ok
        assert switch(["etasl_controller", "unknown"], ["trajectory_controller"], strictness=1)
        assert unload("trajectory_controller").ok

    def check_a_goal_for_later(self, client, names, here):
        there, start = np.add(here, 0.2), rospy.Time.now() + rospy.Duration(1.5)
        point = JointTrajectoryPoint(positions=there, time_from_start=rospy.Duration(1))
        reports = listen("trajectory_controller/state", JointTrajectoryControllerState)
        client.send_goal(FollowJointTrajectoryGoal(trajectory=JointTrajectory(Header(stamp=start), names, [point])))
        query = service("trajectory_controller/query_state", QueryTrajectoryState)
        eventually(lambda: np.allclose(query(start + rospy.Duration(20)).position, there))
        assert client.wait_for_result(rospy.Duration(30))
        moving = [report for report in reports if report.desired.velocities[0] > 0.01]
        assert moving[0].header.stamp > start
        assert max(abs(report.error.positions[0]) for report in moving) < 0.01

    def test_6_tools_that_search_by_type_name_find_the_manager(self):
        kinds = ("ListControllers", "ListControllerTypes", "LoadController", "UnloadController", "SwitchController")
        for kind in (*kinds, "ReloadControllerLibraries"):
            name = "/controller_manager/" + re.sub("(?<=.)(?=[A-Z])", "_", kind).lower()
            assert get_service_type(name) == f"controller_manager_msgs/{kind}"
        assert "etasl_controller" in subprocess.getoutput("rosservice call /controller_manager/list_controllers")

    def test_5_the_spawner_unloads_what_it_loaded(self):
        with subprocess.Popen(
            ["rosrun", "cad_assembly", "spawner", "--stopped", "trajectory_controller", "__name:=two"]
        ) as spawner:
            try:
                eventually(lambda: states().get("trajectory_controller") == "initialized")
            finally:
                spawner.send_signal(signal.SIGINT)
        assert "trajectory_controller" not in states()


if __name__ == "__main__":
    rospy.init_node("controller_suite")
    rostest.rosrun("cad_assembly", "controller", ControllerSuite)
