"""Whole assemblies under contact, with pose errors of 1 mm and 1 degree. The gearbox has half of those."""

import time

from assembly_base.packages import shipped
from assembly_report.trials import Trials
from benchmarks.harness.processes import SHARED
from benchmarks.harness.table import Table
from benchmarks.insertions import TRIALS, gentle_successes
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell

PRODUCTS = ("beam", "plumbers_block", "duct", "stool_circular", "hinge", "gearbox")


def main(*names: str) -> bool:
    table, cell = Table(f"Assemblies under contact, {TRIALS} trials each"), load_cell("dual_ur5")
    for name in names or PRODUCTS:
        if name == "gearbox":
            _gearbox(table, cell)
            continue
        assembly = (
            read_assembly(shipped("examples/hinge"))
            if name == "hinge"
            else read_assembly(SHARED / "assemblies" / name, "cm")
        )
        plan, start = make_plan(assembly, cell), time.perf_counter()
        good, trials = gentle_successes(plan, 1, 1)
        pace = sum(trial.seconds for trial in trials.runs) / (time.perf_counter() - start)
        force = max(trial.net_force or 0 for trial in trials.runs)
        peak = max(trial.peak_force or 0 for trial in trials.runs)
        table.row(
            name, f"{good} of {TRIALS}, {force:.0f} N net, {peak:.0f} N, pace {pace:.1f}", "9 under 30 N", good >= 9
        )
        _print_weak_steps(trials)
    return table.all_met


def _gearbox(table: Table, cell: Cell) -> None:
    plan = make_plan(read_assembly(SHARED / "machines/gearbox"), cell)
    manual, trials = sum(not skill.arm for skill in plan.with_robots.skills), gentle_successes(plan, 0.5, 0.5)[1]
    values = f"{trials.succeeded} of {TRIALS}, with {manual} steps by the operator"
    table.row("gearbox", values, "9, with 2", trials.succeeded >= 9 and manual <= 2)
    _print_weak_steps(trials)


def _print_weak_steps(trials: Trials) -> None:
    for step in (step for step in trials.steps if step.advice):
        print(f"    {step.part}: {step.succeeded} of {step.reached}, {step.cause}", flush=True)
