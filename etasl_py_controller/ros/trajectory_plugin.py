"""Offers a trajectory controller through the FollowJointTrajectory action and the `command` topic."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import actionlib
import numpy as np
import rospy
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from assembly_base.errors import InputError
from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller.control.manager import ControllerManager
from etasl_py_controller.control.trajectory_controller import Goal, Outcome, TrajectoryController
from etasl_py_controller.ros.nodes import parameter
from etasl_py_controller.ros.plugin import Plugin, claimed_joints
from etasl_py_controller.ros.wire import control_msg, control_srv

DEFAULT_GOAL_TOLERANCE = 0.01
FEEDBACK_INTERVAL = 0.05  # s
STATE_RATE = 50.0  # Hz
Result = control_msg.FollowJointTrajectoryResult


class _Refusal(InputError):
    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


class TrajectoryPlugin(Plugin):
    def __init__(self, name: str, manager: ControllerManager, robot: Robot) -> None:
        super().__init__(name)
        self.joints = claimed_joints(name, manager)
        self._controller = TrajectoryController(robot, self.joints, manager.limits, manager.hardware.period)
        self._path_tolerance, self._goal_tolerance = (
            np.array([parameter(f"{name}/constraints/{joint}/{key}", 0).number() or unset for joint in self.joints])
            for key, unset in (("trajectory", math.inf), ("goal", DEFAULT_GOAL_TOLERANCE))
        )
        self._goal_time = parameter(f"{name}/constraints/goal_time", 0).number() or math.inf
        self._handles: dict[Goal, Any] = {}
        self._latest: Goal | None = None
        self._feedback_time = self._state_due = 0.0
        self._state_interval = 1 / parameter(f"{name}/state_publish_rate", STATE_RATE).positive()
        self._states = self.advertise(f"{name}/state", control_msg.JointTrajectoryControllerState, 1)
        self.endpoints.append(rospy.Service(f"{name}/query_state", control_srv.QueryTrajectoryState, self._query))
        action = control_msg.FollowJointTrajectoryAction
        self._server = actionlib.ActionServer(
            f"{name}/follow_joint_trajectory", action, self._accept, self._cancel, False
        )
        self._server.start()
        server = self._server
        self.endpoints += [
            server.goal_sub,
            server.cancel_sub,
            server.status_pub,
            server.result_pub,
            server.feedback_pub,
        ]
        self.endpoints.append(rospy.Subscriber(f"{name}/command", JointTrajectory, self._command, queue_size=1))

    def start(self, velocities: Array) -> None:
        self._controller.start(velocities)

    def step(self, positions: Array) -> Array:
        return self._controller.step(positions)

    def halt(self, reason: str) -> None:
        self._controller.halt(reason)

    def stop(self) -> None:
        self._controller.stop()

    def set_speed_override(self, share: float) -> None:
        self._controller.set_speed_override(share)

    def close(self) -> None:
        self.publish()
        self._server.started = False
        if timer := getattr(self._server, "status_timer", None):
            getattr(timer, "shutdown", lambda: None)()
        super().close()

    def publish(self) -> None:
        if (now := time.monotonic()) >= self._state_due and self._states.get_num_connections():
            self._state_due = max(self._state_due + self._state_interval, now)
            with suppress(InputError):  # it is not running
                self._publish_state()
        for goal, handle in list(self._handles.items()):
            if goal.outcome is not None and self._handles.pop(goal, None):
                ends = {Outcome.SUCCESSFUL: handle.set_succeeded, Outcome.CANCELLED: handle.set_canceled}
                ends.get(goal.outcome, handle.set_aborted)(Result(min(int(goal.outcome), 0), goal.reason), goal.reason)
            elif goal.progress is not None and abs(goal.progress[0] - self._feedback_time) >= FEEDBACK_INTERVAL:
                self._feedback_time, desired, actual = goal.progress
                feedback = control_msg.FollowJointTrajectoryFeedback(joint_names=self.joints)
                feedback.header.stamp = rospy.Time.now()
                feedback.desired.positions, feedback.actual.positions = desired, actual
                feedback.error.positions = desired - actual
                handle.publish_feedback(feedback)

    def _publish_state(self) -> None:
        actual, actual_velocities = self._controller.positions, self._controller.velocities
        positions, velocities, accelerations = self._controller.desired()
        if actual is None:
            return
        state = control_msg.JointTrajectoryControllerState(joint_names=self.joints)
        state.header.stamp = rospy.Time.now()
        state.desired = JointTrajectoryPoint(positions=positions, velocities=velocities, accelerations=accelerations)
        state.actual = JointTrajectoryPoint(positions=actual, velocities=actual_velocities)
        state.error = JointTrajectoryPoint(positions=positions - actual, velocities=velocities - actual_velocities)
        self._states.publish(state)

    def _query(self, request: Any) -> tuple[object, ...]:
        try:
            return self.joints, *self._controller.desired((request.time - rospy.Time.now()).to_sec())
        except InputError as error:
            raise rospy.ServiceException(str(error)) from None

    def _accept(self, handle: Any) -> None:
        try:
            goal = self._submit(handle.get_goal())
        except InputError as error:
            handle.set_rejected(Result(getattr(error, "code", Result.INVALID_GOAL), str(error)), str(error))
            return
        handle.set_accepted()
        if goal is None:
            handle.set_succeeded(Result())
        else:
            self._handles[goal] = handle

    def _cancel(self, handle: Any) -> None:
        for goal, known in list(self._handles.items()):
            if known == handle:
                self._controller.cancel(goal)

    def _command(self, trajectory: Any) -> None:
        try:
            self._submit(control_msg.FollowJointTrajectoryGoal(trajectory=trajectory))
        except InputError as error:
            rospy.logerr("%s/command: %s", self.name, error)

    def _submit(self, request: Any) -> Goal | None:
        """Submits a goal. A trajectory with no points stops the robot, and gives None."""
        if not request.trajectory.points:
            if self._latest is not None:
                self._controller.cancel(self._latest)
            return None
        stamp = request.trajectory.header.stamp
        start = 0.0 if stamp.is_zero() else (stamp - rospy.Time.now()).to_sec()
        goal = Goal(
            *self._points(request.trajectory, min(start, 0.0)),
            self._tolerances(request.path_tolerance, self._path_tolerance),
            self._tolerances(request.goal_tolerance, self._goal_tolerance),
            request.goal_time_tolerance.to_sec() or self._goal_time,
            max(start, 0.0),
        )
        self._controller.submit(goal)
        self._latest = goal
        return goal

    def _points(self, trajectory: Any, start: float) -> tuple[Array, Array, Array | None]:
        if sorted(trajectory.joint_names) != sorted(self.joints):
            raise _Refusal(Result.INVALID_JOINTS, f"name exactly these joints: {', '.join(self.joints)}.")
        order, points = [trajectory.joint_names.index(joint) for joint in self.joints], trajectory.points
        if any(len(p.positions) != len(order) or len(p.velocities) not in (0, len(order)) for p in points):
            raise InputError("give each point one position for each joint, and as many velocities or none.")
        times = start + np.array([point.time_from_start.to_sec() for point in points])
        if start < 0 and times[-1] < 0:
            raise _Refusal(Result.OLD_HEADER_TIMESTAMP, "the whole trajectory lies in the past. Stamp it 0, for now.")
        positions = np.array([point.positions for point in points])[:, order]
        if not all(point.velocities for point in points):
            return times, positions, None
        return times, positions, np.array([point.velocities for point in points])[:, order]

    def _tolerances(self, given: Sequence[Any], defaults: Array) -> Array:
        asked = {tolerance.name: tolerance.position for tolerance in given}
        values = np.array([asked.get(joint, 0.0) for joint in self.joints])
        return np.where(values < 0, math.inf, np.where(values > 0, values, defaults))
