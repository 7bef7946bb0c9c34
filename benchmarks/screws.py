"""Seeded screws from M2 to M8, driven under contact with pose errors of 1 mm and 1 degree."""

import math
from dataclasses import replace
from random import Random

from assembly_base.parallel import parallel_map
from assembly_base.transforms import pose
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import simulated_cell
from assembly_run.world.misplacement import PoseError
from assembly_sim.contact.cell import ContactCell
from benchmarks.harness.table import Table
from benchmarks.standard_products.screws import BUTTON, PAN, SOCKET_CAP, Screw
from benchmarks.standard_products.shapes import box
from benchmarks.standard_products.standards import THREADS
from benchmarks.standard_products.threads import BOTH_MINOR, MINOR_HOLE, NOMINAL, TAP_DRILL
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.mesh import from_manifold
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell

SIZES = ("M2", "M2.5", "M3", "M4", "M5", "M6", "M8")
PRODUCTS, SEEDS, PLACES = 10, 5, ((-20, -14), (20, -14), (20, 14), (-20, 14))
ERROR = (1e-3, math.radians(1))
DRIVER_TORQUE = 5.0  # Nm, which an M8 takes in plastic


def screwed_cover(seed: int) -> Assembly:
    """A plastic cover lies in a pocket of its base, and four screws hold it."""
    random, thread = Random(seed), THREADS[SIZES[seed % len(SIZES)]]
    style = random.choice([each for each in (SOCKET_CAP, BUTTON, PAN) if thread.size in each.heads])
    style = SOCKET_CAP if style.heads[thread.size].width > 13.5 else style
    screw = Screw(thread, style, random.choice((NOMINAL, TAP_DRILL, MINOR_HOLE, BOTH_MINOR)), style.names[0])
    length = screw.standard_length(8 + 1.8 * thread.diameter)
    solids = {"base": box(76, 62, 0, 30) - box(60.2, 46.2, 27, 31), "cover": box(60, 46, 27, 35)}
    for number, (x, y) in enumerate(PLACES, 1):
        solids["base"] -= screw.drawing.hole(thread, 33 - length, 28).translate((x, y, 0))
        solids["cover"] -= screw.clearance_hole(35).translate((x, y, 0))
        solids[f"{screw.name(length)}:{number}"] = screw.solid(35, length).translate((x, y, 0))
    parts = {name: Part(name, from_manifold(solid.scale((1e-3,) * 3)), pose()) for name, solid in solids.items()}
    return Assembly(f"cover {seed}", parts)


def driven(plan: Plan, seed: int) -> list[tuple[bool, bool, bool]]:
    """Returns, for each screw, whether it was called tight, whether it is, and whether it has its torque."""
    job = plan_job(plan, contact=True)
    cell = simulated_cell(job, PoseError(*ERROR, seed))
    assert isinstance(cell, ContactCell)
    result = run_job(job, cell)
    failed, found = {step.part for step in result.failed}, []
    for joint in (joint for joint in plan.joints if joint.kind == "thread"):
        name = joint.parts[0]
        drives = (each for each in result.execution.insertions.values() if each.part == name and each.torque)
        torque = max((each.torque or 0.0 for each in drives), default=0.0)
        refused = any(
            step.part == name and job.stages[step.index].kind != "release" for step in result.execution.failed
        )
        is_tight = name not in failed and cell.bonds.are_joined(name, "cover") and result.outcomes[name].is_placed
        found.append((bool(torque) and not refused, is_tight, is_tight and abs(torque / (joint.torque or 1) - 1) < 0.1))
    return found


def main(*seeds: str) -> bool:
    cell = load_cell("dual_ur5")
    cell = replace(cell, tools={name: replace(tool, torque=DRIVER_TORQUE) for name, tool in cell.tools.items()})
    table, screws = Table("Screws under contact"), []
    for number in map(int, seeds) if seeds else range(PRODUCTS):
        plan = make_plan(screwed_cover(number), cell)
        runs = parallel_map(
            lambda seed, plan=plan: driven(plan, seed), range(SEEDS * number, SEEDS * (number + 1)), are_long=True
        )
        screws += (own := [screw for run in runs for screw in run])
        print(f"    {list(plan.assembly.parts)[-1]}: {sum(good for *_, good in own)} of {len(own)}", flush=True)
    good, wrong = sum(good for *_, good in screws), sum(called and not tight for called, tight, _ in screws)
    table.row("Within 10% of their torque", f"{good} of {len(screws)}", "95%", good >= 0.95 * len(screws))
    table.row("Called tight, and are not", str(wrong), "none", not wrong)
    return table.all_met
