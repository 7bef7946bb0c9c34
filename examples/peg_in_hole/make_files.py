"""Writes the bar, the pegs and an assembly file for each clearance: ./run python examples/peg_in_hole/make_files.py"""

from pathlib import Path

import yaml
from manifold3d import CrossSection, Manifold

from cad_assembly_planner.model.mesh import from_manifold, stl_bytes

FOLDER = Path(__file__).parent
HOLES = (-100, -50, 0, 50, 100)  # mm along the bar
RADIUS, CHAMFER, FLOOR, TOP, LENGTH, SIDES = 10.0, 0.5, 5.0, 25.0, 50.0, 96
FILES = {"loose.yaml": 0.4, "assembly.yaml": 0.12, "tight.yaml": 0.03}  # diametral clearances


def turned(*profile: tuple[float, float]) -> Manifold:
    return Manifold.revolve(CrossSection([list(profile)]), SIDES)


def write_mesh(name: str, solid: Manifold) -> str:
    (FOLDER / "meshes" / f"{name}.stl").write_bytes(stl_bytes(from_manifold(solid)))
    return f"meshes/{name}.stl"


def entity(part: str, kind: str, point: list[float], sense: int, **more: float) -> dict[str, object]:
    return {"part": part, "entity": kind, "point": point, "direction": [0, 0, sense], **more}


def main() -> None:
    mouth = RADIUS + CHAMFER
    hole = turned((0, FLOOR), (RADIUS, FLOOR), (RADIUS, TOP - CHAMFER), (mouth + 1, TOP + 1), (0, TOP + 1))
    bar = Manifold.cube((50, 250, TOP)).translate((-25, -125, 0))
    for y in HOLES:
        bar -= hole.translate((0, y, 0))
    for file, clearance in FILES.items():
        radius = RADIUS - clearance / 2
        peg = turned((0, 0), (radius - CHAMFER, 0), (radius, CHAMFER), (radius, LENGTH), (0, LENGTH))
        steel = {"density": 7850}
        parts = [{"name": "bar", "mesh": write_mesh("bar", bar), **steel, "start": {"position": [600, 0, 3]}}]
        mates = []
        for number, y in enumerate(HOLES, 1):
            name, mesh = f"peg_{number}", write_mesh(f"peg_{2 * radius:g}", peg)
            parts.append(
                {"name": name, "mesh": mesh, "position": [0, y, FLOOR], **steel, "start": {"position": [510, y, 0]}}
            )
            shank = entity(name, "cylinder", [0, 0, 0], 1, radius=radius)
            bore = entity("bar", "cylinder", [0, y, FLOOR], 1, radius=RADIUS)
            tip, floor = entity(name, "plane", [0, 0, 0], -1), entity("bar", "plane", [0, y, FLOOR], 1)
            mates.append({"type": "concentric", "alignment": "aligned", "a": shank, "b": bore})
            mates.append({"type": "coincident", "alignment": "anti_aligned", "a": tip, "b": floor})
        document = {
            "version": 1,
            "name": f"five pegs, {clearance} mm clearance",
            "units": "mm",
            "grounded": ["bar"],
            "parts": parts,
            "mates": mates,
        }
        (FOLDER / file).write_text(
            "# Written by make_files.py.\n" + yaml.safe_dump(document, default_flow_style=None, sort_keys=False)
        )


if __name__ == "__main__":
    main()
