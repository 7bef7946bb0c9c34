"""Runs the node of a KUKA cell: the RSI driver, the gripper, the force sensor and part tracking."""

import math
from functools import partial
from typing import Any

import numpy as np
import rospy
from cad_assembly.srv import Grip, LoadPlan, Observe, PutParts
from geometry_msgs.msg import Pose, PoseStamped

from assembly_base.errors import InputError, unknown_name
from assembly_base.transforms import is_rigid, pose
from assembly_executive.job import WRENCH_INPUT
from assembly_executive.ros.calls import GRIP_SERVICE, LOAD_SERVICE, OBSERVE_SERVICE, PUT_SERVICE
from assembly_executive.tracker import PartTracker
from assembly_ros.job_loading import RESTARTED, LoadedJob, job_of, node_cell
from cad_assembly_planner.model.plan import Grip as PlannedGrip
from cad_assembly_planner.model.plan import RobotPlan
from cad_assembly_planner.readers.own_formats.plan_file import load_plan_archive
from etasl_py_controller.ros.channels import pose_message, pose_of, poses_by_name
from etasl_py_controller.ros.either_stamped import subscribe_either
from etasl_py_controller.ros.nodes import parameter, run_node, serve
from kuka_rsi_hw.ros.driver_node import RsiNode
from kuka_rsi_hw.ros.robotiq import RobotiqGripper
from kuka_rsi_hw.settings import KUKA_EXPERIMENTAL


class KukaCellNode:
    def __init__(self) -> None:
        self._cell = cell = node_cell()
        if len(cell.arms) != 1 or len(cell.joints) != len(cell.arm_joints) + 1:
            raise InputError("the KUKA driver runs one arm with a parallel gripper. Give it such a cell, as kr6 is.")
        rospy.set_param("robot_description", cell.robot.urdf)
        self._arm = next(iter(cell.arms.values()))
        self.rsi = RsiNode(cell.robot, cell.limits, cell.arm_joints, cell.force_sensor)
        self._gripper = RobotiqGripper(self._arm.gripper.stroke)
        self._tracker: PartTracker | None = None
        self._loaded: LoadedJob | None = None
        self._frames = {"": pose()} | cell.fixed_links
        serve(LOAD_SERVICE, LoadPlan, self._load)
        serve(GRIP_SERVICE, Grip, self._grip)
        serve(OBSERVE_SERVICE, Observe, self._observe)
        serve(PUT_SERVICE, PutParts, self._put)

    def _load(self, request: Any) -> None:
        plan = load_plan_archive(request.archive, from_home=not request.goes_on)
        if plan.robots is not None:
            self._check(plan.robots)
        job = job_of(plan)
        if request.goes_on:
            if self._loaded is None:
                raise InputError(RESTARTED)
            self._loaded.continue_with(job)
            return
        tracker = PartTracker(job.assembly, self._cell, job.start, lambda: self.rsi.hardware.measured)
        topics = parameter("part_topics", {}).mapping((), job.assembly.parts)
        self._loaded = LoadedJob(self.rsi.node, job, tracker.pose)
        self._tracker, plugin = tracker, self._loaded.plugin
        if self.rsi.force is not None and WRENCH_INPUT in plugin.controller.task.inputs:
            self.rsi.force.listeners.append(partial(plugin.set_input, WRENCH_INPUT))
        for part, topic in topics.items():
            subscribe_either(topic.text(), Pose, PoseStamped, partial(self._see, tracker, part))

    def _check(self, robots: RobotPlan) -> None:
        if not robots.cell.matches(self._cell):
            raise InputError("the plan was made for another cell than this node's. Plan again.")
        for skill in robots.skills:
            if skill.kind == "press":
                raise InputError(
                    f"the plan presses {skill.part!r} home, which this node cannot track, since nothing is held. "
                    "Give the part a grasp that lasts to its seat, or list it as preassembled, and plan again."
                )
            if any(isinstance(action, PlannedGrip) and action.inside for action in skill.actions):
                raise InputError(
                    f"the plan grips {skill.part!r} from inside, which the Robotiq driver cannot do. "
                    "Give the part a grasp from outside, and plan again."
                )
        knots = np.vstack([motion.trajectory.positions for skill in robots.skills for motion in skill.motions])
        needed = math.degrees(np.abs(knots - self._arm.home).max())
        if needed + 1 > (limit := self.rsi.settings.correction_limit or KUKA_EXPERIMENTAL.correction_limit):
            raise InputError(
                f"the plan goes {needed:.0f} degrees from the start pose, and the correction limit is {limit:g}. "
                "Raise it on the robot and give correction_limit:=, or lower the cell's `travel`."
            )

    def _grip(self, request: Any) -> dict[str, float]:
        if request.arm != self._arm.name:
            raise InputError(unknown_name("arm", request.arm, self._cell.arms))
        if not 0 <= request.width <= self._arm.gripper.stroke:
            raise InputError(f"give a width from 0 to {self._arm.gripper.stroke:g} m.")
        width = self._gripper.move(request.width)
        self.rsi.fingers[self._arm.gripper.joint] = self._arm.gripper.position(width)
        if self._tracker is not None:
            self._tracker.fingers_moved(
                self._arm, width > request.width + self._arm.gripper.tolerance, self._known(request.load)
            )
        return {"width": width}

    def _observe(self, _: Any) -> dict[str, object]:
        tracker, finger = (
            self._running_tracker(),
            self.rsi.fingers.get(self._arm.gripper.joint, self._arm.gripper.closed),
        )
        holding = tracker.holding() if self._gripper.is_holding else []
        poses = [pose_message(tracker.pose(name)) for name in tracker.parts]
        return {
            "positions": [*self.rsi.hardware.measured, finger],
            "parts": tracker.parts,
            "poses": poses,
            "holding": holding,
        }

    def _put(self, request: Any) -> None:
        for name, at in poses_by_name(self._known(request.parts), request.poses).items():
            self._running_tracker().see(name, at)

    def _known(self, names: list[str]) -> tuple[str, ...]:
        if unknown := [name for name in names if name not in self._running_tracker().parts]:
            raise InputError(unknown_name("part", unknown[0], self._running_tracker().parts))
        return tuple(names)

    def _running_tracker(self) -> PartTracker:
        if self._tracker is None:
            raise InputError("this node has no plan yet. Load one first.")
        return self._tracker

    def _see(self, tracker: PartTracker, part: str, message: Any, frame: str) -> None:
        known, seen = self._frames.get(frame.lstrip("/")), pose_of(message)
        if known is None or not is_rigid(seen):
            cause = unknown_name("fixed link", frame, filter(None, self._frames)) if known is None else "it is no pose."
            rospy.logerr_throttle(10, "The pose of %r is ignored: %s", part, cause)
        else:
            tracker.see(part, known @ seen)


def main() -> None:
    run_node("cell", lambda: KukaCellNode().rsi.spin())
