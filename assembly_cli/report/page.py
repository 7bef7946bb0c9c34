"""Fills in report.html. The template escapes every value."""

from __future__ import annotations

import base64
import math
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from assembly_cli.report.cell_meshes import shape_mesh
from assembly_cli.report.picture import draw, part_colour
from cad_assembly_planner.robots.shapes import CellShapes

if TYPE_CHECKING:
    from assembly_cli.result import Result

PICTURE_SIZE = (560, 420)
ROBOT_COLOUR, FIXED_COLOUR = (190, 200, 212), (232, 226, 214)


def report_page(result: Result) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    parts = [
        {
            "name": name,
            "colour": part_colour(index),
            "mm": outcome.distance * 1000,
            "degrees": math.degrees(outcome.angle),
        }
        for index, (name, outcome) in enumerate(result.outcomes.items())
    ]
    pictures = {caption: base64.b64encode(png).decode() for caption, png in _pictures(result).items()}
    return template.render(result=result, job=result.job, parts=parts, pictures=pictures)


def _pictures(result: Result) -> dict[str, bytes]:
    """The parts where the simulator left them, and the cell at the end of the busiest insertion."""
    job = result.job
    meshes = [(part.mesh, part_colour(index)) for index, part in enumerate(job.assembly.parts.values())]
    final = [(mesh.moved(at.pose), colour) for (mesh, colour), at in zip(meshes, result.outcomes.values(), strict=True)]
    inserts = [
        (bool(skill.remark), end)
        for skill, (_, end) in zip(job.stages, result.execution.spans, strict=False)
        if skill.kind == "insert"
    ]
    moment = max(inserts)[1] if inserts and result.ok else result.seconds
    _, joints, poses = next(frame for frame in result.recording.frames() if frame[0] >= moment)
    shapes = CellShapes(job.cell)
    cell = [
        (shape_mesh(shape).moved(pose), FIXED_COLOUR if index in shapes.fixed else ROBOT_COLOUR)
        for index, ((_, shape), pose) in enumerate(zip(shapes.shapes, shapes.poses(joints), strict=False))
    ]
    cell += [(mesh.moved(pose), colour) for (mesh, colour), pose in zip(meshes, poses, strict=True)]
    return {
        "The parts, as measured at the end": draw(final, PICTURE_SIZE),
        f"The cell at {moment:.1f} s": draw(cell, PICTURE_SIZE, [mesh for mesh, c in cell if c != FIXED_COLOUR]),
    }
