"""Planning, as a whole process: the least of three runs."""

import tempfile
from pathlib import Path

from benchmarks.generated.varied_products import write_varied_product
from benchmarks.harness.processes import SHARED, Usage, measure
from benchmarks.harness.table import Table

TARGETS = {"beam": 2, "plumbers_block": 2, "duct": 10}  # s


def main() -> bool:
    table = Table("cad-assembly plan, whole process")
    for name, limit in TARGETS.items():
        if not (source := SHARED / "assemblies" / name).exists():
            table.row(name, "not at hand")
            continue
        usage = _planned(source, "cm")
        table.row(name, f"{usage.seconds:.2f} s", f"under {limit} s", usage.ok and usage.seconds < limit)
    with tempfile.TemporaryDirectory() as few, tempfile.TemporaryDirectory() as many:
        small = _planned(write_varied_product(100, Path(few)), "mm")
        large = _planned(write_varied_product(1000, Path(many)), "mm")
        with_robots = _planned(Path(few), "mm", "--cell", "dual_ur5", runs=1)
    table.row("100 different parts", _cost(small))
    met = large.ok and large.seconds < 60 and large.megabytes < 2048
    table.row("1,000 different parts", _cost(large), "under 60 s and 2 GB", met)
    ratio = large.seconds / small.seconds
    table.row("  over the time of 100", f"{ratio:.1f} times", "at most 15", small.ok and ratio <= 15)
    met = with_robots.ok and with_robots.seconds < 60
    table.row("100 different parts, with robot motions", _cost(with_robots), "under 60 s", met)
    return table.all_met


def _planned(source: Path, units: str, *options: str, runs: int = 3) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        usages = (measure("plan", source, "--units", units, *options, "-o", folder) for _ in range(runs))
        return min(usages, key=lambda usage: usage.seconds)


def _cost(usage: Usage) -> str:
    return f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB"
