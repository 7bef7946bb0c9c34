"""The second arm's share of an insertion that passes through the part that it holds, and through one that is fixed.

The fixed part guides the pin, so only the held part can bring its hole into line.
"""

from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array
from assembly_executive.force_control.compliance import CompliantTool, past
from assembly_executive.force_control.endings import UNCERTAINTY
from cad_assembly_planner.geometry.fit import Facing, Fit
from cad_assembly_planner.model.plan import Plan, Skill
from cad_assembly_planner.tooling.seats import seats

SHORTEST_LEVER = 0.02  # m; a part that yields more readily than over this lever would follow the sensor's noise


@dataclass(frozen=True, eq=False)
class Hold:
    """`skill` is the holding arm's last. `fit` is that of the inserted part in the held one.

    `resting` are the points at which the held part itself faces others.
    """

    skill: Skill
    fit: Fit
    resting: Facing

    @property
    def mouth(self) -> Array:
        return self.fit.tip - self.fit.depth * self.fit.direction

    def levers(self) -> tuple[Array, Array]:
        """Returns three axes through the mouth, and the longest lever about each of what the held part rests on."""
        moments = np.cross(self.resting.points - self.mouth, self.resting.normals)
        axes = np.linalg.eigh(moments.T @ moments)[1].T
        return axes, np.abs(moments @ axes.T).max(axis=0, initial=SHORTEST_LEVER)


def hold_during(plan: Plan, index: int) -> Hold | None:
    """Returns the other arm's hold, if a skill's load is guided both by what that arm holds and by something else."""
    skills, seat = plan.with_robots.skills, seats(plan)[index]
    latest = {skill.arm: number for number, skill in enumerate(skills[:index]) if skill.arm}
    for number in (number for arm, number in latest.items() if arm != skills[index].arm):
        if (holding := skills[number]).traits.ends_empty:
            continue
        held, fixed = (
            Fit(seat.fit.direction, Facing.joined(faces), seat.fit.origin, 0.0)
            for faces in (
                [faces for (_, other), faces in seat.faced.items() if (other in holding.load) == is_held]
                for is_held in (True, False)
            )
        )
        if held.depth and fixed.depth:
            own = seats(plan).get(number)
            return Hold(holding, held, own.fit.faces if own else Facing.joined([]))
    return None


class Holder:
    """Yields with the held part. The inserted part reaches its mouth `mouth` short of its own seat."""

    def __init__(self, tool: CompliantTool, hold: Hold, mouth: float, rotation: Array) -> None:
        self.tool, self.mouth, self.clearance = tool, mouth, hold.fit.clearance
        axes, levers = hold.levers()
        axes = axes @ rotation.T
        self._give = axes.T @ np.diag((SHORTEST_LEVER / levers) ** 2) @ axes
        self._rim = hold.fit.radius
        self.search: Array | None = None  # its velocity in this cycle, while it searches

    def twist(self, remaining: float, is_entered: bool) -> Array:
        """`remaining` is how far the inserted part is from its seat."""
        short, search, self.search = remaining - self.mouth, self.search, None
        if short > UNCERTAINTY:
            return np.zeros(6)
        linear = self.tool.yielding() if search is None else search
        return self.tool.twist(linear, self._aligning(is_entered or short < -UNCERTAINTY))

    def _aligning(self, is_entered: bool) -> Array:
        """Returns the angular velocity. A push on the rim of the hole must not tip the part."""
        tool = self.tool
        twist = float(tool.torque @ tool.axis) * tool.axis
        band = tool.torque_band + (0 if is_entered else self._rim * abs(tool.push))
        return tool.turning(self._give @ (past(tool.torque - twist, band) + past(twist, tool.torque_band)))
