"""Enforces position, velocity, acceleration and jerk limits after the QP, which rarely exceeds them."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class AxisLimits(NamedTuple):
    lower: float
    upper: float
    velocity: float
    acceleration: float
    jerk: float


AxisState = tuple[float, float, float]  # position, velocity, acceleration


def advance(state: AxisState, wanted: float, limits: AxisLimits, period: float) -> tuple[AxisState, bool]:
    """Steps an axis towards a wanted velocity. Also returns whether a position limit forced it to brake instead."""
    moved = _track(state, min(max(wanted, -limits.velocity), limits.velocity), limits, period)
    position, velocity, acceleration = moved
    if (velocity > 0 or acceleration > 0) and position + _stopping_distance(
        velocity, acceleration, limits, period
    ) > limits.upper:
        return _track(state, min(max(wanted, -limits.velocity), 0.0), limits, period), wanted > 0
    if (velocity < 0 or acceleration < 0) and position - _stopping_distance(
        -velocity, -acceleration, limits, period
    ) < limits.lower:
        return _track(state, max(min(wanted, limits.velocity), 0.0), limits, period), wanted < 0
    return moved, False


def in_step(
    states: Sequence[AxisState], wanted: Sequence[float], limits: Sequence[AxisLimits], period: float
) -> Sequence[float]:
    """Returns targets with which all axes take as long as the slowest to reach `wanted`, which keeps the direction."""
    seconds = [abs(goal - state[1]) / own.acceleration for state, goal, own in zip(states, wanted, limits, strict=True)]
    if (longest := max(seconds)) <= 2 * period:
        return wanted
    slowest = seconds.index(longest)
    velocity, goal = states[slowest][1], wanted[slowest]
    share = max((_track(states[slowest], goal, limits[slowest], period)[1] - velocity) / (goal - velocity), 0.0)
    targets = []
    for (_, velocity, _), goal, own in zip(states, wanted, limits, strict=True):
        # The gap at which `_track` asks for this axis's share of the acceleration.
        acceleration, jerk_step = share * abs(goal - velocity) / period, min(own.jerk * period, 2 * own.acceleration)
        steps = acceleration // jerk_step
        gap = period * (steps + 1) * (acceleration - jerk_step * steps / 2)
        targets.append(min(max(goal, velocity - gap), velocity + gap))
    targets[slowest] = wanted[slowest]
    return targets


def _track(state: AxisState, target: float, limits: AxisLimits, period: float) -> AxisState:
    """Steps towards a target velocity, such that a jerk-limited ramp to zero acceleration ends exactly at it."""
    position, velocity, previous = state
    gap, jerk_step = abs(target - velocity), min(limits.jerk * period, 2 * limits.acceleration)
    if gap < 1e-12 and abs(previous) <= jerk_step:
        return position + target * period, target, 0.0
    ramp_steps = int(math.sqrt(0.25 + 2 * gap / (jerk_step * period)) - 0.5)
    wanted = min(gap / (period * (ramp_steps + 1)) + jerk_step * ramp_steps / 2, limits.acceleration)
    acceleration = min(max(wanted if target > velocity else -wanted, previous - jerk_step), previous + jerk_step)
    velocity += acceleration * period
    return position + velocity * period, velocity, acceleration


def _stopping_distance(velocity: float, acceleration: float, limits: AxisLimits, period: float) -> float:
    """An upper bound on the distance still covered in the positive direction."""
    peak = max(velocity + max(acceleration, 0.0) ** 2 / (2 * limits.jerk), 0.0)
    ramp = min(limits.acceleration / limits.jerk, math.sqrt(peak / limits.jerk))
    return peak * (peak / (2 * limits.acceleration) + max(acceleration, 0.0) / limits.jerk + ramp + period)
