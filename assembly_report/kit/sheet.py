"""Sets kit.pdf: a table plan for each load, and a list of its places with a picture of each."""

from pathlib import Path

import numpy as np

from assembly_report.drawing import marks
from assembly_report.drawing.camera import Camera, view_axes, view_direction
from assembly_report.drawing.line_art import LineArt
from assembly_report.drawing.outlines import Outlined, coarsened
from assembly_report.kit.loads import Place, loads_of, stored
from assembly_report.kit.table_plan import FROM_ABOVE, TablePlan
from assembly_report.pdf import typeset
from cad_assembly_planner.model.mesh import from_manifold
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.model.tool import Screwdriver
from cad_assembly_planner.tooling.nests import driven_units
from cad_assembly_planner.tooling.notes import tooling_notes

KIT_FILE = "kit.pdf"
PART, NEST = (255, 165, 30), (215, 224, 234)
VIEW_SIZE = (150, 120)
MAX_NAMES = 3


def kit_sheet(plan: Plan) -> bytes:
    table, pictures, loads = TablePlan(plan), {}, []
    driven = {name for unit in driven_units(plan) for name in unit}
    for number, load in enumerate(loads_of(plan)):
        pictures[f"table-{number}"] = table.svg(load)
        pictures |= {f"place-{place.number}": _picture(plan, place) for place in load.places}
        title = "Before the run" if load.skill is None else f"Refill {number}, at skill {load.skill + 1}"
        rows = [_row(place) | {"is_driven": not driven.isdisjoint(place.poses)} for place in load.places]
        loads.append({"title": title, "picture": f"table-{number}", "places": rows})
    data = {
        "name": plan.assembly.name,
        "scale": f"{table.scale:g}",
        "width": table.width_mm,
        "loads": loads,
        "stored": stored(plan),
        "tools": [_tool(tool) for tool in plan.with_robots.cell.tools.values()],
        "tooling": list(tooling_notes(plan)),
    }
    return typeset(Path(__file__).with_name("kit.typ"), data, pictures)


def _tool(tool: Screwdriver) -> dict[str, str]:
    x, y, z = map(_millimetres, tool.holder)
    return {"name": tool.name, "x": x, "y": y, "z": z, "torque": f"{tool.torque:g}"}


def _millimetres(metres: float) -> str:
    return f"{round(1000 * metres, 1) + 0.0:.1f}"


def _row(place: Place) -> dict[str, object]:
    names = list(place.poses or (place.nest.poses if place.nest else ()))
    listed = ", ".join(names[:MAX_NAMES]) + (f" and {len(names) - MAX_NAMES} more" if len(names) > MAX_NAMES else "")
    x, y = map(_millimetres, place.position[:2])
    return {"number": place.number, "parts": listed, "is_empty": not place.poses, "x": x, "y": y, "file": place.file}


def _picture(plan: Plan, place: Place) -> str:
    """Shows the place from above, as the table plan has it, and from the plan's lower edge."""
    pieces = [(Outlined.of(from_manifold(place.nest.solid)), NEST)] if place.nest else []
    pieces += [(Outlined.of(coarsened(plan.assembly.parts[n].mesh)).moved(at), PART) for n, at in place.poses.items()]
    art, views = LineArt(pieces), (FROM_ABOVE, view_axes(view_direction(UP, -70, 28), UP))
    above, aslant = (art.svg(Camera.framing(art.shape.mesh.vertices, axes, VIEW_SIZE), 1.1) for axes in views)
    width, height = np.multiply(VIEW_SIZE, (2, 1)).tolist()
    return marks.document(above + marks.shifted(aslant, VIEW_SIZE[0]), (width, height))
