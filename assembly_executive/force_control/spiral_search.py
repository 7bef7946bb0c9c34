"""Slides a part over the mouth of its seat on widening circles, or to and fro over a slot.

The sense changes with each circle. On a true spiral, a loose part underneath would roll round in its own seat.
"""

import math

import numpy as np

from assembly_base.transforms import Array
from assembly_executive.force_control.compliance import CompliantTool, limited
from cad_assembly_planner.model.physics import FRICTION

SEARCH_PUSH = 5.0  # N onto the mouth
SEARCH_FORCE = FRICTION * SEARCH_PUSH + 4.5  # N sideways, at which the search stops pressing on
EAGERNESS = 6.0  # times the admittance below that force, so that friction alone hardly slows the search
SPEED_SHARE = 0.7  # of the safe speed; against friction, the part could not follow a faster spiral
CAPTURE = 3e-4  # m by which a part stays inside the spiral when a wall holds it back
WALL_FORCE = SEARCH_FORCE / 2
PITCHES = (1.5e-4, 1.2e-3)  # m
FASTEST_CIRCLING = 18.0  # rad/s
SECTORS = 8
WIDENING = 0.5  # rad at the start of each circle, in which it widens by the pitch


class SpiralSearch:
    """Starts where the tool is. `pitch` is in metres, and `phase` turns the spiral about its centre."""

    def __init__(self, tool: CompliantTool, pitch: float, phase: float) -> None:
        self.tool, self.pitch, self._phase = tool, pitch, phase
        self._centre, self._swept, self._angle, self.radius = tool.sideways.copy(), 0.0, 0.0, 0.0
        self._is_slot = len(tool.guided_axes) < 2
        self._walls = [False] * (2 if self._is_slot else SECTORS)

    @property
    def is_enclosed(self) -> bool:
        """Whether walls on all sides hold the part back. One that dips into the mouth askew meets only some."""
        return all(self._walls)

    def step(self, pace: float) -> Array:
        """Returns the sideways velocity."""
        tool, gains, before = self.tool, self.tool.gains, self._target()
        rate = min(SPEED_SHARE * gains.speed / max(self.radius, 1e-9), FASTEST_CIRCLING * gains.speed / 0.015) * pace
        self._sweep(rate * tool.period)
        target = self._target()
        behind = tool.guided @ (self._centre + target - tool.sideways)
        outwards = target / max(math.hypot(*target), 1e-12)
        self._note_wall(bool(behind @ outwards > CAPTURE and -tool.force @ outwards > WALL_FORCE))
        wanted = limited((target - before) / tool.period + 0.4 / gains.lag * behind, 1.5 * gains.speed)
        heading = wanted / max(math.hypot(*wanted), 1e-12)
        resistance = -float(tool.force @ heading)
        spare = SEARCH_FORCE - resistance
        speed = min(math.hypot(*wanted), gains.linear * spare * (EAGERNESS if spare > 0 else 1))
        return heading * speed + gains.linear * tool.guided @ (tool.force + resistance * heading)

    def _sweep(self, angle: float) -> None:
        self._swept += angle
        if self._is_slot:
            self._angle, self.radius = self._swept, PITCHES[1] * self._swept / (2 * math.pi)
            return
        circles, into = divmod(self._swept, 2 * math.pi + WIDENING)
        self._angle = 2 * math.pi + WIDENING - into if circles % 2 else into
        even = self.pitch * (circles + min(into / WIDENING, 1.0))
        self.radius = even * (1 + even / 0.012)  # the farther out, the less likely the mouth, and the wider the steps

    def _target(self) -> Array:
        axes, phase = self.tool.guided_axes, self._angle + self._phase
        return self.radius * np.array([math.sin(phase), math.cos(phase)][: len(axes)]) @ axes

    def _note_wall(self, is_held_back: bool) -> None:
        """Each sector keeps what was felt in its middle."""
        sector, within = divmod((self._angle + self._phase) / (2 * math.pi) % 1 * len(self._walls), 1)
        if abs(within - 0.5) < 0.1:
            self._walls[int(sector)] = is_held_back
