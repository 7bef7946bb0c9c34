"""Parts-only planning, as a whole process: the least of three runs."""

import tempfile
from pathlib import Path

from manifold3d import Manifold

from benchmarks.processes import SHARED, Usage, measure
from benchmarks.table import Table
from cad_assembly_planner.model.mesh import from_manifold, stl_bytes

TARGETS = {"beam": 2, "plumbers_block": 2, "duct": 10}  # s
STACK_PARTS, SPACING = 7, 40  # mm


def main() -> bool:
    table = Table("cad-assembly plan, whole process")
    for name, limit in TARGETS.items():
        if not (source := SHARED / "assemblies" / name).exists():
            table.row(name, "not at hand")
            continue
        usage = _planned(source, "cm")
        table.row(name, f"{usage.seconds:.2f} s", f"under {limit} s", usage.ok and usage.seconds < limit)
    small, large = _generated(50), _generated(500)
    table.row("50 generated parts", f"{small.seconds:.1f} s, {small.megabytes:.0f} MB")
    met = large.ok and large.seconds < 60 and large.megabytes < 2048
    table.row("500 generated parts", f"{large.seconds:.1f} s, {large.megabytes:.0f} MB", "under 60 s and 2 GB", met)
    ratio = large.seconds / small.seconds
    table.row("  over the time of 50", f"{ratio:.1f} times", "at most 15", small.ok and ratio <= 15)
    return table.all_met


def _planned(source: Path, units: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        return min((measure("plan", source, "--units", units, "-o", folder) for _ in range(3)), key=lambda u: u.seconds)


def _generated(count: int) -> Usage:
    """A plate of stacks. Each is a post, four rings, a cap, and a pin that goes sideways through cap and post."""

    def rod(radius: float, bottom: float, top: float) -> Manifold:
        return Manifold.cylinder(top - bottom, radius, quality=24).translate((0, 0, bottom))

    def across(radius: float) -> Manifold:
        return rod(radius, -9, 9).rotate((0, 90, 0)).translate((0, 0, 32))

    rings = [rod(12 - n, 10 + 4 * n, 14 + 4 * n) - rod(4.05, 0, 50) for n in range(4)]
    stack = [rod(4, 3, 38) - across(1.55), *rings, rod(7, 26, 42) - rod(4.05, 0, 38) - across(1.55), across(1.5)]
    stacks = range(-(-(count - 1) // STACK_PARTS))
    side = int(len(stacks) ** 0.5) + 1
    places = [(SPACING * (n % side + 0.5), SPACING * (n // side + 0.5), 0) for n in stacks]
    plate = Manifold.cube((SPACING * side, SPACING * side, 10))
    for place in places:
        plate -= rod(4.05, 3, 11).translate(place)
    # The stacks are turned, so that the pins point between them, and along no axis of the frame.
    parts = [part.rotate((0, 0, 17)).translate(place) for place in places for part in stack]
    with tempfile.TemporaryDirectory() as folder:
        for number, solid in enumerate([plate, *parts][:count]):
            (Path(folder) / f"part_{number}.stl").write_bytes(stl_bytes(from_manifold(solid)))
        return _planned(Path(folder), "mm")
