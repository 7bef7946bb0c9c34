"""Has the cell's press drive home a part that an arm has started in its fit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assembly_base.transforms import apply, invert
from assembly_devices.press import Stroke
from assembly_executive.actions.conditions import expected_poses, require_empty
from assembly_executive.actions.workholding import make_stroke
from assembly_executive.failures import Cause, SkillError
from assembly_executive.force_control.endings import OVERTRAVEL, UNCERTAINTY
from assembly_executive.job import Observation, Stage, Station
from assembly_executive.skills.base import BaseSkill
from cad_assembly_planner.tooling.seats import seats
from cad_assembly_planner.tooling.sleeves import PROBE, sleeve_for

FORCE_SHARE = 2.5  # of the joint's force; the tightest parts within a fit's tolerance take twice the mean
LEAST_SHARE = 0.1  # of that force, below which the part is missing or loose
PROBE_FORCE = 10.0  # N
UNSURE_WAY = 1e-3  # m by which the way of a started part may be misjudged, since its stage lies a little high or low
DEPTH = 3e-4  # m by which the ram may stop above the height that it has touched off for


class Ram(BaseSkill):
    def precondition(self, seen: Observation) -> None:
        require_empty(self.planned, seen)

    def stage(self) -> Stage:
        stage = super().stage()
        (first, check), (last, end) = stage.actions.items()
        empty = {**stage.empty_actions, "stroke": stage.empty_actions[last]}
        actions = {first: check, "stroke": self._press, last: end}
        return replace(stage, actions=actions, empty_actions=empty, is_barrier=True, measured=("stroke",))

    def _press(self, station: Station) -> Iterator[None]:
        """The stage's height is known only roughly, so the ram first touches off beside the part."""
        plan, skill, poses = self.settings.plan, self.planned, station.observe().poses
        sleeve, seat, press = sleeve_for(plan, self.index), seats(plan)[self.index], plan.with_robots.cell.press
        assert press is not None
        shift = expected_poses(skill, poses)[skill.part] @ invert(skill.poses[skill.part])
        height, tolerance = apply(shift, sleeve.centre)[2], UNCERTAINTY if self.settings.uses_contact else DEPTH
        # The arm has felt where the part is, and that is better known than where its stage is.
        x, y, _ = apply(poses[skill.part] @ invert(skill.poses[skill.part]), sleeve.centre)
        if self.settings.uses_contact and sleeve.spot is not None:
            spot = sleeve.spot + np.array([x, y, height]) - sleeve.centre
            probe = Stroke(spot[0], spot[1], spot[2] - UNCERTAINTY, PROBE_FORCE, PROBE, parks=False)
            if (touched := (yield from make_stroke(probe, station))).force >= PROBE_FORCE:
                height, tolerance = height + touched.height - spot[2], DEPTH
        has_stop = self.settings.uses_contact and math.isfinite(seat.fit.stop_gap) and seat.fit.stop_gap < DEPTH
        force = min(FORCE_SHARE * seat.resistance, press.force)
        goal = height - min(tolerance, OVERTRAVEL) * has_stop
        reached = yield from make_stroke(Stroke(x, y, goal, force, sleeve.outer, sleeve.inner), station)
        stroke = poses[skill.part][2, 3] - expected_poses(skill, poses)[skill.part][2, 3]
        short = max(reached.height - height, 0.0)
        # With no spot to touch off at, only the ram's own way shows that the part has gone in.
        if tolerance > DEPTH and reached.travel < stroke / 2:
            short, tolerance = stroke - reached.travel, UNSURE_WAY * (reached.travel > 0)
        if short > tolerance:
            text = f"the press reached {reached.force:.0f} N with the part {short * 1000:.1f} mm short of its seat"
            raise SkillError(Cause.PRESS_STALLED, text)
        if self.settings.uses_contact and reached.sliding_force < LEAST_SHARE * seat.resistance:
            met = f"{reached.sliding_force:.0f} of {seat.resistance:.0f} N"
            raise SkillError(Cause.LOOSE_FIT, f"the fit is too loose: the press met only {met}")
        station.believe(expected_poses(skill, poses))
