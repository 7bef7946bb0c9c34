"""The verdict on a run, from what the simulator measured, and the files that hold it."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from assembly_cli.credit import Credit, earned_credit
from assembly_cli.report.page import REPORT_FILE, run_page, save_page
from assembly_cli.verdict import WELDED, job_assumptions, run_verdict
from assembly_executive.job import Job, Outcome
from assembly_executive.journal import Execution
from assembly_sim.recording import Recording
from assembly_sim.replay import Collision, find_collisions
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.errors import listed
from cad_assembly_planner.progress import Progress, silent
from etasl_py_controller.files import json_text, write_atomically

VERSION = 2
RUN_FILE = "run.json"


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
        """Of the contacts, where the simulator has any."""
        return max((force for _, force in self.recording.forces), default=None)

    @property
    def ok(self) -> bool:
        return not (self.execution.failure or self.collisions or self.misplaced)

    @property
    def is_welded(self) -> bool:
        return not self.job.is_force_guided

    @cached_property
    def credit(self) -> Credit:
        # A run that broke off leaves whole subassemblies away from their final poses, though their parts are seated.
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
        force = "" if self.peak_force is None else f"The contact force stayed under {math.ceil(self.peak_force)} N."
        return [f"{took}, with no collision.", f"Every part is within {worst}.", force]


def judge(job: Job, execution: Execution, simulator: str, recording: Recording, progress: Progress = silent) -> Result:
    outcomes = job.assess(dict(zip(job.assembly.parts, recording.final_poses(), strict=True)))
    collisions = find_collisions(job.cell, job.assembly, recording, progress, job.plan.undercuts if job.plan else ())
    return Result(job, execution, simulator, recording, outcomes, collisions)


def clear_result(folder: Path) -> None:
    """Should the coming run be cut short, an earlier verdict must not pass for its own."""
    for name in (RUN_FILE, REPORT_FILE):
        (folder / name).unlink(missing_ok=True)


def save_result(result: Result, folder: Path, source: Assembly | None = None) -> Path:
    """Writes run.json and report.html, and returns the path of the report. The `source` has the left-out parts."""
    document = {
        **_verdict(result.job, result.credit, result.ok, result.summary),
        "sim": result.simulator,
        "seconds": result.seconds,
        "peak_force": result.peak_force,
        "parts": [
            {"name": name, "pose": part.pose.tolist(), "position_error": part.distance, "angle_error": part.angle}
            for name, part in result.outcomes.items()
        ],
        "collisions": [asdict(collision) for collision in result.collisions],
        **_history(result.execution),
    }
    write_atomically(folder / RUN_FILE, json_text(document))
    return save_page(run_page(result, source), folder)


def save_unmeasured(job: Job, execution: Execution, folder: Path) -> tuple[bool, str]:
    """run.json for a real robot, which reports its motions and grasps but cannot measure the parts."""
    ok, seconds = execution.failure is None, done[-1].end - done[0].start if (done := execution.finished) else 0.0
    finding = execution.failure or f"The robot finished every step in {seconds:.1f} s. Nothing has measured the parts."
    credit = earned_credit(job, execution)
    summary = run_verdict(job, execution, credit, ok, [finding])
    document = {**_verdict(job, credit, ok, summary), "sim": None, "seconds": seconds, "parts": []}
    write_atomically(folder / RUN_FILE, json_text(document | _history(execution)))
    return ok, summary


def _verdict(job: Job, credit: Credit, ok: bool, summary: str) -> dict[str, object]:
    return {
        "version": VERSION,
        "ok": ok,
        "summary": summary,
        "by_robot": credit.by_robot,
        "by_operator": credit.by_operator,
        "assumptions": [assumption.to_json() for assumption in job_assumptions(job)],
    }


def _history(execution: Execution) -> dict[str, object]:
    return {"skills": list(map(asdict, execution.finished)), "log": execution.log}
