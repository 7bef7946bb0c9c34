"""Plays a camera and an arm through a whole job with the camera node, and prints what happened."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import rospy
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import PointCloud2, PointField
from std_srvs.srv import Trigger
from topics import listen, service
from waiting import eventually

from benchmarks.counterparts.played_cell import PlayedArm
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from etasl_py_controller.ros.channels import pose_of

folder, cell_file = Path(sys.argv[1]), sys.argv[2]
rospy.init_node("client")
rospy.set_param("/run_id", "played")
plan, clouds = load_plan(folder / "plan.json"), np.load(folder / "clouds.npz")
arm = PlayedArm(plan, plan.robots.cell, *plan.robots.cell.arms.values(), "action", 0.0, 0)
fit_plan = service("/assembly/camera/fit_plan", Trigger)
heard = {part: listen(topic, PoseStamped) for part, topic in rospy.get_param("/assembly/part_topics").items()}
points = rospy.Publisher("/assembly/points", PointCloud2, queue_size=1)
eventually(points.get_num_connections)


def show(name):
    """Sends a cloud until the node has published each part's pose from it, and returns the message."""
    fields = [PointField(axis, 4 * index, PointField.FLOAT32, 1) for index, axis in enumerate("xyz")]
    data = clouds[name].tobytes()
    cloud = PointCloud2(height=1, width=len(data) // 12, fields=fields, point_step=12, row_step=len(data), data=data)
    cloud.header.stamp = rospy.Time.now()
    while not all(messages and messages[-1].header.stamp == cloud.header.stamp for messages in heard.values()):
        points.publish(cloud)
        time.sleep(0.5)
    return cloud


found = {"too_early": fit_plan().message}
show("laid")
found["poses"] = {part: [first.header.frame_id, pose_of(first.pose).tolist()] for part, (first, *_) in heard.items()}
found["fitted"] = fit_plan().message
late = show("nudged")
arguments = [f"assembly:={folder}/seen/plan.json", f"cell:={cell_file}", f"output:={folder}/job", "speed:=1.0"]
command = ["roslaunch", "--skip-log-check", "cad_assembly", "ros_control_job.launch", *arguments, "planner:=false"]
with subprocess.Popen(command, stdout=sys.stderr) as job:
    try:
        while job.poll() is None:
            time.sleep(0.5)
            if arm.fingers.held is not None:  # a picture from before the pick must not move the part in the gripper
                points.publish(late)
    finally:
        job.terminate()
print(json.dumps(found | {"moved": fit_plan().message, "grips": arm.fingers.grips}), flush=True)
os._exit(0)  # the played devices' threads would keep it alive
