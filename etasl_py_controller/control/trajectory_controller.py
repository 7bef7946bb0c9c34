"""Follows joint trajectories from a planner such as MoveIt, through the QP and so within the limits."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from assembly_base.errors import InputError
from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller.constraints.relations import Relation
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.control.controller import Controller
from etasl_py_controller.control.following import Follower
from etasl_py_controller.robot_model.limits import JointLimits
from etasl_py_controller.robot_model.trajectory import Trajectory

GAIN = 10.0  # 1/s
STOPPED_SPEED = 0.01  # rad/s or m/s
MAX_POINTS = 100_000


class Outcome(IntEnum):
    """How a goal ended. The first three values are FollowJointTrajectory's error codes."""

    SUCCESSFUL = 0
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5
    CANCELLED = 1


@dataclass(eq=False)
class Goal:
    """A trajectory to follow, with its tolerances. The robot's state at the start becomes the first knot."""

    times: Array
    positions: Array
    velocities: Array | None
    path_tolerance: Array
    goal_tolerance: Array
    goal_time: float
    outcome: Outcome | None = None
    reason: str = ""
    progress: tuple[float, Array, Array] | None = None  # time, desired and actual positions


class TrajectoryController:
    """A `Managed` controller. `submit` and `cancel` may be called from any thread."""

    def __init__(self, robot: Robot, joints: Sequence[str], limits: Mapping[str, JointLimits], period: float) -> None:
        task = Task(robot, joints, limits)
        self.joints, self._limits = tuple(joints), [task.limits[joint] for joint in joints]
        still = Trajectory(np.array([0.0, 1.0]), *np.zeros((2, 2, len(joints))))
        with task.group("follow"):
            self._follower = Follower(task, still, task.speed_override, period)
            errors = (
                task.joint(joint) - target for joint, target in zip(joints, self._follower.positions, strict=True)
            )
            task.add(Relation.zero("trajectory", *errors), gain=GAIN)
        self._controller = Controller(task, period)
        self._velocities = np.zeros(len(joints))
        self._goals: deque[Goal] = deque()
        self._goal: Goal | None = None
        self.running = False

    def submit(self, goal: Goal) -> None:
        """Queues a goal, which replaces the present one in the next cycle."""
        if not self.running:
            raise InputError("the controller is not running. Start it first.")
        arrays = (goal.times, goal.positions, goal.times if goal.velocities is None else goal.velocities)
        if not 0 < len(goal.times) <= MAX_POINTS or not all(np.isfinite(array).all() for array in arrays):
            raise InputError(f"give 1 to {MAX_POINTS} points, of finite numbers.")
        if (np.diff(goal.times) <= 0).any():
            raise InputError("the points' times do not rise. Give each a later time than the one before.")
        for joint, limits, positions in zip(self.joints, self._limits, goal.positions.T, strict=True):
            if positions.min() < limits.lower - 1e-6 or positions.max() > limits.upper + 1e-6:
                raise InputError(f"the trajectory takes {joint!r} outside its limits. Plan it within them.")
        self._goals.append(goal)

    def cancel(self, goal: Goal) -> None:
        self._end(goal, Outcome.CANCELLED, "it was cancelled")

    def set_speed_override(self, share: float) -> None:
        self._controller.set_speed_override(share)

    def start(self, velocities: Array) -> None:
        self._controller.start(velocities)
        self._velocities, self.running = velocities, True

    def step(self, positions: Array) -> Array:
        while self._goals:
            self._end(self._goal, Outcome.CANCELLED, "another goal took its place")
            self._goal = self._goals.popleft()
            self._follower.trajectory = _from_here(self._goal, positions, self._velocities, self._limits)
            self._controller.start(self._velocities)
            self._controller.activate("+follow")
        if self._goal is not None and self._goal.outcome not in (None, Outcome.SUCCESSFUL):
            self._goal = None
            self._controller.start(self._velocities)
        self._velocities = self._controller.step(positions).copy()
        if self._goal is not None and self._goal.outcome is None:
            self._judge(self._goal, positions)
        return self._velocities

    def halt(self, reason: str) -> None:
        self._drop_goals(Outcome.PATH_TOLERANCE_VIOLATED, reason)
        self.start(np.zeros(len(self.joints)))

    def stop(self) -> None:
        self.running = False
        self._drop_goals(Outcome.CANCELLED, "the controller was stopped")

    def _drop_goals(self, outcome: Outcome, reason: str) -> None:
        self._end(self._goal, outcome, reason)
        self._goal = None
        while self._goals:
            self._end(self._goals.popleft(), outcome, reason)

    def _judge(self, goal: Goal, positions: Array) -> None:
        time, trajectory = self._follower.phase, self._follower.trajectory
        desired = trajectory.sample(time)[0]
        goal.progress, errors = (time, desired, positions), np.abs(positions - desired)
        if self._controller.fault is not None:
            self._end(goal, Outcome.PATH_TOLERANCE_VIOLATED, str(self._controller.fault))
        elif time < trajectory.duration:
            if (errors > goal.path_tolerance).any():
                self._end(goal, Outcome.PATH_TOLERANCE_VIOLATED, self._worst(errors, goal.path_tolerance))
        elif (errors <= goal.goal_tolerance).all() and np.abs(self._velocities).max() <= STOPPED_SPEED:
            self._end(goal, Outcome.SUCCESSFUL, "")
        elif time > trajectory.duration + goal.goal_time:
            self._end(goal, Outcome.GOAL_TOLERANCE_VIOLATED, self._worst(errors, goal.goal_tolerance))

    def _worst(self, errors: Array, tolerances: Array) -> str:
        index = int((errors - np.minimum(tolerances, 1e9)).argmax())
        return f"{self.joints[index]!r} is off by {errors[index]:.4g}"

    @staticmethod
    def _end(goal: Goal | None, outcome: Outcome, reason: str) -> None:
        if goal is not None and goal.outcome is None:
            goal.reason, goal.outcome = reason, outcome


def _from_here(goal: Goal, positions: Array, velocities: Array, limits: Sequence[JointLimits]) -> Trajectory:
    """Returns the goal's trajectory, starting from the robot's present state.

    Points whose time has passed are left out. If all have passed, the last is reached as soon as the limits allow.
    """
    ahead = goal.times > 1e-6
    if not ahead.any():
        distances = np.abs(goal.positions[-1] - positions)
        needs = (
            max(2 * d / j.velocity, math.sqrt(8 * d / j.acceleration)) for d, j in zip(distances, limits, strict=True)
        )
        knots = np.array([positions, goal.positions[-1]])
        return Trajectory(np.array([0.0, max(*needs, 0.01)]), knots, np.array([velocities, 0 * velocities]))
    times, knots = np.r_[0.0, goal.times[ahead]], np.vstack([positions, goal.positions[ahead]])
    if goal.velocities is not None:
        return Trajectory(times, knots, np.vstack([velocities, goal.velocities[ahead]]))
    # The harmonic mean of the slopes on either side never overshoots a point.
    slopes = np.diff(knots, axis=0) / np.diff(times)[:, None]
    agree = slopes[:-1] * slopes[1:] > 0
    inner = np.where(agree, 2 * slopes[:-1] * slopes[1:] / np.where(agree, slopes[:-1] + slopes[1:], 1), 0)
    return Trajectory(times, knots, np.vstack([velocities, inner, 0 * velocities]))
