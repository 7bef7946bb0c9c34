"""The order of every product in ../shared, with a cell and without, as an independent tool judges it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from assembly_base.errors import InputError, unknown_name
from benchmarks.harness.built import LARGE_PARTS, LOG_FILE, SECONDS, Built, columns
from benchmarks.harness.processes import ROOT, SHARED, measure
from benchmarks.harness.table import Table
from benchmarks.strangers import input_of

JUDGE, OUTPUT = SHARED / "tools/check_order.py", ROOT / "out/orders"
GROUPS = ("machines", "strangers", "assemblies")
WITHOUT_GEOMETRY = ("licences", "onshape_arm")
# Mesh files state no unit.
UNITS = dict.fromkeys(("beam", "plumbers_block", "duct", "stool_circular"), "cm")
UNITS |= dict.fromkeys(("square_table", "belt_drive_rough"), "mm")
VERDICTS = {0: "sound", 1: "faulty", 2: "open mesh"}


def main(*names: str) -> bool:
    table = Table(f"cad-assembly plan, judged by check_order.py. The files are in {OUTPUT}", 32)
    if not JUDGE.is_file():
        table.row("../shared", "not at hand")
        return True
    folders = (folder for group in GROUPS for folder in sorted((SHARED / group).iterdir()))
    known = {folder.name: folder for folder in folders if folder.is_dir() and folder.name not in WITHOUT_GEOMETRY}
    for name in set(names) - set(known):
        raise InputError(unknown_name("product", name, list(known)))
    table.row("", columns("units", "steps", "by hand", "s", "order"))
    for name in names or known:
        _add_row(table, name, known[name], OUTPUT / "no_cell" / name)
        _add_row(table, "  with dual_ur5", known[name], OUTPUT / "dual_ur5" / name, "--cell", "dual_ur5")
    return table.all_met


def _add_row(table: Table, label: str, source: Path, folder: Path, *options: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    units = ("--units", UNITS[source.name]) if source.name in UNITS else ()
    usage = measure("plan", input_of(source), *units, *options, "-o", folder, log=folder / LOG_FILE)
    if not usage.ok:
        table.row(label, "no plan", "a plan", met=False)
        return
    built = Built(usage, json.loads((folder / "plan.json").read_text()), {})
    judged = subprocess.run([sys.executable, JUDGE, folder / "plan.json"], capture_output=True, text=True, check=False)
    steps, count = built.plan["insertions"], len(built.units)
    by_hand = sum(bool(step.get("by_hand")) for step in steps)
    values = columns(count, len(steps), by_hand, f"{usage.seconds:.0f}", f" {VERDICTS[judged.returncode]}")
    is_timed = count <= LARGE_PARTS
    met = judged.returncode != 1 and (usage.seconds <= SECONDS or not is_timed)
    table.row(label, values, "no fault" + f", in {SECONDS} s" * is_timed, met)
    for fault in judged.stdout.splitlines() if judged.returncode == 1 else ():
        table.row(f"    {fault}", "")
