"""The main job, from reading the meshes to writing the report."""

import math

from benchmarks.harness.processes import ROOT, SHARED, run_job
from benchmarks.harness.table import Table

VACUUM = ("--cell", "dual_ur5_vacuum")
EXAMPLES = ("hinge", "switch", "perfume_bottle", "block_world", "clutch", "belt_drive")
JOBS: dict[str, tuple[object, ...]] = {
    **{
        name: (SHARED / "assemblies" / name, "--units", "cm")
        for name in ("beam", "plumbers_block", "duct", "stool_circular")
    },
    "square_table": (SHARED / "assemblies/square_table", "--units", "mm"),
    **{name: (ROOT / "examples" / name, *VACUUM) for name in ("box", "table")},
    **{name: (ROOT / "examples" / name,) for name in EXAMPLES},
}
TIMED = ("beam", "plumbers_block")


def main() -> bool:
    table = Table("cad-assembly run in MuJoCo with welds, whole process")
    for name, arguments in JOBS.items():
        if (result := run_job(*arguments, "--physics", "welded")) is None:
            table.row(name, "not at hand")
            continue
        usage, run = result
        target = "assembled" + ", under 60 s and 2 GB" * (name in TIMED)
        met = usage.ok and (name not in TIMED or (usage.seconds < 60 and usage.megabytes < 2048))
        table.row(name, f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB", target, met)
        if run:
            table.row(f"  {run['seconds']:.0f} simulated s; worst welded part", worst(run))
    return table.all_met


def worst(run: dict) -> str:
    distance, angle = (max(part[key] for part in run["parts"]) for key in ("position_error", "angle_error"))
    return f"{distance * 1000:.3f} mm, {math.degrees(angle):.4f} deg"
