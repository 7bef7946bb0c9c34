"""Runs a plan while each arm is delayed, slowed and paused at random. The replay then looks for collisions."""

import math
import random
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from assembly_base.parallel import parallel_map
from assembly_executive.job import Action, Job, Station, pace_input
from assembly_executive.machine import Executive
from assembly_executive.plan_job import plan_job
from assembly_executive.station import LockstepStation
from assembly_report.result import Result, judge
from assembly_run.world.cells import welded_cell
from assembly_sim.simulated_cell import SimulatedCell
from benchmarks.harness.processes import ROOT, SHARED
from benchmarks.harness.table import Table
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell

PRODUCTS = {
    "hinge": (ROOT / "examples/hinge", None, 50),
    "beam": (SHARED / "assemblies/beam", "cm", 40),
    "stool_circular": (SHARED / "assemblies/stool_circular", "cm", 8),
    "clutch": (ROOT / "examples/clutch", None, 1),
    "belt_drive": (ROOT / "examples/belt_drive", None, 1),
}  # each with its unit, and its number of runs
DELAYED_SHARE, LONGEST_DELAY = 0.1, 3.0  # of the actions, and in seconds
PACES, LONGEST_SPELL = (1.0, 1.0, 1.0, 0.4, 0.0), 4.0  # an arm keeps one of these for up to so many seconds


class _UnsteadyStation(LockstepStation):
    def __init__(self, job: Job, cell: SimulatedCell, dice: random.Random) -> None:
        super().__init__(job, cell.devices())
        self._dice, self._spells = dice, {pace_input(job.cell, arm): 0.0 for arm in job.cell.arms.values()}

    def tick(self) -> None:
        for name, end in self._spells.items():
            if self.seconds() >= end:
                self.controller.set_input(name, self._dice.choice(PACES))
                self._spells[name] = self.seconds() + self._dice.uniform(0, LONGEST_SPELL)
        super().tick()


def disturbed_run(plan: Plan, seed: int) -> Result:
    dice, job = random.Random(seed), plan_job(plan)

    def delayed(action: Action) -> Action:
        return partial(_after, dice.uniform(0, LONGEST_DELAY), action) if dice.random() < DELAYED_SHARE else action

    stages = (replace(stage, actions={n: delayed(a) for n, a in stage.actions.items()}) for stage in job.stages)
    job, cell = replace(job, stages=tuple(stages)), welded_cell(job)
    with closing(cell.physics):
        execution = Executive(job, _UnsteadyStation(job, cell, dice)).run()
    return judge(job, execution, cell.physics.name, cell.finish_recording())


def _after(seconds: float, action: Action, station: Station) -> Iterator[None]:
    end = station.seconds() + seconds
    while station.seconds() < end:
        yield
    yield from action(station)


def _outcome(plan: Plan, seed: int) -> tuple[bool, bool, float]:
    result = disturbed_run(plan, seed)
    return bool(result.collisions), result.ok and not result.execution.log[len(_requests(plan)) :], result.seconds


def _requests(plan: Plan) -> list[str]:
    return [skill.text for skill in plan.with_robots.skills if not skill.arm]


def main(*names: str) -> bool:
    table = Table("Seeded delays and pauses of either arm, with welds")
    for name, (source, units, runs) in PRODUCTS.items():
        if names and name not in names:
            continue
        if not source.exists():
            table.row(name, "not at hand")
            continue
        plan = make_plan(read_assembly(source, units), load_cell("dual_ur5"))
        collided, clean, seconds = zip(*parallel_map(partial(_outcome, plan), range(runs), are_long=True), strict=True)
        times = f"{math.floor(min(seconds))} to {math.ceil(max(seconds))} s"
        found = f"{runs} runs of {times}: {sum(collided)} collided, {sum(clean)} assembled with no recovery"
        table.row(name, found, "no collision, all assembled", all(clean))
    return table.all_met
