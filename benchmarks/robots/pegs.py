"""The five-peg task, over UDP in lockstep, with contact."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np

from assembly_base.packages import shipped
from assembly_base.transforms import axis_rotation, invert, pose, unit
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import world_of
from assembly_run.world.misplacement import places_with
from assembly_sim.contact.cell import ContactCell
from benchmarks.harness.table import Table
from cad_assembly_planner.force_guided import force_guided_plan
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell

FITS = {"loose": 0.4, "assembly": 0.12, "tight": 0.03}
SEEDS = range(10)
MAX_FORCE = 25.0

Insertion = tuple[bool, float, float]  # seated, depth error, peak force


@cache
def _plan(fit: str) -> Plan:
    return force_guided_plan(Plan(read_assembly(shipped(f"examples/peg_in_hole/{fit}.yaml")), ()), load_cell("kr6"))


def _run(fit: str, seed: int | None = None, force_control: bool = True) -> tuple[float, list[Insertion]]:
    """A seed shifts the bar by 0.5 mm and turns it by 0.5 degrees, in random directions, unknown to the robot."""
    plan = _plan(fit)
    job, bar = plan_job(plan, contact=True, guided=force_control), plan.with_robots.kit["bar"]
    if seed is not None:
        shift, axis = map(unit, np.random.default_rng(seed).normal(size=(2, 3)))
        bar = bar @ pose(5e-4 * shift, axis_rotation(axis, math.radians(0.5)))
    result = run_job(replace(job, recovery=None), ContactCell(world_of(job, places_with(plan, {"bar": bar}))))
    times, forces = np.reshape(result.recording.forces, (-1, 2))[:, 0], np.array(result.recording.net_forces)
    spans = {done.part: (done.start, done.end) for done in result.execution.finished if done.skill == "insert"}
    insertions, bar_from_world = [], invert(result.outcomes["bar"].pose)
    for name, outcome in list(result.outcomes.items())[1:]:
        start, end = spans.get(name, (0, math.inf))
        peak = float(forces[(times >= start) & (times <= end + 0.5)].max(initial=0))
        depth = abs((bar_from_world @ outcome.pose - plan.assembly.parts[name].pose)[2, 3])
        insertions.append((outcome.is_placed and not result.collisions, depth, peak))
    return result.seconds, insertions


def main() -> bool:
    table = Table("Five pegs")
    with ProcessPoolExecutor() as pool:
        for clearance, (seconds, pegs) in zip(FITS.values(), pool.map(_run, FITS), strict=True):
            seated, depths, forces = zip(*pegs, strict=True)
            figures = f"{seconds:.1f} s, {max(depths) * 1000:.3f} mm, {max(forces):.0f} N"
            table.row(f"{clearance} mm clearance", figures, "all seated within 60 s", all(seated) and seconds <= 60)
        for control in (True, False):
            runs = pool.map(_run, ["tight"] * len(SEEDS), SEEDS, [control] * len(SEEDS))
            pegs = [peg for _, insertions in runs for peg in insertions]
            good = sum(seated and force < MAX_FORCE for seated, _, force in pegs)
            figures = f"{good} of {len(pegs)}, {max(force for _, _, force in pegs):.0f} N"
            label = f"0.03 mm, bar misplaced, force control {'on' if control else 'off'}"
            table.row(label, figures, f"{'48 or more' if control else 'under 48'} below 25 N", (good >= 48) == control)
    return table.all_met
