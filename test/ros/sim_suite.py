#!/usr/bin/env python3
import json
import unittest
from pathlib import Path

import actionlib
import numpy as np
import rospy
import rostest
from actionlib_msgs.msg import GoalStatus
from cad_assembly.msg import PlanAssemblyAction, PlanAssemblyGoal
from rostopic import find_by_type
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage
from topics import listen
from waiting import eventually


class SimSuite(unittest.TestCase):
    def planner(self):
        client = actionlib.SimpleActionClient("plan_assembly", PlanAssemblyAction)
        assert client.wait_for_server(rospy.Duration(60))
        return client

    def test_1_the_nodes_assemble_the_hinge_and_publish_its_motion(self):
        states, frames = listen("/joint_states", JointState), listen("/tf", TFMessage)
        assert rospy.wait_for_message("/executive/ok", Bool, 300).data
        folder = Path(rospy.get_param("/executive/output"))
        assert json.loads((folder / "run.json").read_text())["ok"]
        assert "hinge" in (folder / "report.html").read_text()
        assert find_by_type("smach_msgs/SmachContainerStatus") == ["/executive/smach/container_status"]
        assert (np.ptp([state.position for state in states], axis=0) > 0.005).sum() == 14
        latest = {frame.child_frame_id: frame for message in frames for frame in message.transforms}
        assert latest["left_tcp"].header.frame_id == "left_gripper"
        assert abs(latest["part/knob"].transform.translation.z - 0.075) < 2e-4

    def test_2_planning_reports_progress_and_can_be_cancelled(self):
        client, stages = self.planner(), []
        goal = PlanAssemblyGoal(assembly=rospy.get_param("/executive/assembly"), cell="dual_ur5")
        client.send_goal(goal, feedback_cb=lambda feedback: stages.append(feedback.stage))
        eventually(lambda: stages)
        client.cancel_goal()
        assert client.wait_for_result(rospy.Duration(60))
        assert (client.get_state(), client.get_result().archive) == (GoalStatus.PREEMPTED, b"")

    def test_3_bad_input_aborts_the_action_with_its_reason(self):
        client = self.planner()
        assert client.send_goal_and_wait(PlanAssemblyGoal(assembly="nothing.yaml")) == GoalStatus.ABORTED
        assert client.get_result().status == client.get_result().BAD_INPUT
        assert "nothing.yaml: cannot read" in client.get_result().message


if __name__ == "__main__":
    rospy.init_node("sim_suite")
    rostest.rosrun("cad_assembly", "sim", SimSuite)
