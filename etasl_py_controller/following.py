"""A trajectory as a moving target for constraints."""

import casadi as ca
import numpy as np

from etasl_py_controller.expressions import Scalar, ScalarLike
from etasl_py_controller.hardware import DEFAULT_PERIOD
from etasl_py_controller.task import Task
from etasl_py_controller.trajectory import Trajectory
from etasl_py_controller.transforms import Array

PACE_RAMP = 1.5  # s from full pace to rest; slow enough to stay on the path


class Follower:
    """Plays a trajectory from the activation of the open group, at `pace` times its own speed.

    `positions` have the trajectory's velocities as their time derivatives. `phase` is the trajectory's own time, and
    `overtime` is how far that is past its end.
    """

    def __init__(
        self, task: Task, trajectory: Trajectory, pace: ScalarLike = 1.0, period: float = DEFAULT_PERIOD
    ) -> None:
        self.trajectory, self._period = trajectory, period
        self._elapsed = self.phase = self._pace = 0.0
        size = trajectory.positions.shape[1]
        sampled = task.probe(ca.vertcat(task.group_time().sx, Scalar(pace).sx), 2 * size + 1, self._sample)
        instant = task.clock - task.clock.frozen()
        self.positions = [Scalar(sampled[index]) + Scalar(sampled[size + index]) * instant for index in range(size)]
        self.overtime = Scalar(sampled[2 * size])

    def _sample(self, arguments: Array, out: Array) -> None:
        elapsed, pace = arguments.tolist()
        pace = min(max(pace, 0.0), 1.0)
        if elapsed < self._period / 2:
            self.phase, self._pace = 0.0, pace
        else:
            step = elapsed - self._elapsed
            self.phase += self._pace * step
            self._pace += min(max(pace - self._pace, -step / PACE_RAMP), step / PACE_RAMP)
        self._elapsed = elapsed
        # The mean velocity over the coming cycle lands exactly on the next position.
        now, then = (self.trajectory.sample(self.phase + ahead)[0] for ahead in (0, self._pace * self._period))
        np.concatenate((now, (then - now) / self._period, (self.phase - self.trajectory.duration,)), out=out)
