"""The speed of an insertion along its line and across it. It slows down wherever the part could land on something."""

import math
from bisect import bisect

from assembly_base.transforms import Array
from assembly_executive.force_control.compliance import CompliantTool, limited
from assembly_executive.force_control.endings import OVERTRAVEL, UNCERTAINTY
from assembly_executive.force_control.straight.approach import Approach
from cad_assembly_planner.geometry.fit import Fit
from cad_assembly_planner.model.physics import INSERTION_FORCE

FREE_SPEED, FREE_ACCELERATION = 0.08, 0.4  # m/s and m/s^2 where nothing can be hit
SLIDING = 1.6  # times the safe speed, inside the fit
TIGHT = 2.5e-5  # m of clearance, below which a fit has next to no play
RETURN_GAIN, RETURN_FORCE = 8.0, 1.5  # 1/s and N with which a part returns to its line where nothing guides it


class Feed:
    def __init__(self, fit: Fit, approach: Approach, tool: CompliantTool) -> None:
        self._fit = fit
        self._tool = tool
        self.landings = sorted([*approach.landings, -min(fit.stop_gap, OVERTRAVEL)])
        self.speed = 0.0

    @property
    def _clear(self) -> float:
        """How far the part can go on before it may touch anything."""
        return self._tool.remaining - self.landings[-1] - 1.5 * UNCERTAINTY

    def forwards(self, push: float, is_engaged: bool, pace: float) -> Array:
        """Returns the velocity of an admittance about `push`, and more while nothing resists."""
        tool, gains = self._tool, self._tool.gains
        passed = bisect(self.landings, tool.remaining + UNCERTAINTY)
        room = tool.remaining - self.landings[max(passed - 1, 0)] - 1.5 * UNCERTAINTY
        fastest = FREE_SPEED if self._clear > 0 or not is_engaged else SLIDING * gains.speed
        free = min(math.sqrt(gains.speed**2 + 2 * FREE_ACCELERATION * max(room, 0.0)), fastest)
        if math.isinf(self._fit.stop_gap):
            free = min(free, 0.4 / gains.lag * tool.remaining + 2e-4)
        self.speed = min(free * pace, self.speed + FREE_ACCELERATION * tool.period)
        pressing = gains.linear * (push * min(4 * pace, 1) - tool.push)
        resisted = min(max(tool.push, math.hypot(*tool.force) / 2) / (0.6 * push), 1.0)
        return tool.axis * min(self.speed, pressing + (1 - resisted) * self.speed)

    def sideways(self, is_engaged: bool) -> Array:
        """In free space the sensor feels only the load's inertia, so there the part keeps to its line."""
        tool = self._tool
        if self._clear > 0 and math.hypot(*tool.force) < INSERTION_FORCE:
            return -RETURN_GAIN * tool.sideways
        astray = tool.sideways - tool.guided @ tool.sideways
        # With no play, the part meets one wall as soon as it leaves the other, and would ring at the full gain.
        share = 0.5 if is_engaged and self._fit.depth and self._fit.clearance < TIGHT else 1.0
        yielding = share * tool.yielding(self._fit.slant)
        return yielding - limited(RETURN_GAIN * astray, 2 * tool.gains.linear * RETURN_FORCE)
