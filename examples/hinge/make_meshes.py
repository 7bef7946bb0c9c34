"""Writes the hinge's meshes, in millimetres: ./run python examples/hinge/make_meshes.py"""

from pathlib import Path

from manifold3d import Manifold

from cad_assembly_planner.geometry.solid import from_manifold
from cad_assembly_planner.readers.stl import stl_bytes


def block(low: tuple[float, float, float], high: tuple[float, float, float]) -> Manifold:
    return Manifold.cube([b - a for a, b in zip(low, high, strict=True)]).translate(low)


def rod(radius: float, start: float, end: float) -> Manifold:
    return Manifold.cylinder(end - start, radius, quality=32).translate((0, 0, start))


def main() -> None:
    bore = rod(5.1, -40, 40).rotate((90, 0, 0))
    clevis = block((-65, -25, 0), (-35, 25, 80)) - block((-66, -12.2, 30), (-34, 12.2, 81))
    base = block((-70, -35, 0), (70, 35, 12)) + clevis + block((48, -12, 0), (62, 12, 55))
    parts = {
        "base": base - bore.translate((-50, 0, 65)),
        "lever": block((-10, -12, -10), (125, 12, 10)) - bore - rod(4.1, 0, 11).translate((90, 0, 0)),
        "pin": rod(5, -50, 0) + rod(9, 0, 18),
        "knob": rod(4, -9, 0) + rod(10, 0, 22),
    }
    for name, solid in parts.items():
        (Path(__file__).parent / "meshes" / f"{name}.stl").write_bytes(stl_bytes(from_manifold(solid)))


if __name__ == "__main__":
    main()
