"""How a part turns during an insertion: it yields to the walls, but not to a rim over which it would only tip."""

import math
from bisect import bisect
from collections.abc import Sequence

import numpy as np

from assembly_base.transforms import Array, basis_around
from assembly_executive.force_control.compliance import CompliantTool, cross, limited, past
from assembly_executive.force_control.endings import UNCERTAINTY
from assembly_executive.force_control.straight.approach import Approach, Attempt
from cad_assembly_planner.geometry.fit import KEYED, Fit
from cad_assembly_planner.model.physics import FRICTION

CHAMFER = 1.5e-3  # m of depth over which a mouth may still bear the part
THIN = 2e-3  # m of depth, below which the walls of a fit cannot be told by feel
TWIST, TWIST_FREQUENCY = math.radians(4.0), 2.5  # rad and rad/s
ROCK, ROCKS, ROCKING_SPEED = math.radians(2.0), 4, 0.25  # the last lean, the circles up to it, and rad/s at most
UPRIGHTING = 5.0  # 1/s
LANDING_SHARE = 0.3  # of the radius of a fixture's floor, within which a part may come to rest


class Aligner:
    def __init__(self, fit: Fit, approach: Approach, tool: CompliantTool, landings: Sequence[float]) -> None:
        self._fit = fit
        self._is_set_down = approach.is_set_down
        self._is_only_started = bool(approach.stroke)
        self._tool = tool
        self._landings = landings
        self.is_keyed = fit.turning_lever > KEYED

    def yielding(self, attempt: Attempt, is_searching: bool = False) -> Array:
        """Returns the angular velocity with which the part yields."""
        tool = self._tool
        twist = float(tool.torque @ tool.axis)
        if not attempt.is_engaged:
            return self._squaring(twist) if self.is_keyed and is_searching else np.zeros(3)
        if self._is_only_started:  # the little depth gives no torque to go by
            return limited(-UPRIGHTING * (tool.turn - (tool.turn @ tool.axis) * tool.axis), tool.gains.turning_speed)
        # A round part would roll in its fixture for as long as the push misses the point on which it has landed.
        is_landing = self._is_set_down and tool.remaining < UNCERTAINTY / 2
        lever = self._fit.guide_radius if self._may_tip(attempt) else is_landing * LANDING_SHARE * self._fit.radius
        torque = past(tool.torque - twist * tool.axis, tool.torque_band + lever * abs(tool.push))
        if self.is_keyed:
            torque = torque + past(self._twist_about_tip(twist), tool.torque_band / 2)
        return tool.turning(torque)

    def twisting(self, clock: float, pace: float) -> Array:
        """Returns the angular velocity that turns the part to and fro, until its teeth or its key mesh."""
        frequency = min(TWIST_FREQUENCY, self._tool.gains.speed / (TWIST * self._fit.turning_lever))
        return self._tool.axis * TWIST * frequency * pace * math.cos(frequency * clock)

    @property
    def twisting_time(self) -> float:
        return math.tau / min(TWIST_FREQUENCY, self._tool.gains.speed / (TWIST * self._fit.turning_lever))

    def rocking(self, clock: float, pace: float) -> Array:
        """Returns the angular velocity that leans the part ever farther, in all directions in turn.

        A tight fit wedges at so slight a lean that its torque cannot be felt.
        """
        angle, across = math.tau * ROCKS * clock / self.rocking_time, basis_around(self._tool.axis)[:, :2]
        lean, rate = ROCK * clock / self.rocking_time, math.tau * ROCKS / self.rocking_time
        outwards, around = np.array([math.cos(angle), math.sin(angle)]), np.array([-math.sin(angle), math.cos(angle)])
        return across @ (ROCK / self.rocking_time * outwards + lean * rate * around) * pace

    @property
    def rocking_time(self) -> float:
        return math.tau * ROCKS * ROCK * max(self._fit.guide_radius / self._tool.gains.speed * 2, 1 / ROCKING_SPEED)

    def has_tipped(self, attempt: Attempt) -> bool:
        """Whether the part has sunk only by turning about an edge that is still on the mouth of a shallow fit."""
        fit, tool = self._fit, self._tool
        raised = math.hypot(*cross(tool.turn, tool.axis)) * fit.guide_radius
        is_felt = math.isfinite(attempt.felt_mouth) and fit.depth > THIN
        return is_felt and raised > fit.depth / 4 and tool.remaining + raised > attempt.felt_mouth - fit.depth / 4

    def swing(self, angular: Array) -> Array:
        """Returns the pivot's velocity that makes a twist go about the tip, where its torque is measured.

        About any other point, the twist would press the part into a wall, and the two would ring.
        """
        tool = self._tool
        return cross((angular @ tool.axis) * tool.axis, tool.rotation @ (self._fit.pivot - self._fit.tip))

    def _may_tip(self, attempt: Attempt) -> bool:
        """Whether the part may stand on a rim or a ledge short of its seat. Walls all round show that it does not."""
        remaining, highest, gap = self._tool.remaining, math.inf, self._fit.stop_gap
        if attempt.is_walled or remaining + (gap if math.isfinite(gap) else 0.0) < UNCERTAINTY:
            return False
        if remaining < attempt.felt_mouth - CHAMFER:
            highest = self._fit.depth - CHAMFER
        low, high = remaining - UNCERTAINTY, min(remaining + UNCERTAINTY, highest)
        return bisect(self._landings, low) < bisect(self._landings, high)

    def _twist_about_tip(self, twist: float) -> Array:
        """Returns the torque about the insertion's line through the tip, from that about the pivot."""
        tool = self._tool
        to_pivot = tool.rotation @ (self._fit.pivot - self._fit.tip)
        return (twist + float(cross(to_pivot, tool.force) @ tool.axis)) * tool.axis

    def _squaring(self, twist: float) -> Array:
        """A part that is not round, and has dipped into the mouth, turns about the insertion as the walls press it."""
        band = self._tool.torque_band + FRICTION * abs(self._tool.push) * self._fit.guide_radius
        return self._tool.turning(past(self._twist_about_tip(twist), band))
