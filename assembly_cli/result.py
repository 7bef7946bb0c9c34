"""The verdict on a run, from what the simulator measured, and the files that hold it."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path

from assembly_executive.machine import Execution
from assembly_sim.recording import Recording
from assembly_sim.replay import Collision, find_collisions
from cad_assembly_planner.errors import listed
from cad_assembly_planner.plan import Plan
from cad_assembly_planner.progress import Progress, silent
from cad_assembly_planner.tolerances import RESULT_ANGLE, RESULT_DISTANCE
from etasl_py_controller.files import json_text, write_atomically
from etasl_py_controller.transforms import Array, invert, pose_difference

VERSION = 1


@dataclass(frozen=True, eq=False)
class Result:
    """`poses` are measured, in the plan's frame. `errors` are their metres and radians from the CAD poses."""

    plan: Plan
    execution: Execution
    simulator: str
    recording: Recording
    poses: dict[str, Array]
    errors: dict[str, tuple[float, float]]
    collisions: list[Collision]

    @property
    def seconds(self) -> float:
        return self.recording.times[-1]

    @property
    def misplaced(self) -> list[str]:
        return [name for name, (off, by) in self.errors.items() if not (off <= RESULT_DISTANCE and by <= RESULT_ANGLE)]

    @property
    def ok(self) -> bool:
        return not (self.execution.failure or self.collisions or self.misplaced)

    @property
    def summary(self) -> str:
        if self.execution.failure:
            return f"The run failed. {self.execution.failure}"
        if self.collisions:
            return f"The run failed: {self.collisions[0]}."
        if self.misplaced:
            limits = f"{RESULT_DISTANCE * 1000:g} mm or {math.degrees(RESULT_ANGLE):g} degrees"
            return f"The run failed: {listed(self.misplaced)} ended more than {limits} from the CAD pose."
        distance, angle = map(max, zip(*self.errors.values(), strict=True))
        return (
            f"Assembled {len(self.poses)} parts in {self.seconds:.1f} simulated seconds, with no collision. "
            f"Every part is within {distance * 1000:.3f} mm and {math.degrees(angle):.3f} degrees."
        )


def judge(
    plan: Plan, execution: Execution, simulator: str, recording: Recording, progress: Progress = silent
) -> Result:
    robots, parts = plan.with_robots, plan.assembly.parts
    poses = dict(zip(parts, invert(robots.world_from_assembly) @ recording.final_poses(), strict=True))
    errors = {name: pose_difference(poses[name], part.pose) for name, part in parts.items()}
    collisions = find_collisions(robots.cell, plan.assembly, recording, progress)
    return Result(plan, execution, simulator, recording, poses, errors, collisions)


def save_result(result: Result, folder: Path) -> Path:
    """Writes run.json and report.html, and returns the path of the report."""
    from assembly_cli.report.page import report_page

    finished = zip(result.plan.with_robots.skills, result.execution.spans, strict=False)
    document = {
        "version": VERSION,
        "ok": result.ok,
        "summary": result.summary,
        "sim": result.simulator,
        "seconds": result.seconds,
        "parts": [
            {"name": name, "pose": result.poses[name].tolist(), "position_error": distance, "angle_error": angle}
            for name, (distance, angle) in result.errors.items()
        ],
        "collisions": [asdict(collision) for collision in result.collisions],
        "skills": [
            {"skill": skill.kind, "arm": skill.arm, "part": skill.part, "start": start, "end": end}
            for skill, (start, end) in finished
        ],
    }
    write_atomically(folder / "run.json", json_text(document))
    write_atomically(folder / "report.html", report_page(result))
    return folder / "report.html"
