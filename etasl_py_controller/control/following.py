"""Turns a joint trajectory into a moving target for constraints."""

import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from assembly_base.transforms import Array
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.control.hardware import DEFAULT_PERIOD
from etasl_py_controller.expressions.values import Scalar, ScalarLike
from etasl_py_controller.robot_model.trajectory import Pieces, Trajectory

PACE_RAMP = 1.5  # s from full pace to rest, unless the acceleration limits need longer
PACE_ACCELERATION_SHARE = 0.8  # of those limits, for the trajectory and its change of pace together
AT_START = 0.03  # rad; what a part that lies a few millimetres off explains


class Follower:
    """Plays a trajectory from the activation of the open group, at `pace` times its own speed.

    `positions` have the trajectory's velocities as their time derivatives. `phase` is the trajectory's own time, and
    `overtime` is how far that is past its end. If `joints` are given, a motion that `resumes` starts at the nearest
    point of the path. `trajectory` may be replaced by one for the same joints before the group starts.

    The pace changes by at most 1 in `ramp` seconds, and within the acceleration limits of `joints`. So a lower speed
    override slows the arm along its path.
    """

    def __init__(
        self,
        task: Task,
        trajectory: Trajectory,
        pace: ScalarLike = 1.0,
        period: float = DEFAULT_PERIOD,
        joints: Sequence[Scalar] = (),
        ramp: float = PACE_RAMP,
        resumes: bool = True,
    ) -> None:
        self.trajectory, self._pieces, self._period = trajectory, Pieces(trajectory), period
        self._elapsed = self.phase = self.pace = 0.0
        self._ramp, self.resumes = ramp, resumes
        self._accelerations = [
            PACE_ACCELERATION_SHARE * task.limits[name].acceleration
            for joint in joints
            for name, variable in task.joints.items()
            if ca.depends_on(joint.sx, variable.symbol)
        ]
        size = trajectory.positions.shape[1]
        arguments = ca.vertcat(task.group_time().sx, Scalar(pace).sx, *(joint.sx for joint in joints))
        sampled = task.probe(arguments, 2 * size + 2, self._sample)
        instant = task.clock - task.clock.frozen()
        self.positions = [Scalar(sampled[index]) + Scalar(sampled[size + index]) * instant for index in range(size)]
        self.overtime = Scalar(sampled[2 * size])
        task.allow_speed(Scalar(sampled[2 * size + 1]))

    def hold_back(self, positions: Array, lag: float) -> float:
        """Waits for joints that trail by more than `lag` along the path. Returns the trajectory's time that is lost."""
        targets, tangent = self._pieces.position(self.phase), [v for v, _ in self._pieces.derivatives(self.phase)]
        if (speed := math.hypot(*tangent)) < 1e-9:
            return 0.0
        behind = sum((goal - at) * v for goal, at, v in zip(targets, positions.tolist(), tangent, strict=True)) / speed
        lost = min(max(behind - lag, 0.0) / speed, self.pace * self._period)
        self.phase -= lost
        return lost

    def _nearest(self, joints: Array) -> float:
        if not (self.resumes and len(joints)) or np.abs(joints - self.trajectory.positions[0]).max() < AT_START:
            return 0.0
        starts, spans = self.trajectory.positions[:-1], np.diff(self.trajectory.positions, axis=0)
        shares = np.clip(((joints - starts) * spans).sum(axis=1) / ((spans**2).sum(axis=1) + 1e-18), 0, 1)
        piece = int(np.linalg.norm(starts + shares[:, None] * spans - joints, axis=1).argmin())
        return float(np.interp(shares[piece], (0, 1), self.trajectory.times[piece : piece + 2]))

    def _sample(self, arguments: Array, out: Array) -> None:
        elapsed, pace = arguments[:2].tolist()
        pace = min(max(pace, 0.0), 1.0)
        if elapsed < self._period / 2:
            self._pieces = Pieces(self.trajectory)
            self.phase = self._nearest(arguments[2:])
            self.pace = 0.0 if self.phase else pace
        else:
            step = elapsed - self._elapsed
            self.phase += self.pace * step
            if pace != self.pace:
                change = step * self._pace_rate(math.copysign(1.0, pace - self.pace))
                self.pace = min(max(pace, self.pace - change), self.pace + change)
        self._elapsed = elapsed
        # The mean velocity over the coming cycle lands exactly on the next position.
        pieces = self._pieces
        now, then = pieces.position(self.phase), pieces.position(self.phase + self.pace * self._period)
        velocities = [(after - before) / self._period for before, after in zip(now, then, strict=True)]
        out[:] = [*now, *velocities, self.phase - pieces.end, self.pace]

    def _pace_rate(self, sense: float) -> float:
        """Returns how fast the pace p may rise or fall now. A joint's acceleration is q'' p^2 + q' dp/dt."""
        rate, derivatives = 1 / self._ramp, self._pieces.derivatives(self.phase)
        for (slope, bend), limit in zip(derivatives, self._accelerations, strict=False):
            if slope:
                rate = min(rate, (limit - math.copysign(1.0, sense * slope) * bend * self.pace**2) / abs(slope))
        return max(rate, 0.0)
