"""Fills in report.html, for a run, a plan or a failure to plan. The template escapes every value."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
import numpy as np

from assembly_cli.report import charts
from assembly_cli.report.picture import draw
from assembly_cli.report.playback import Body, cell_bodies, part_bodies
from assembly_cli.report.preview import parts_preview, robot_preview
from assembly_executive.journal import Finished
from assembly_sim.recording import Recording
from cad_assembly_planner import colours
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.errors import NoPlanError
from cad_assembly_planner.exports.graphs import diagrams
from cad_assembly_planner.plan import Plan
from etasl_py_controller.files import write_atomically
from etasl_py_controller.transforms import Array

if TYPE_CHECKING:
    from assembly_cli.result import Result

REPORT_FILE = "report.html"
PICTURE_SIZE = (480, 360)


def save_page(page: str, folder: Path) -> Path:
    write_atomically(folder / REPORT_FILE, page)
    return folder / REPORT_FILE


def run_page(result: Result) -> str:
    job, recording, done = result.job, result.recording, result.execution.finished
    shades = _shades(job.assembly)
    parts = [
        {
            "name": name,
            "colour": colour,
            "mm": at.distance * 1000,
            "degrees": math.degrees(at.angle),
            "bad": not at.is_placed,
        }
        for (name, at), colour in zip(result.outcomes.items(), shades, strict=True)
    ]
    return _page(
        job.assembly,
        result.summary,
        f"Simulated in {result.simulator}. Poses, times and forces are the simulator's own.",
        [*part_bodies(job.assembly, recording, shades), *cell_bodies(job.cell, recording)],
        recording.times[-1],
        failed=not result.ok,
        notes=[*map(str, result.collisions), *result.execution.log, *job.notes],
        steps=[
            (stage.arm, stage.kind, stage.part, stage.remark, done[i] if i < len(done) else None)
            for i, stage in enumerate(job.stages)
        ],
        spans=done,
        parts=parts,
        picture=_picture(job.assembly, [outcome.pose for outcome in result.outcomes.values()], shades),
        plots=[*charts.speed_plots(job.cell, recording), *charts.force_plots(job.cell, recording)],
        drawings=list(map(charts.drawing, diagrams(job.plan))) if job.plan else [],
    )


def plan_page(plan: Plan) -> str:
    assembly, shades = plan.assembly, _shades(plan.assembly)
    if plan.robots is None:
        recording, steps, appears = parts_preview(plan)
        bodies, plots = part_bodies(assembly, recording, shades, appears), []
        remarks = [insertion.by_hand for insertion in plan.insertions]
    else:
        recording, steps = robot_preview(plan)
        bodies = [*part_bodies(assembly, recording, shades), *cell_bodies(plan.robots.cell, recording)]
        plots = charts.speed_plots(plan.robots.cell, recording)
        remarks = [skill.text or (f"at {skill.target}" if skill.target else "") for skill in plan.robots.skills]
    return _page(
        assembly,
        f"Planned {len(assembly.parts)} parts in {len(steps)} steps.",
        "This is the plan, one step after another. Nothing has been simulated or measured.",
        bodies,
        recording.times[-1],
        notes=plan.notes,
        steps=[(step.arm, step.skill, step.part, remark, step) for step, remark in zip(steps, remarks, strict=True)],
        spans=steps if plan.robots else [],
        plots=plots,
        drawings=list(map(charts.drawing, diagrams(plan))),
    )


def failure_page(assembly: Assembly, error: NoPlanError) -> str:
    recording, locked = Recording(), set(error.locked)
    recording.add(0.0, np.zeros(1), np.array([part.pose for part in assembly.parts.values()]))
    shades = [colours.LOCKED if name in locked else colours.DIMMED for name in assembly.parts]
    bodies = [
        body | {"faint": len(locked) > 1 or body["name"] not in locked}
        for body in part_bodies(assembly, recording, shades)
    ]
    return _page(
        assembly,
        str(error),
        "The parts at fault are red." if locked else "",
        bodies,
        0.0,
        failed=True,
        notes=assembly.notes,
        locked=error.locked,
    )


def _shades(assembly: Assembly) -> list[colours.Colour]:
    return [colours.part_colour(index) for index in range(len(assembly.parts))]


def _picture(assembly: Assembly, poses: Sequence[Array], shades: Sequence[colours.Colour]) -> str:
    meshes = [part.mesh.moved(at) for part, at in zip(assembly.parts.values(), poses, strict=True)]
    return base64.b64encode(draw(list(zip(meshes, shades, strict=True)), PICTURE_SIZE)).decode()


def _page(
    assembly: Assembly,
    verdict: str,
    basis: str,
    bodies: list[Body],
    seconds: float,
    spans: Sequence[Finished] = (),
    **sections: object,
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    arms = list(dict.fromkeys(span.arm for span in spans))
    scene = {"bodies": bodies, "seconds": seconds}
    return environment.get_template("report.html").render(
        name=assembly.name,
        verdict=verdict,
        basis=basis,
        scene=scene,
        seconds=seconds,
        spans=spans,
        arms=arms,
        charts=charts,
        **sections,
    )
