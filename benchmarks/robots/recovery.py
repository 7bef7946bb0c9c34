"""Runs of the demo that are killed at a seeded random moment, and then resumed.

Most of a run's time goes into planning and the report, so three kills in four are aimed at the skills.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness.processes import ROOT, measure
from benchmarks.harness.table import Table

KILLS = 20
SKILL_SECONDS = 0.1  # about what one takes to simulate
JOB = ("run", str(ROOT / "examples/hinge"), "--physics", "welded")


def main() -> bool:
    table, moments = Table("cad-assembly run, SIGKILL, and run --resume"), random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        whole, wanted = measure(*JOB, "-o", folder).seconds, _skills(Path(folder) / "run.json", "skills")
    good, reached = 0, []
    while len(reached) < KILLS:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "assembly_cli", *JOB, "-o", folder]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
                if len(reached) % 4:
                    _await_skills(process, Path(folder), moments.randrange(1, len(wanted)))
                time.sleep(moments.uniform(0, SKILL_SECONDS if len(reached) % 4 else whole))
                process.kill()
            if process.returncode == 0:
                continue
            reached.append(len(_skills(Path(folder) / "journal.json", "finished")))
            is_assembled = measure(*JOB, "--resume", "-o", folder).ok
            good += is_assembled and _skills(Path(folder) / "run.json", "skills") == wanted
    table.row("assembled, with each skill done once", f"{good} of {KILLS}", "all", good == KILLS)
    table.row("  killed with skills done", f"{min(reached)} to {max(reached)} of {len(wanted)}")
    table.row("  killed between the first skill and the last", str(sum(0 < done < len(wanted) for done in reached)))
    return table.all_met


def _await_skills(process: subprocess.Popen[bytes], folder: Path, count: int) -> None:
    while process.poll() is None and len(_skills(folder / "journal.json", "finished")) < count:
        time.sleep(SKILL_SECONDS / 20)


def _skills(file: Path, key: str) -> list[tuple[str, str]]:
    return [(skill["skill"], skill["part"]) for skill in json.loads(file.read_text())[key]] if file.exists() else []
