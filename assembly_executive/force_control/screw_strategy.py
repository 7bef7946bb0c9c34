"""Brings a screw on its bit to the mouth of its thread by feel.

It goes in until it is about there, and searches on a spiral wherever it lands on a rim. The mouth of a thread is too
shallow to be felt, so the last search goes on until the spindle has found the thread's start, and switches it off.
"""

import math
from collections.abc import Callable

import numpy as np

from assembly_base.transforms import Array
from assembly_executive.force_control.compliance import CompliantTool
from assembly_executive.force_control.endings import DROP, OVERLOAD, UNCERTAINTY, Velocity
from assembly_executive.force_control.preparing import has_lined_up, has_tared, lining_up
from assembly_executive.force_control.spiral_search import SpiralSearch
from assembly_executive.force_control.straight.feed import FREE_ACCELERATION, FREE_SPEED, RETURN_GAIN

PUSH = 4.0  # N onto a rim
TOUCH = 2.5  # N; less than this is the inertia of the driver, and yielding to that would make the arm ring
FARTHEST = 4e-3  # m of a search's radius
DEEPEST = 2.5e-3  # m past the believed start of the thread
WAITING_TIME = 0.15  # s for which a screw stays where it has landed, since it is often in its thread already
SEARCHES = 3  # at one rim


class ScrewStrategy:
    """The tool's seat is where the screw's point meets its thread. The point is drawn in from `capture` aside."""

    def __init__(self, tool: CompliantTool, capture: float) -> None:
        self._tool = tool
        self.tools = [tool]
        self._pitch = 1.3 * capture
        self._pace, self._speed = 1.0, 0.0
        self._level, self._searches = math.inf, 0
        self._is_at_thread = self._has_touched = False
        self.ending = ""
        self._enter(self._line_up)

    def search_for_thread(self) -> None:
        self.ending, self._is_at_thread, self._searches = "", True, 0
        self._enter(self._advance)

    def step(self, pace: float) -> list[Array]:
        self._pace = pace
        self._clock += self._tool.period * pace
        if self._state not in (self._line_up, self._tare) and math.hypot(*self._tool.force) > OVERLOAD:
            self.ending = "jammed"
        return [self._tool.twist(*self._state())]

    def _enter(self, state: Callable[[], Velocity]) -> None:
        self._state, self._clock = state, 0.0

    def _line_up(self) -> Velocity:
        if has_lined_up(self._tool, self._clock):
            self._enter(self._tare)
        return lining_up(self._tool, self._clock, self._pace)

    def _tare(self) -> Velocity:
        if has_tared(self.tools, self._clock):
            self._enter(self._advance)
        return np.zeros(3), np.zeros(3)

    def _advance(self) -> Velocity:
        tool = self._tool
        has_landed = tool.push > 0.8 * PUSH or self._short < -DEEPEST + DROP
        self._clock *= has_landed
        if not self._is_at_thread and (self._short < 2 * DROP or (has_landed and self._short < UNCERTAINTY)):
            self.ending = "done"
        elif self._clock > WAITING_TIME:
            self._searches = self._searches + 1 if self._short > self._level - 2 * DROP else 1
            self._level, self._spiral = self._short, SpiralSearch(tool, self._pitch, 2.0 * self._searches)
            self.ending = "missed" if self._searches > SEARCHES else ""
            self._enter(self._search)
        self._has_touched |= self._is_at_thread or math.hypot(*tool.force) > TOUCH
        is_free = not self._has_touched or (math.hypot(*tool.force) < 1.0 and math.isinf(self._level))
        return self._forwards() + (-RETURN_GAIN * tool.sideways if is_free else tool.yielding() / 2), np.zeros(3)

    def _search(self) -> Velocity:
        linear = self._spiral.step(self._pace)
        if self._short < self._level - 3 * DROP:
            self._enter(self._advance)
        elif self._spiral.radius > FARTHEST:
            self.ending = "missed"
        return linear + self._forwards(), np.zeros(3)

    @property
    def _short(self) -> float:
        """How far the screw's point is from its thread, since the bit gives."""
        return self._tool.remaining + self._tool.push / self._tool.gains.stiffness

    def _forwards(self) -> Array:
        tool, gains = self._tool, self._tool.gains
        goal = self._short + DEEPEST * self._is_at_thread
        free = min(FREE_SPEED * 0.02 / gains.lag, math.sqrt(2 * FREE_ACCELERATION * max(goal, 0.0)))
        free = min(free, gains.speed) if self._is_at_thread else free
        self._speed = min(free * self._pace, self._speed + FREE_ACCELERATION * tool.period)
        if not self._has_touched:
            return tool.axis * self._speed
        pressing = gains.linear * (PUSH * min(4 * self._pace, 1) - tool.push)
        unloaded = 1 - min(max(tool.push / (0.6 * PUSH), 0.0), 1.0)
        return tool.axis * min(self._speed, pressing + unloaded * self._speed)
