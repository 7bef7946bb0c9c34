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
from etasl_py_controller.expressions.values import Scalar
from etasl_py_controller.robot_model.limits import JointLimits
from etasl_py_controller.robot_model.retiming import is_within_limits, retimed
from etasl_py_controller.robot_model.trajectory import Trajectory

GAIN = 10.0  # 1/s
STOPPED_SPEED = 0.01  # rad/s or m/s
MAX_POINTS = 100_000
QUICKEST_RAMP = 0.1  # s from full pace to rest
MAX_LAG = 1e-3  # rad along the path, beyond which the trajectory waits for the robot
CHORD_PLAY = 5e-4  # rad by which points with no velocities may be rounded
FIRST_PIECES = 2  # those that depend on where the robot is when a goal starts
SAME_START = 2e-4  # rad


class Outcome(IntEnum):
    """How a goal ended. The first three values are FollowJointTrajectory's error codes."""

    SUCCESSFUL = 0
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5
    CANCELLED = 1


@dataclass(eq=False)
class Goal:
    """A trajectory to follow, with its tolerances. The robot's state at the start becomes the first knot.

    `times` count from the start, which is `delay` seconds after the goal is submitted.
    """

    times: Array
    positions: Array
    velocities: Array | None
    path_tolerance: Array
    goal_tolerance: Array
    goal_time: float
    delay: float = 0.0
    is_checked: bool = False
    is_too_fast: bool = False
    retimed: Trajectory | None = None
    outcome: Outcome | None = None
    reason: str = ""
    progress: tuple[float, Array, Array] | None = None  # time, desired and actual positions


