"""The last word on position, velocity, acceleration and jerk. The QP keeps inside these, so it rarely has to act."""

import math
from typing import NamedTuple


class AxisLimits(NamedTuple):
    lower: float
    upper: float
    velocity: float
    acceleration: float
    jerk: float


AxisState = tuple[float, float, float]  # position, velocity, acceleration


def advance(state: AxisState, wanted: float, limits: AxisLimits, period: float) -> tuple[AxisState, bool]:
    """One cycle towards a wanted velocity, and whether an end of the range forced it to brake instead."""
    moved = _track(state, min(max(wanted, -limits.velocity), limits.velocity), limits, period)
    position, velocity, acceleration = moved
    if (velocity > 0 or acceleration > 0) and position + _stopping(
        velocity, acceleration, limits, period
    ) > limits.upper:
        return _track(state, min(max(wanted, -limits.velocity), 0.0), limits, period), wanted > 0
    if (velocity < 0 or acceleration < 0) and position - _stopping(
        -velocity, -acceleration, limits, period
    ) < limits.lower:
        return _track(state, max(min(wanted, limits.velocity), 0.0), limits, period), wanted < 0
    return moved, False


def _track(state: AxisState, target: float, limits: AxisLimits, period: float) -> AxisState:
    """Takes the acceleration from which steps of jerk * period, down to zero, end exactly at the target velocity."""
    position, velocity, previous = state
    gap, notch = abs(target - velocity), min(limits.jerk * period, 2 * limits.acceleration)
    if gap < 1e-12 and abs(previous) <= notch:
        return position + target * period, target, 0.0
    notches = int(math.sqrt(0.25 + 2 * gap / (notch * period)) - 0.5)
    wanted = min(gap / (period * (notches + 1)) + notch * notches / 2, limits.acceleration)
    acceleration = min(max(wanted if target > velocity else -wanted, previous - notch), previous + notch)
    velocity += acceleration * period
    return position + velocity * period, velocity, acceleration


def _stopping(velocity: float, acceleration: float, limits: AxisLimits, period: float) -> float:
    """An upper bound on the distance still covered in the positive direction."""
    peak = max(velocity + max(acceleration, 0.0) ** 2 / (2 * limits.jerk), 0.0)
    ramp = min(limits.acceleration / limits.jerk, math.sqrt(peak / limits.jerk))
    return peak * (peak / (2 * limits.acceleration) + max(acceleration, 0.0) / limits.jerk + ramp + period)
