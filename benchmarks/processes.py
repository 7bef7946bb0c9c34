"""Timing a whole cad-assembly process."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


class Usage(NamedTuple):
    ok: bool
    seconds: float
    megabytes: float


def measure(*arguments: object) -> Usage:
    command = [sys.executable, "-m", "assembly_cli", *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    return Usage(status == 0, time.perf_counter() - start, usage.ru_maxrss / 1024)
