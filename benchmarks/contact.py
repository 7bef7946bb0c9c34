"""Whole assemblies under contact, with pose errors of 1 mm and 1 degree."""

import time

from assembly_base.packages import shipped
from benchmarks.harness.processes import SHARED
from benchmarks.harness.table import Table
from benchmarks.insertions import TRIALS, gentle_successes
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell

PRODUCTS = ("beam", "plumbers_block", "duct", "stool_circular", "hinge")


def main(*names: str) -> bool:
    table, cell = Table(f"Assemblies under contact, {TRIALS} trials each"), load_cell("dual_ur5")
    for name in names or PRODUCTS:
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
        for step in (step for step in trials.steps if step.advice):
            print(f"    {step.part}: {step.succeeded} of {step.reached}, {step.cause}", flush=True)
    return table.all_met
