"""Slows a trajectory down where it exceeds the joint limits, and keeps its path.

With s as the trajectory's own time, and x = (ds/dt)^2 at most 1, each joint needs

    |q'(s)| sqrt(x) <= v_max
    |q''(s) x + q'(s) x'(s) / 2| <= a_max

A backward pass finds the largest x from which all that follows can be met, and a forward pass the largest that can be
reached. Unlike a time-optimal timing, this leaves alone what is slow enough already, pauses included.
"""

from collections.abc import Sequence

import numpy as np

from assembly_base.transforms import Array
from etasl_py_controller.robot_model.limits import JointLimits
from etasl_py_controller.robot_model.trajectory import Trajectory

SPEED_SHARE, ACCELERATION_SHARE = 0.95, 0.7  # of the limits, once retimed; the rest is for feedback
ROUNDING = 1.001  # a trajectory that was timed for these very limits passes
CELLS, CELLS_PER_PIECE = 1500, (4, 200)


def is_within_limits(trajectory: Trajectory, limits: Sequence[JointLimits], pieces: int | None = None) -> bool:
    """Whether the trajectory ends at rest, and keeps the limits in its first `pieces`, or all."""
    knots = slice(None if pieces is None else pieces + 1)
    _, _, velocities, accelerations = _sampled(Trajectory(*(values[knots] for values in vars(trajectory).values())), 8)
    top_speeds, top_accelerations = ROUNDING * np.array([(limit.velocity, limit.acceleration) for limit in limits]).T
    ends_at_rest = (np.abs(trajectory.velocities[-1]) <= 1e-3 * top_accelerations).all()
    return bool(
        ends_at_rest and (np.abs(velocities) <= top_speeds).all() and (np.abs(accelerations) <= top_accelerations).all()
    )


def retimed(trajectory: Trajectory, limits: Sequence[JointLimits]) -> Trajectory:
    """Returns the same path, from rest to rest, nowhere faster than before and everywhere within the limits."""
    count = int(np.clip(CELLS // (len(trajectory.times) - 1), *CELLS_PER_PIECE))
    times, positions, velocities, accelerations = _sampled(trajectory, count)
    steps, size = np.diff(times, axis=1).reshape(-1, 1), len(limits)
    slopes, bends = (
        np.stack([values[:, :-1].reshape(-1, size), values[:, 1:].reshape(-1, size)])
        for values in (velocities, accelerations)
    )
    top_speeds = SPEED_SHARE * np.array([limit.velocity for limit in limits])
    top = ACCELERATION_SHARE * np.minimum([limit.acceleration for limit in limits], 1e9)
    slope, along = np.abs(slopes).max(axis=0) + 1e-12, bends * np.where(slopes.sum(axis=0) < 0, -1, 1)
    caps = np.minimum((top_speeds / slope) ** 2, top / (np.abs(bends).max(axis=0) + 1e-12)).min(axis=1, initial=1.0)
    squares = np.minimum(np.r_[caps, 1.0], np.r_[1.0, caps]).tolist()
    for end in (0, -1):
        squares[end] *= not trajectory.velocities[end].any()

    gains = (2 * steps * top / slope).tolist()
    against = (np.maximum(-along.min(axis=0), 0), np.maximum(along.max(axis=0), 0))
    braking, speeding = ((1 + 2 * steps * bend / slope).tolist() for bend in against)
    for cell in reversed(range(len(caps))):
        bounds = ((squares[cell + 1] + gain) / loss for gain, loss in zip(gains[cell], braking[cell], strict=True))
        squares[cell] = min(squares[cell], *bounds)
    for cell in range(len(caps)):
        bounds = ((squares[cell] + gain) / loss for gain, loss in zip(gains[cell], speeding[cell], strict=True))
        squares[cell + 1] = min(squares[cell + 1], *bounds)

    rates = np.sqrt(squares)
    arrivals = trajectory.times[0] + np.r_[0.0, np.cumsum(2 * steps[:, 0] / (rates[:-1] + rates[1:]))]
    knots, tangents = (
        np.vstack([values[:, :-1].reshape(-1, size), values[-1, -1]]) for values in (positions, velocities)
    )
    return Trajectory(arrivals, knots, tangents * rates[:, None])


def _sampled(trajectory: Trajectory, count: int) -> tuple[Array, Array, Array, Array]:
    """Returns times, positions, velocities and accelerations at `count` + 1 even steps through each piece."""
    spans = np.diff(trajectory.times)[:, None, None]
    start, chord = trajectory.positions[:-1, None], np.diff(trajectory.positions, axis=0)[:, None] / spans
    first, last = trajectory.velocities[:-1, None], trajectory.velocities[1:, None]
    square, cube = (3 * chord - 2 * first - last) / spans, (first + last - 2 * chord) / spans**2
    t = spans * np.linspace(0, 1, count + 1)[None, :, None]
    return (
        trajectory.times[:-1, None] + t[..., 0],
        start + t * (first + t * (square + t * cube)),
        first + t * (2 * square + 3 * t * cube),
        2 * square + 6 * t * cube,
    )
