"""The plugs and sockets of ../shared/insertions, with the socket grounded, under contact and with pose errors."""

import math
from dataclasses import replace

from assembly_executive.plan_job import plan_job
from assembly_report.trials import HIGH_FORCE, Trials
from assembly_run.trials import run_trials
from assembly_run.world.misplacement import PoseError
from benchmarks.harness.processes import SHARED
from benchmarks.harness.table import Table
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell

TRIALS = 10
# Millimetres, degrees, whether the insertion is force-guided, and the share that should succeed.
CONDITIONS = ((1, 1, True, 0.9), (2, 5, True, 0.8), (1, 1, False, 0.0), (2, 5, False, 0.0))


def gentle_successes(plan: Plan, millimetres: float, degrees: float, guided: bool = True) -> tuple[int, Trials]:
    """Counts the trials that succeed with a net force under 30 N."""
    error = PoseError(millimetres / 1000, math.radians(degrees))
    trials, _ = run_trials(plan_job(plan, contact=True, guided=guided), error, TRIALS)
    gentle = sum(trial.succeeded and (trial.net_force or 0) < HIGH_FORCE for trial in trials.runs)
    return gentle, trials


def main(*names: str) -> bool:
    table, cell = Table(f"Insertions, {TRIALS} trials each"), load_cell("dual_ur5")
    folders = sorted(path for path in (SHARED / "insertions").iterdir() if path.is_dir())
    chosen = [folder for folder in folders if folder.name in names or not names]
    plans = {f.name: make_plan(replace(read_assembly(f), grounded=("socket",)), cell) for f in chosen}
    for millimetres, degrees, guided, share in CONDITIONS:
        found = {name: gentle_successes(plan, millimetres, degrees, guided) for name, plan in plans.items()}
        counts = {name: count for name, (count, _) in found.items()}
        runs = [trial for _, trials in found.values() for trial in trials.runs if trial.succeeded]
        good, total = sum(counts.values()), TRIALS * len(plans)
        label = f"{millimetres} mm and {degrees}°, guidance {'on' if guided else 'off'}"
        table.row(label, f"{good} of {total}", f"{share:.0%} under 30 N" if share else "none", good >= share * total)
        if guided:
            gentle = sum((trial.peak_force or 0) < HIGH_FORCE for trial in runs)
            print(f"    {len(runs)} are seated, and in {gentle} no contact passes 30 N either", flush=True)
            print("    below 10: " + ", ".join(f"{name} ({n})" for name, n in counts.items() if n < TRIALS), flush=True)
    return table.all_met
