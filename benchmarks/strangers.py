"""Products as their makers published them, run with no flags."""

from pathlib import Path

from assembly_base.errors import InputError, unknown_name
from benchmarks.harness.built import COLUMNS, add_row, build, columns
from benchmarks.harness.processes import ROOT, SHARED
from benchmarks.harness.table import Table

SOURCES, OUTPUT = SHARED / "strangers", ROOT / "out/strangers"


def main(*names: str) -> bool:
    table = Table(f"cad-assembly run on public products. Units are rigid ones. The files are in {OUTPUT}", 24)
    if not SOURCES.is_dir():
        table.row("../shared/strangers", "not at hand")
        return True
    known = sorted(folder.name for folder in SOURCES.iterdir() if folder.is_dir())
    for name in set(names) - set(known):
        raise InputError(unknown_name("product", name, known))
    table.row("", columns(*COLUMNS))
    runs = []
    for name in names or known:
        runs.append(built := build(input_of(SOURCES / name), OUTPUT / name))
        add_row(table, name, built)
    units, by_robot = sum(len(run.units) for run in runs), sum(run.fitted("by_robot") for run in runs)
    table.row("units fitted by robots", f"{by_robot} of {units}")
    return table.all_met


def input_of(folder: Path) -> Path:
    """The file that a user would open: the one called assembly, beside which the others are its parts."""
    return next((file for file in sorted(folder.iterdir()) if file.stem.lower() == "assembly"), folder)
