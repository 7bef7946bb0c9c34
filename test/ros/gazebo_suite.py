#!/usr/bin/env python3
"""One run in Gazebo, which an operator steps, pauses, loses the executive of, and resumes."""

import json
import os
import signal
import subprocess
import unittest
from pathlib import Path
from xmlrpc.client import ServerProxy

import numpy as np
import rospy
import rostest
from cad_assembly.msg import SmachContainerStatus, SmachContainerStructure
from cad_assembly.srv import Attach, Link, Observe
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from topics import listen, service
from visualization_msgs.msg import MarkerArray
from waiting import eventually


def stored(name):
    return json.loads((Path(rospy.get_param("/executive/output")) / name).read_text())


def height(part):
    seen = service("cell/observe", Observe)()
    return seen.poses[seen.parts.index(part)].position.z


def command(name):
    assert service(f"executive/{name}", Trigger)().success


class GazeboSuite(unittest.TestCase):
    def test_1_the_clock_runs_and_the_parts_are_seen_where_they_lie(self):
        ticks, frames = listen("/clock", Clock), listen("/tf", TFMessage)
        eventually(lambda: ticks and ticks[-1].clock.to_sec() > ticks[0].clock.to_sec() + 2)
        places = [f.transform.translation for m in list(frames) for f in m.transforms if f.child_frame_id == "part/pin"]
        planned = next(np.array(slot["pose"]) for slot in stored("plan.json")["robots"]["kit"] if slot["part"] == "pin")
        offsets = np.array([(place.x, place.y) for place in places]) - planned[:2, 3]
        assert np.allclose(offsets, (0.004, -0.003), atol=1e-4)
        assert offsets.std(axis=0).min() > 1e-6
        markers = rospy.wait_for_message("cell/parts", MarkerArray, 60).markers
        assert [marker.header.frame_id for marker in markers] == ["part/base", "part/lever", "part/pin", "part/knob"]

    def test_2_nothing_is_attached_or_linked_across_a_gap(self):
        assert "not in the gripper" in service("cell/attach", Attach)("left", "pin").message
        assert "does not touch" in service("cell/link", Link)("pin", "base").message

    def test_3_one_step_is_taken_and_shown_to_smach_viewer(self):
        states = listen("executive/state", String)
        structures = listen("executive/smach/container_structure", SmachContainerStructure)
        statuses = listen("executive/smach/container_status", SmachContainerStatus)
        command("step")
        eventually(lambda: len(states) > 1 and states[-1].data == "paused")
        assert [skill["part"] for skill in stored("journal.json")["finished"]] == ["base"]
        eventually(lambda: any(status.active_states == ["2 insert base"] for status in list(statuses)))
        assert len(eventually(lambda: [s for s in list(structures) if s.path == "/ASSEMBLY"])[0].children) == 12

    def test_4_a_killed_executive_is_resumed_to_the_end(self):
        command("resume")
        eventually(lambda: len(stored("journal.json")["finished"]) >= 3)
        ticks = listen("/clock", Clock)
        eventually(lambda: len(ticks) > 150)
        os.kill(ServerProxy(rospy.get_master().lookupNode("/executive")[2]).getPid("test")[2], signal.SIGKILL)
        eventually(lambda: len(ticks) > 1000)
        again = ["rosrun", "cad_assembly", "executive", "_resume:=true", "_stay:=false", "_step_by_step:=false"]
        assert subprocess.run(again, check=False).returncode == 0
        run = stored("run.json")
        assert (run["ok"], run["sim"], len(run["skills"])) == (True, "gazebo", 12)

    def test_5_an_unlinked_part_falls_and_a_linked_one_stays(self):
        assert service("cell/link", Link)("pin", "lever").ok
        assert service("cell/detach", Attach)("left", "").ok
        assert service("cell/unlink", Link)("knob", "").ok
        eventually(lambda: height("knob") < 0.03)
        assert abs(height("pin") - 0.065) < 5e-4


if __name__ == "__main__":
    rospy.init_node("gazebo_suite")
    rostest.rosrun("cad_assembly", "gazebo", GazeboSuite)
