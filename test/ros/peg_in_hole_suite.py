#!/usr/bin/env python3
import json
import os
import signal
import unittest
from pathlib import Path
from xmlrpc.client import ServerProxy

import rospy
import rostest
from cad_assembly.srv import Command
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from std_msgs.msg import Bool, Header, String
from topics import listen, service
from waiting import eventually


class PegInHoleSuite(unittest.TestCase):
    def test_1_five_pegs_are_seated_in_the_bar_where_the_camera_sees_it(self):
        camera = rospy.Publisher("/camera/bar", PoseStamped, queue_size=1, latch=True)
        camera.publish(Header(frame_id="base_link"), Pose(Point(0.606, 0, 0.003), Quaternion(0, 0, 0, 1)))
        assert rospy.wait_for_message("/executive/ok", Bool, 350).data
        run = json.loads((Path(rospy.get_param("/executive/output")) / "run.json").read_text())
        assert len(run["parts"]) == 6
        assert max(part["position_error"] for part in run["parts"]) < 1e-4

    def test_2_the_robot_stops_when_the_executive_falls_silent(self):
        events = listen("assembly_controller/e_event", String)
        process = ServerProxy(rospy.get_master().lookupNode("/executive")[2]).getPid(rospy.get_name())[2]
        os.kill(process, signal.SIGSTOP)
        try:
            assert service("assembly_controller/activate_cmd", Command)("+skill_0_action_1").ok
            assert eventually(lambda: events)[0].data.startswith("fault stale pace")
        finally:
            os.kill(process, signal.SIGCONT)


if __name__ == "__main__":
    rospy.init_node("peg_in_hole_suite")
    rostest.rosrun("cad_assembly", "peg_in_hole", PegInHoleSuite)
