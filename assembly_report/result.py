"""Judges a run from what the simulator measured: the parts' final poses, and any collisions."""

import math
from dataclasses import dataclass
from functools import cached_property

from assembly_base.errors import listed
from assembly_base.progress import Progress, silent
from assembly_executive.job import Job, Outcome
from assembly_executive.journal import Execution
from assembly_report.credit import Credit, earned_credit
from assembly_report.verdict import WELDED, run_verdict, welded_remark
from assembly_sim.recording import Recording
from assembly_sim.replay.collisions import Collision, find_collisions
from assembly_sim.tools import in_holders
from cad_assembly_planner.fixtures.welds import welded_skills
from cad_assembly_planner.model.plan import FITTING_SKILLS


@dataclass(frozen=True, eq=False)
class Result:
    job: Job
    execution: Execution
    simulator: str
    recording: Recording
    outcomes: dict[str, Outcome]
    collisions: list[Collision]

    @property
    def seconds(self) -> float:
        return self.recording.times[-1]

    @property
    def misplaced(self) -> list[str]:
        return [name for name, outcome in self.outcomes.items() if not outcome.is_placed]

    @property
    def peak_force(self) -> float | None:
        """The highest contact force in newtons, or None if the simulator recorded no contact."""
        return max((force for _, force in self.recording.forces), default=None)

    @property
    def ok(self) -> bool:
        return not (self.execution.failure or self.collisions or self.misplaced)

    @property
    def is_welded(self) -> bool:
        return not self.job.is_force_guided

    @property
    def physics(self) -> str:
        return "welded" if self.is_welded else "contact"

    @property
    def welded_steps(self) -> dict[str, str]:
        """For a run with contact, the parts whose steps were welded all the same, each with the reason."""
        return {} if self.is_welded else _welded_steps(self.job)

    @cached_property
    def credit(self) -> Credit:
        # A run that was cut short leaves whole subassemblies away from their final poses, though their parts are
        # seated.
        return earned_credit(self.job, self.execution, () if self.execution.failure else self.misplaced)

    @property
    def summary(self) -> str:
        """Two lines: who fitted what, and what the run showed."""
        return run_verdict(self.job, self.execution, self.credit, self.ok, self._findings())

    def _findings(self) -> list[str]:
        if self.execution.failure:
            return [self.execution.failure]
        if self.collisions:
            return [f"{self.collisions[0]}."]
        distance, angle = map(max, zip(*((o.distance, o.angle) for o in self.outcomes.values()), strict=True))
        worst = f"{distance * 1000:.3f} mm and {math.degrees(angle):.3f} degrees"
        if self.misplaced:
            return [f"{listed(self.misplaced)} ended out of tolerance, by up to {worst}."]
        took = f"It took {self.seconds:.1f} simulated seconds"
        if self.is_welded:
            return [f"{took}.", WELDED]
        # A force that leaves out a conflict's would be read as that of the whole product.
        has_conflict = self.job.plan is not None and any(joint.kind == "conflict" for joint in self.job.plan.joints)
        force = (
            ""
            if self.peak_force is None or has_conflict
            else f"The contact force stayed under {math.ceil(self.peak_force)} N."
        )
        off = f"The farthest is {distance * 1000:.2f} mm from its seat"
        seated = f"Every part is within 0.2 mm plus the play of its fit. {off}."
        return [f"{took}, with contact and no collision.", seated, force, welded_remark(self.welded_steps)]


def judge(job: Job, execution: Execution, simulator: str, recording: Recording, progress: Progress = silent) -> Result:
    outcomes = job.assess(dict(zip([*job.assembly.parts, *in_holders(job.cell)], recording.final_poses(), strict=True)))
    undercuts, welded, squeezed = job.plan.undercuts if job.plan else (), None, set[str]()
    if job.is_force_guided and job.plan:
        skills = job.plan.with_robots.skills
        welded = {name for index in welded_skills(job.plan) for name in skills[index].load}
        by_force = (s for index, s in enumerate(skills) if s.kind == "grasp" and index not in welded_skills(job.plan))
        squeezed = {name for skill in by_force for name in skill.load}
    collisions = find_collisions(job.cell, job.assembly, recording, progress, undercuts, welded, squeezed)
    return Result(job, execution, simulator, recording, outcomes, collisions)


def _welded_steps(job: Job) -> dict[str, str]:
    reasons = welded_skills(job.plan) if job.plan else {}
    return {job.stages[i].part: reason for i, reason in sorted(reasons.items()) if job.stages[i].kind in FITTING_SKILLS}
