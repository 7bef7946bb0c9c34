"""Follows a path that bends or turns, or pushes a part home with the fingertips, and yields to what it meets.

The planned path shifts sideways as the walls press the part. Where it stalls, the part searches across its way.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from assembly_base.transforms import Array, apply, basis_around, invert, rotation_vector, unit
from assembly_executive.force_control.compliance import CompliantTool, limited, past
from assembly_executive.force_control.endings import (
    DROP,
    OVERLOAD,
    OVERTRAVEL,
    PRESSING_SHARE,
    RESTING_FORCE,
    STRAY,
    UNCERTAINTY,
    Velocity,
)
from assembly_executive.force_control.preparing import has_tared
from assembly_executive.force_control.spiral_search import SpiralSearch
from assembly_executive.force_control.straight.feed import FREE_ACCELERATION, SLIDING
from cad_assembly_planner.model.physics import INSERTION_FORCE

STALLED_SHARE, STALL_TIME = 0.85, 0.25  # of the force, and s
SEARCH_PITCH, FARTHEST = 4e-4, 3e-3  # m
RELAX_TIME = 0.15  # s


@dataclass(frozen=True, eq=False)
class Way:
    """The tool's planned `poses`. A turn counts as the way that it makes at the part's `radius`.

    The part meets up to `resistance`. If it `has_stop`, it goes on until it feels that. One that `is_pushed` is not
    held, so that a search would only slide over it.
    """

    poses: Array
    radius: float
    resistance: float
    has_stop: bool
    is_pushed: bool


class PathStrategy:
    """The tool's seat is the last of the poses. The path begins wherever the tool is."""

    def __init__(self, way: Way, tool: CompliantTool, pivot: Array) -> None:
        self._way = way
        self._tool = tool
        self.tools = [tool]
        moved = way.poses @ invert(way.poses[-1])
        points, rotations = np.array([apply(at, pivot) for at in moved]), moved[:, :3, :3]
        turns = np.array([rotation_vector(b @ a.T) for a, b in pairwise(rotations)])
        lengths = np.hypot(np.linalg.norm(np.diff(points, axis=0), axis=1), way.radius * np.linalg.norm(turns, axis=1))
        kept = lengths > 1e-7
        self._tangents = np.hstack([np.diff(points, axis=0), turns])[kept] / lengths[kept, None]
        self._ends = np.cumsum(lengths[kept])
        self._done, self._speed, self._pace = 0.0, 0.0, 1.0
        self._shift, self._searched_at = np.zeros(3), -math.inf
        self._spiral: SpiralSearch | None = None
        self._push = INSERTION_FORCE + PRESSING_SHARE * way.resistance
        self.ending = "" if len(self._ends) else "done"
        self._enter(self._tare)

    def step(self, pace: float) -> list[Array]:
        self._pace = pace
        self._clock += self._tool.period * pace
        is_too_much = self._state != self._tare and math.hypot(*self._tool.force) > OVERLOAD + self._push
        if is_too_much or math.hypot(*self._shift) > STRAY:
            self.ending = "jammed"
        return [self._tool.twist(*self._state())]

    def _enter(self, state: Callable[[], Velocity]) -> None:
        self._state, self._clock = state, 0.0

    def _tare(self) -> Velocity:
        if has_tared(self.tools, self._clock):
            self._enter(self._advance)
        return np.zeros(3), np.zeros(3)

    def _advance(self) -> Velocity:
        tool, left = self._tool, float(self._ends[-1]) - self._done
        self._clock *= self._resistance > STALLED_SHARE * self._push
        if self._clock > STALL_TIME:
            self._stalled(left)
        elif left < 1e-5 and not self._way.has_stop:
            self._enter(self._relax)
        elif left < -OVERTRAVEL:
            self.ending = "unstopped"
        linear, angular = self._onwards(self._push)
        across = tool.force - (tool.force @ (ahead := self._ahead)) * ahead
        yielding = np.zeros(3) if self._way.is_pushed else tool.gains.linear * past(across, RESTING_FORCE / 3)
        self._shift += yielding * tool.period
        return linear + yielding, angular

    def _stalled(self, left: float) -> None:
        if left < (UNCERTAINTY if self._way.has_stop else DROP):
            self._enter(self._relax)
        elif self._way.is_pushed or self._done < self._searched_at + DROP or not self._ahead.any():
            self.ending = "jammed"
        else:
            self._tool.head_along(self._ahead, basis_around(self._ahead)[:, :2].T)
            self._searched_at, self._spiral = self._done, None
            self._enter(self._search)

    def _search(self) -> Velocity:
        spiral = self._spiral = self._spiral or SpiralSearch(self._tool, SEARCH_PITCH, 0.0)
        sideways, (linear, angular) = spiral.step(self._pace), self._onwards(INSERTION_FORCE / 2)
        self._shift += sideways * self._tool.period
        if self._done > self._searched_at + DROP or spiral.is_enclosed:
            self._enter(self._advance)
        elif spiral.radius > FARTHEST:
            self.ending = "missed"
        return linear + sideways, angular

    def _relax(self) -> Velocity:
        if self._resistance < RESTING_FORCE or self._clock > RELAX_TIME * self._tool.gains.lag / 0.02:
            self.ending = "done"
        speed = self._tool.gains.linear * min(RESTING_FORCE - self._resistance, 0.0)
        return speed * self._tangent[:3], speed * self._tangent[3:]

    @property
    def _tangent(self) -> Array:
        return self._tangents[min(int(np.searchsorted(self._ends, self._done)), len(self._ends) - 1)]

    @property
    def _ahead(self) -> Array:
        """The direction in which the part moves, or zeros while it mostly turns."""
        return unit(self._tangent[:3]) if math.hypot(*self._tangent[:3]) > 0.5 else np.zeros(3)

    @property
    def _resistance(self) -> float:
        return -float(self._tool.force @ self._tangent[:3] + self._tool.torque @ self._tangent[3:])

    def _onwards(self, push: float) -> Velocity:
        gains, tangent, left = self._tool.gains, self._tangent, float(self._ends[-1]) - self._done
        free = gains.speed * (SLIDING if left > UNCERTAINTY else 1.0)
        free = free if self._way.has_stop else min(free, 0.4 / gains.lag * left + 2e-4)
        self._speed = min(free * self._pace, self._speed + FREE_ACCELERATION * self._tool.period)
        unloaded = 1 - min(max(self._resistance / (0.6 * push), 0.0), 1.0)
        speed = min(
            self._speed, gains.linear * (push * min(4 * self._pace, 1) - self._resistance) + unloaded * self._speed
        )
        self._done += speed * self._tool.period
        return speed * tangent[:3], limited(speed * tangent[3:], 1.0)
