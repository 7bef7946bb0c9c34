"""The main job, from reading the meshes to writing the report."""

import json
import math
import tempfile
from pathlib import Path

from benchmarks.processes import ROOT, SHARED, measure
from benchmarks.table import Table

JOBS = {"hinge": (ROOT / "examples/hinge", "mm")} | {
    name: (SHARED / "assemblies" / name, "cm") for name in ("beam", "plumbers_block", "duct", "stool_circular")
}


def main() -> bool:
    table = Table("cad-assembly run, whole process")
    for name, (source, units) in JOBS.items():
        if not source.exists():
            table.row(name, "not at hand")
            continue
        with tempfile.TemporaryDirectory() as folder:
            usage = measure("run", source, "--units", units, "-o", folder)
            run = json.loads((Path(folder) / "run.json").read_text()) if usage.ok else None
        met = usage.ok and usage.seconds < 60 and usage.megabytes < 2048
        table.row(name, f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB", "assembled, under 60 s and 2 GB", met)
        if run:
            distance, angle = (max(part[key] for part in run["parts"]) for key in ("position_error", "angle_error"))
            errors = f"{distance * 1000:.3f} mm, {math.degrees(angle):.4f} deg"
            table.row(f"  {run['seconds']:.0f} simulated s; worst part", errors)
    return table.all_met
