"""Products as their makers published them, run with no flags."""

from collections import Counter
from pathlib import Path

from assembly_base.errors import InputError, unknown_name
from benchmarks.harness.built import build, columns
from benchmarks.harness.processes import ROOT, SHARED
from benchmarks.harness.table import Table

SOURCES, MACHINES, OUTPUT = SHARED / "strangers", SHARED / "machines", ROOT / "out/strangers"
MARKS = ("proven", "failed", "changed", "operator")


def main(*names: str) -> bool:
    table = Table(f"The joins of cad-assembly run on public products. The files are in {OUTPUT}", 24)
    if not SOURCES.is_dir():
        table.row("../shared/strangers", "not at hand")
        return True
    known = {each.name: each for group in (SOURCES, MACHINES) for each in sorted(group.iterdir()) if each.is_dir()}
    for name in set(names) - set(known):
        raise InputError(unknown_name("product", name, list(known)))
    table.row("", columns("units", *MARKS, "s", "MB"))
    total = Counter[str]()
    for name in names or known:
        built = build(input_of(known[name]), OUTPUT / name)
        total.update(marks := Counter(join["mark"] for join in built.run.get("joins", ())))
        cost = (f"{built.usage.seconds:.0f}", f"{built.usage.megabytes:.0f}")
        values = columns(len(built.units), *(marks[mark] for mark in MARKS), *cost)
        table.row(name, values, "runs to its end", built.usage.ok)
    table.row("all", columns("", *(total[mark] for mark in MARKS)))
    return table.all_met


def input_of(folder: Path) -> Path:
    """The file that a user would open: the one called assembly, beside which the others are its parts."""
    return next((file for file in sorted(folder.iterdir()) if file.stem.lower() == "assembly"), folder)
