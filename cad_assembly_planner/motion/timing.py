"""Turns joint paths into smooth, time-optimal trajectories with TOPP-RA."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import toppra
from scipy.interpolate import BSpline, CubicSpline

from assembly_base.transforms import Array
from etasl_py_controller.robot_model.limits import JointLimits
from etasl_py_controller.robot_model.trajectory import Trajectory

LIMIT_SHARE = 0.7  # the rest is for the controller's corrections
KNOT_PERIOD = 0.04  # s
GRID_POINTS, LINE_GRID_POINTS = 100, 40
CORNER_SPACINGS = (0.4, 0.15, 0.05)  # rad between the control points that round a corner, widest first
LINE_ACCELERATION = 0.8  # m/s^2 of the tool

Curve = Callable[..., Array]  # (s from 0 to 1, order of derivative) -> joint values


def timed_line(path: Array, limits: Sequence[JointLimits], speed: float, length: float) -> Trajectory:
    """Times joint positions that are evenly spaced over `length` of tool travel, at up to `speed` m/s."""
    travel = np.linspace(0, max(length, 1e-6), len(path))
    # The tool's travel is timed as one more joint.
    curve = CubicSpline(travel / travel[-1], np.column_stack([path, travel]))
    tool = JointLimits(velocity=speed / LIMIT_SHARE, acceleration=LINE_ACCELERATION / LIMIT_SHARE)
    timed = _timed(curve, [*limits, tool], min(max(len(path), LINE_GRID_POINTS), GRID_POINTS))
    return Trajectory(timed.times, timed.positions[:, :-1], timed.velocities[:, :-1])


def timed_transfer(
    corners: Sequence[Array],
    limits: Sequence[JointLimits],
    is_free: Callable[[Array], bool],
    levers: Array,
    step: float,
    are_free: Callable[[Array], bool] | None = None,
) -> list[Trajectory]:
    """Times a path through the joint positions `corners`.

    The arm passes each corner without a stop, if a blend that is checked every `step` metres is free there. There is
    one trajectory from each stop to the next.
    """

    def is_clear(curve: Curve, own: Sequence[Array]) -> bool:
        length = sum(float(np.abs(end - start) @ levers) for start, end in pairwise(own))
        fine = curve(np.linspace(0, 1, 4 * math.ceil(length / step)))
        travelled = np.cumsum(np.abs(np.diff(fine, axis=0)) @ levers)
        checked = fine[1:][np.unique(travelled // (0.75 * step), return_index=True)[1]]
        return are_free(checked) if are_free else all(map(is_free, checked))

    pieces, first = [], 0
    while first < len(corners) - 1:
        runs = ((corners[first : last + 1]) for last in range(len(corners) - 1, first + 1, -1))
        curves = ((_rounded(run, spacing), run) for run in runs for spacing in CORNER_SPACINGS)
        curve, run = next((each for each in curves if is_clear(*each)), (None, corners[first : first + 2]))
        if curve is not None:
            pieces.append(_timed(curve, limits, GRID_POINTS))
        elif not np.allclose(run[0], run[1], rtol=0, atol=1e-7):
            pieces.append(_timed_straight(run[0], run[1], limits))
        first += len(run) - 1
    return pieces


def _rounded(corners: Sequence[Array], spacing: float) -> BSpline:
    """Rounds the corners with a cubic B-spline. It stays in its control points' hull, and so within joint limits."""
    points = [corners[0]]
    for start, end in pairwise(corners):
        points += list(np.linspace(start, end, max(3, math.ceil(float(np.linalg.norm(end - start)) / spacing) + 1))[1:])
    return BSpline(np.r_[0, 0, 0, np.linspace(0, 1, len(points) - 2), 1, 1, 1], np.array(points), 3)


class _Path(toppra.interpolator.AbstractGeometricPath):
    def __init__(self, curve: Curve) -> None:
        self._curve = curve

    def __call__(self, s: Array, order: int = 0) -> Array:
        return self._curve(s, order)

    @property
    def dof(self) -> int:
        return len(self._curve(0.0))

    @property
    def path_interval(self) -> Array:
        return np.array([0.0, 1.0])


def _timed(curve: Curve, limits: Sequence[JointLimits], points: int) -> Trajectory:
    """Finds the fastest timing s(t) of the path q(s), from rest to rest, such that for every joint

    |q'(s) ds/dt| <= v_max
    |q'(s) d2s/dt2 + q''(s) (ds/dt)^2| <= a_max
    """
    speeds, accelerations = _usable_limits(limits)
    constraints = [
        toppra.constraint.JointVelocityConstraint(speeds),
        toppra.constraint.JointAccelerationConstraint(accelerations),
    ]
    grid = _grid(points)
    planner = toppra.algorithm.TOPPRA(constraints, _Path(curve), grid, solver_wrapper="seidel")
    rates = planner.compute_parameterization(0, 0)[1]
    if rates is None and points < GRID_POINTS:
        return _timed(curve, limits, GRID_POINTS)
    return _sampled(curve, grid, rates)


def _timed_straight(start: Array, end: Array, limits: Sequence[JointLimits]) -> Trajectory:
    """Times a straight move with a trapezoidal profile. TOPP-RA is slower, and ill-conditioned on a tiny move."""
    speed, acceleration = 1 / (np.abs(end - start) / _usable_limits(limits)).max(axis=1)
    grid = _grid(GRID_POINTS)
    rates = np.minimum(speed, np.sqrt(2 * acceleration * np.minimum(grid, 1 - grid)))
    return _sampled(CubicSpline((0, 1), (start, end)), grid, rates)


def _usable_limits(limits: Sequence[JointLimits]) -> Array:
    """Returns the joint speeds and accelerations that a plan may use."""
    return LIMIT_SHARE * np.array([(limit.velocity, limit.acceleration) for limit in limits]).T


def _grid(points: int) -> Array:
    """Returns path parameters that are denser at the ends, so that a long, slow move reaches its speed at once."""
    return (1 - np.cos(np.linspace(0, math.pi, points))) / 2


def _sampled(curve: Curve, grid: Array, rates: Array) -> Trajectory:
    arrivals = np.r_[0, np.cumsum(2 * np.diff(grid) / (rates[:-1] + rates[1:]))]
    times = np.linspace(0, arrivals[-1], math.ceil(arrivals[-1] / KNOT_PERIOD) + 1)
    cell = np.minimum(arrivals.searchsorted(times, "right") - 1, len(grid) - 2)
    rate = np.interp(times, arrivals, rates)
    s = np.minimum(grid[cell] + (times - arrivals[cell]) * (rates[cell] + rate) / 2, 1)
    return Trajectory(times, curve(s), curve(s, 1) * rate[:, None])
