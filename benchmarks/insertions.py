"""The plugs and sockets of ../shared/insertions, with the socket grounded, under contact and with pose errors."""

import math
from dataclasses import replace

from assembly_sim.contact.misplacement import PoseError
from cad_assembly_planner.tooling.welds import welded_skills

from assembly_executive.plan_job import plan_job
from assembly_report.trials import HIGH_FORCE, Trials
from assembly_run.trials import run_trials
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
    """Counts the trials that succeed under 30 N. With a welded step, none counts."""
    error = PoseError(millimetres / 1000, math.radians(degrees))
    trials, _ = run_trials(plan_job(plan, contact=True, guided=guided), error, TRIALS)
    gentle = sum(trial.succeeded and (trial.peak_force or 0) < HIGH_FORCE for trial in trials.runs)
    return 0 if welded_skills(trials.plan) else gentle, trials


def main(*names: str) -> bool:
    table, cell = Table(f"Insertions, {TRIALS} trials each"), load_cell("dual_ur5")
    folders = sorted(path for path in (SHARED / "insertions").iterdir() if path.is_dir())
    chosen = [folder for folder in folders if folder.name in names or not names]
    plans = {f.name: make_plan(replace(read_assembly(f), grounded=("socket",)), cell) for f in chosen}
    for millimetres, degrees, guided, share in CONDITIONS:
        counts = {name: gentle_successes(plan, millimetres, degrees, guided)[0] for name, plan in plans.items()}
        good, total = sum(counts.values()), TRIALS * len(plans)
        label = f"{millimetres} mm and {degrees}°, guidance {'on' if guided else 'off'}"
        table.row(label, f"{good} of {total}", f"{share:.0%} under 30 N" if share else "none", good >= share * total)
        if guided:
            print("    below 10: " + ", ".join(f"{name} ({n})" for name, n in counts.items() if n < TRIALS), flush=True)
    if welded := [name for name, plan in plans.items() if welded_skills(plan)]:
        print("    welded, and counted as failed: " + ", ".join(welded))
    return table.all_met
