"""A whole run, whose files are kept, and its row in a table."""

import json
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.harness.processes import Usage, measure
from benchmarks.harness.table import Table

SECONDS, LARGE_SECONDS, LARGE_PARTS, MEGABYTES = 60, 180, 40, 2048
GIVE_UP = 5 * LARGE_SECONDS
COLUMNS = ("parts", "units", "robots", "operator", "assumed", "s", "MB")
LOG_FILE = "output.txt"


class Built(NamedTuple):
    """`plan` and `run` are the files' contents, and empty where there is no file."""

    usage: Usage
    plan: dict[str, Any]
    run: dict[str, Any]

    @property
    def units(self) -> list[set[str]]:
        """The rigid ones: each preassembled group, and each other part that is not deformable."""
        rigid = {part["name"] for part in self.plan.get("parts", ()) if not part["deformable"]}
        groups = [set(group) for group in self.plan.get("preassembled", ())]
        return [*(group for group in groups if group & rigid), *({name} for name in rigid.difference(*groups))]

    def fitted(self, key: str) -> int:
        return sum(unit <= set(self.run.get(key, ())) for unit in self.units)


def build(source: Path, folder: Path, *options: object) -> Built:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    usage = measure("run", source, *options, "-o", folder, log=folder / LOG_FILE, timeout=GIVE_UP)
    plan, run = (
        json.loads(file.read_text()) if file.exists() else {} for file in (folder / "plan.json", folder / "run.json")
    )
    return Built(usage, plan, run)


def columns(*values: object) -> str:
    return "".join(f"{value:>9}" for value in values)


def add_row(table: Table, name: str, built: Built) -> None:
    usage, parts = built.usage, len(built.plan.get("parts", ()))
    counts = (
        parts,
        len(built.units),
        built.fitted("by_robot"),
        built.fitted("by_operator"),
        len(built.plan.get("assumptions", ())),
    )
    limit = LARGE_SECONDS if parts > LARGE_PARTS else SECONDS
    values = columns(*(counts if built.plan else "-" * len(counts)), f"{usage.seconds:.0f}", f"{usage.megabytes:.0f}")
    met = usage.ok and usage.seconds < limit and usage.megabytes < MEGABYTES
    table.row(name, values, f"built in {limit} s and 2 GB" + ("" if usage.ok else " (it failed)"), met)
