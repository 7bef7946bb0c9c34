"""The robots' time and the program's, beside those of an earlier commit in the same run."""

import io
import json
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks.harness.processes import ROOT, SHARED, measure
from benchmarks.harness.table import Table

BASELINE = "ee53752"  # the arms took turns, went home after each part, and turned each screw with the wrist
CONTACT_SHARE = 1.5  # of the robot time with welds
# For each product: its arguments, and the shares of the baseline's robot time and wall time that it may take.
PRODUCTS: dict[str, tuple[tuple[object, ...], float, float | None]] = {
    **{name: ((ROOT / "examples" / name,), 0.5, 0.25) for name in ("clutch", "belt_drive")},
    **{
        name: ((SHARED / "assemblies" / name, "--units", "cm"), 0.7, None)
        for name in ("beam", "duct", "stool_circular")
    },
}


def main(*names: str) -> bool:
    table = Table(f"cad-assembly run with welds, as a whole process: {BASELINE}, now, and their ratio", 34)
    archive = subprocess.run(["git", "-C", ROOT, "archive", BASELINE], capture_output=True)
    if archive.returncode:
        table.row(f"commit {BASELINE}", "not at hand")
        return True
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
        for name, (arguments, robot_share, wall_share) in PRODUCTS.items():
            if names and name not in names:
                continue
            if not Path(str(arguments[0])).exists():
                table.row(name, "not at hand")
                continue
            old, new = _times(Path(folder), *arguments), _times(ROOT, *arguments, "--physics", "welded")
            if old is None or new is None or new[3] > old[3]:
                table.row(name, "failed", "assembled, with no more steps for the operator", False)
                continue
            kinds = (("robot time", robot_share), ("wall time", wall_share), ("processor time", None))
            for (kind, share), before, now in zip(kinds, old, new, strict=False):
                values, target = f"{before:.1f} s {now:7.1f} s {now / before:5.0%}", f"{share:.0%}" if share else ""
                table.row(f"{name}, {kind}", values, target, share is None or now <= share * before)
            _compare_contact(table, name, new[0], _times(ROOT, *arguments))
    return table.all_met


def _compare_contact(table: Table, name: str, welded: float, contact: tuple[float, ...] | None) -> None:
    values = f"{welded:.1f} s {contact[0]:7.1f} s {contact[0] / welded:5.0%}" if contact else "failed"
    is_met = contact is not None and contact[0] <= CONTACT_SHARE * welded
    table.row(f"{name}, welds and contact", values, f"{CONTACT_SHARE:.0%}", is_met)


def _times(code: Path, *arguments: object) -> tuple[float, float, float, int] | None:
    """Returns the robot, wall and processor time of a run with the code in a folder, and its operator steps."""
    with tempfile.TemporaryDirectory() as output:
        if not (usage := measure("run", *arguments, "-o", output, code=code)).ok:
            return None
        run = json.loads((Path(output) / "run.json").read_text())
    return run["seconds"], usage.seconds, usage.processor_seconds, sum(s["skill"] == "operator" for s in run["skills"])