class TrajectoryController:
    """A `Managed` controller. `submit` and `cancel` may be called from any thread.

    The arm keeps to a goal's path. A goal that is too fast is slowed down, and starts from rest. One that is cancelled
    or fails brakes along its path.
    """

    def __init__(self, robot: Robot, joints: Sequence[str], limits: Mapping[str, JointLimits], period: float) -> None:
        task = Task(robot, joints, limits)
        self.joints, self._limits = tuple(joints), [task.limits[joint] for joint in joints]
        still = Trajectory(np.array([0.0, 1.0]), *np.zeros((2, 2, len(joints))))
        with task.group("follow"):
            pace, variables = task.input("pace", Scalar) * task.speed_override, list(map(task.joint, joints))
            self._follower = Follower(task, still, pace, period, variables, QUICKEST_RAMP, resumes=False)
            errors = (
                task.joint(joint) - target for joint, target in zip(joints, self._follower.positions, strict=True)
            )
            task.add(Relation.zero("trajectory", *errors), gain=GAIN)
        self._controller = Controller(task, period)
        self.positions: Array | None = None
        self.velocities = np.zeros(len(joints))
        self._goals: deque[Goal] = deque()
        self._goal: Goal | None = None  # the one whose path is being followed
        self._next: Goal | None = None
        self._lost = 0.0  # of the trajectory's time, in waiting for the robot
        self.running, self._override = False, 1.0

    def submit(self, goal: Goal) -> None:
        """Queues a goal, which replaces the present one when it starts."""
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
        if (positions := self.positions) is not None:
            self._time(goal, positions)
        self._goals.append(goal)

    def desired(self, seconds: float = 0.0) -> tuple[Array, Array, Array]:
        """Returns the positions, velocities and accelerations that are wanted so many seconds from now."""
        follower, goal, waiting = self._follower, self._goal, next(reversed(self._goals.copy()), self._next)
        if not self.running or self.positions is None:
            raise InputError("the controller is not running. Start it first.")
        if waiting is not None and waiting.outcome is None and seconds > waiting.delay:
            trajectory = waiting.retimed or _from_here(waiting, self.positions, self.velocities, self._limits)
            pace, phase = self._override, (seconds - waiting.delay) * self._override
        elif goal is not None:
            trajectory, pace, phase = follower.trajectory, follower.pace, follower.phase + seconds * follower.pace
        else:
            return self.positions, 0 * self.velocities, 0 * self.velocities
        (positions, velocities), later = trajectory.sample(phase), trajectory.sample(phase + 1e-6)[1]
        return positions, pace * velocities, pace**2 * (later - velocities) / 1e-6

    def cancel(self, goal: Goal) -> None:
        self._end(goal, Outcome.CANCELLED, "it was cancelled")

    def set_speed_override(self, share: float) -> None:
        self._controller.set_speed_override(share)
        self._override = share

    def start(self, velocities: Array) -> None:
        self._controller.start(velocities)
        self.positions, self.velocities, self.running = None, velocities, True

    def step(self, positions: Array) -> Array:
        self.positions = positions
        while self._goals:
            self._end(self._next, Outcome.CANCELLED, "another goal took its place")
            self._next = self._goals.popleft()
        if self._next is not None:
            self._start_when_due(self._next, positions)
        goal = self._goal
        if goal is not None and goal.outcome not in (None, Outcome.SUCCESSFUL):
            self._controller.set_input("pace", 0.0)
            if not self._follower.pace or self._controller.fault is not None:
                self._goal = None
                self._controller.start(self.velocities)
        self.velocities = self._controller.step(positions).copy()
        if goal is not None and goal.outcome is None:
            self._judge(goal, positions)
        if self._goal is not None:
            self._lost += self._follower.hold_back(positions, MAX_LAG)
        return self.velocities

    def _time(self, goal: Goal, positions: Array) -> None:
        """Retimes a goal that is too fast. That takes milliseconds, so it is done ahead, outside the loop."""
        goal.is_too_fast = not is_within_limits(
            _from_here(goal, positions, self.velocities, self._limits), self._limits
        )
        goal.is_checked = True
        if goal.is_too_fast:
            goal.retimed = retimed(_from_here(goal, positions, 0 * self.velocities, self._limits), self._limits)

    def _start_when_due(self, goal: Goal, positions: Array) -> None:
        if goal.outcome is not None:
            self._next = None
            return
        if goal.delay > 0:
            goal.delay -= self._controller.period
            return
        self._end(self._goal, Outcome.CANCELLED, "another goal took its place")
        is_moving = np.abs(self.velocities).max() > STOPPED_SPEED
        # The follower plays at the override, so the first knot's velocity is the robot's, scaled up.
        velocities = self.velocities / max(self._override, 1e-3) if is_moving else 0 * self.velocities
        trajectory = _from_here(goal, positions, velocities, self._limits)
        if goal.is_too_fast or not is_within_limits(
            trajectory, self._limits, FIRST_PIECES if goal.is_checked else None
        ):
            goal.is_too_fast = True
            if is_moving:
                return
            if goal.retimed is None or np.abs(goal.retimed.positions[0] - positions).max() > SAME_START:
                goal.retimed = retimed(trajectory, self._limits)
            trajectory = goal.retimed
        self._goal, self._next, self._lost, self._follower.trajectory = goal, None, 0.0, trajectory
        self._controller.start(self.velocities)
        self._controller.set_input("pace", 1.0)
        self._controller.activate("+follow")

    def halt(self, reason: str) -> None:
        self._drop_goals(Outcome.PATH_TOLERANCE_VIOLATED, reason)
        self.start(np.zeros(len(self.joints)))

    def stop(self) -> None:
        self.running = False
        self._drop_goals(Outcome.CANCELLED, "the controller was stopped")

    def _drop_goals(self, outcome: Outcome, reason: str) -> None:
        self._end(self._goal, outcome, reason)
        self._end(self._next, outcome, reason)
        self._goal = self._next = None
        while self._goals:
            self._end(self._goals.popleft(), outcome, reason)

    def _judge(self, goal: Goal, positions: Array) -> None:
        time, trajectory = self._follower.phase + self._lost, self._follower.trajectory
        desired = trajectory.sample(time)[0]
        goal.progress, errors = (time, desired, positions), np.abs(positions - desired)
        if self._controller.fault is not None:
            self._end(goal, Outcome.PATH_TOLERANCE_VIOLATED, str(self._controller.fault))
        elif time < trajectory.duration:
            if (errors > goal.path_tolerance).any():
                self._end(goal, Outcome.PATH_TOLERANCE_VIOLATED, self._worst(errors, goal.path_tolerance))
        elif (errors <= goal.goal_tolerance).all() and np.abs(self.velocities).max() <= STOPPED_SPEED:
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
    return Trajectory(times, knots, np.vstack([velocities, _corner_velocities(times, knots), 0 * velocities]))


def _corner_velocities(times: Array, knots: Array) -> Array:
    """Returns velocities for the inner knots that keep to the straight lines between them, as ros_control does."""
    # The harmonic mean of the slopes on either side never overshoots a point.
    slopes = np.diff(knots, axis=0) / np.diff(times)[:, None]
    agree = slopes[:-1] * slopes[1:] > 0
    inner = np.where(agree, 2 * slopes[:-1] * slopes[1:] / np.where(agree, slopes[:-1] + slopes[1:], 1), 0)
    chords = slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-18)
    bulge = np.full(len(inner), CHORD_PLAY)
    for side in (slice(None, -1), slice(1, None)):
        across = inner - chords[side] * (inner * chords[side]).sum(axis=1, keepdims=True)
        bulge = np.maximum(bulge, 4 / 27 * np.diff(times)[side] * np.linalg.norm(across, axis=1))
    return inner * (CHORD_PLAY / bulge)[:, None]
