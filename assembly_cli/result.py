"""The verdict on a run, from what the simulator measured, and the files that hold it."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path

from assembly_cli.report.page import REPORT_FILE, run_page, save_page
from assembly_executive.job import Job, Outcome
from assembly_executive.journal import Execution
from assembly_sim.recording import Recording
from assembly_sim.replay import Collision, find_collisions
from cad_assembly_planner.errors import listed
from cad_assembly_planner.progress import Progress, silent
from etasl_py_controller.files import json_text, write_atomically

VERSION = 1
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
    def summary(self) -> str:
        if self.execution.failure:
            return f"The run failed. {self.execution.failure}"
        if self.collisions:
            return f"The run failed: {self.collisions[0]}."
        distance, angle = map(max, zip(*((o.distance, o.angle) for o in self.outcomes.values()), strict=True))
        worst = f"{distance * 1000:.3f} mm and {math.degrees(angle):.3f} degrees"
        if self.misplaced:
            return f"The run failed: {listed(self.misplaced)} ended out of tolerance, by up to {worst}."
        parts = f"{len(self.outcomes)} part{'s' * (len(self.outcomes) > 1)}"
        force = "" if self.peak_force is None else f" The contact force stayed under {math.ceil(self.peak_force)} N."
        return (
            f"Assembled {parts} in {self.seconds:.1f} simulated seconds, with no collision. "
            f"Every part is within {worst}.{force}"
        )


def judge(job: Job, execution: Execution, simulator: str, recording: Recording, progress: Progress = silent) -> Result:
    outcomes = job.assess(dict(zip(job.assembly.parts, recording.final_poses(), strict=True)))
    collisions = find_collisions(job.cell, job.assembly, recording, progress, job.plan.undercuts if job.plan else ())
    return Result(job, execution, simulator, recording, outcomes, collisions)


def clear_result(folder: Path) -> None:
    """Should the coming run be cut short, an earlier verdict must not pass for its own."""
    for name in (RUN_FILE, REPORT_FILE):
        (folder / name).unlink(missing_ok=True)


def save_result(result: Result, folder: Path) -> Path:
    """Writes run.json and report.html, and returns the path of the report."""
    document = {
        "version": VERSION,
        "ok": result.ok,
        "summary": result.summary,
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
    return save_page(run_page(result), folder)


def save_unmeasured(execution: Execution, folder: Path) -> tuple[bool, str]:
    """run.json for a real robot, which reports its motions and grasps but cannot measure the parts."""
    ok, seconds = execution.failure is None, done[-1].end - done[0].start if (done := execution.finished) else 0.0
    summary = execution.failure or f"The robot finished every step in {seconds:.1f} s. Nothing has measured the parts."
    document = {"version": VERSION, "ok": ok, "summary": summary, "sim": None, "seconds": seconds, "parts": []}
    write_atomically(folder / RUN_FILE, json_text(document | _history(execution)))
    return ok, summary


def _history(execution: Execution) -> dict[str, object]:
    return {"skills": list(map(asdict, execution.finished)), "log": execution.log}
