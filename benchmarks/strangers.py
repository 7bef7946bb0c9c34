"""Products as their makers published them, run with no hints and with small pose errors."""

from collections import Counter
from pathlib import Path

from assembly_base.errors import InputError, unknown_name
from benchmarks.harness.built import Built, build, columns
from benchmarks.harness.processes import ROOT, SHARED
from benchmarks.harness.table import Table
from cad_assembly_planner.model.skill_kinds import SKILL_KINDS

SOURCES, MACHINES, OUTPUT = SHARED / "strangers", SHARED / "machines", ROOT / "out/strangers"
ERROR = (0.3, 0.3)  # mm and degrees
MARKS = ("proven", "failed", "changed", "operator")


def main(*names: str) -> bool:
    table = Table(f"The joins of cad-assembly run on public products. The files are in {OUTPUT}", 24)
    if not SOURCES.is_dir():
        table.row("../shared/strangers", "not at hand")
        return True
    known = {each.name: each for group in (SOURCES, MACHINES) for each in sorted(group.iterdir()) if each.is_dir()}
    for name in set(names) - set(known):
        raise InputError(unknown_name("product", name, list(known)))
    table.row("", columns("units", *MARKS, "steps", "worked", "s", "MB"))
    total, steps = Counter[str](), Counter[bool]()
    for name in names or known:
        built = build(input_of(known[name]), OUTPUT / name, "--error", *ERROR)
        total.update(marks := Counter(join["mark"] for join in built.run.get("joins", ())))
        steps.update(worked := robot_steps(built))
        cost = (f"{built.usage.seconds:.0f}", f"{built.usage.megabytes:.0f}")
        values = columns(len(built.units), *(marks[mark] for mark in MARKS), len(worked), sum(worked), *cost)
        table.row(name, values, "runs to its end", built.usage.ok)
    table.row("all", columns("", *(total[mark] for mark in MARKS), steps.total(), steps[True]))
    working, proven = steps[True] / max(steps.total(), 1), total["proven"] / max(total.total(), 1)
    table.row("robot steps that work", f"{working:.0%}", "90%", working >= 0.9)
    table.row("joins that are proven", f"{proven:.0%}", "50%", proven >= 0.5)
    return table.all_met


def robot_steps(built: Built) -> list[bool]:
    """Returns, for each load that the plan has a robot set down or join, whether that was reached and worked."""
    failed, done = {step["part"] for step in built.run.get("failed", ())}, len(built.run.get("skills", ()))
    skills = enumerate(built.plan.get("robots", {}).get("skills", ()))
    last = {frozenset(s["load"]): index for index, s in skills if "arm" in s and SKILL_KINDS[s["skill"]].fits}
    return [index < done and failed.isdisjoint(load) for load, index in last.items()]


def input_of(folder: Path) -> Path:
    """The file that a user would open: the one called assembly, beside which the others are its parts."""
    return next((file for file in sorted(folder.iterdir()) if file.stem.lower() == "assembly"), folder)
