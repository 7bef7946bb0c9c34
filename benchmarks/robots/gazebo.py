"""Plans four examples, and times the whole process that runs each in Gazebo, with its replay and report."""

import tempfile
from pathlib import Path

from assembly_sim.gazebo.installation import installation
from benchmarks.assembly import JOBS, worst
from benchmarks.harness.processes import measure, run_job
from benchmarks.harness.table import Table

COLD_STARTS = 20


def main() -> bool:
    installation()
    table = Table("cad-assembly run --sim gazebo")
    for name in ("hinge", "beam", "box", "belt_drive"):
        with tempfile.TemporaryDirectory() as folder:
            measure("plan", "--cell", "dual_ur5", *JOBS[name], "-o", folder)
            result = run_job(Path(folder) / "plan.json", "--sim", "gazebo")
        if result is None:
            table.row(name, "no plan", "assembled", not Path(str(JOBS[name][0])).exists())
            continue
        usage, run = result
        speed = run.get("seconds", 0) / usage.seconds
        table.row(name, f"{speed:.1f} times real time", "assembled, in real time or faster", usage.ok and speed >= 1)
        table.row("  worst part", worst(run) if run else "")
    with tempfile.TemporaryDirectory() as folder:
        good = sum(measure("demo", "--sim", "gazebo", "-o", folder).ok for _ in range(COLD_STARTS))
    table.row("the demo from a cold start", f"{good} of {COLD_STARTS}", "all", good == COLD_STARTS)
    return table.all_met
