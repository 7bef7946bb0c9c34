"""A clutch whose disc is an assembly of its own: its nuts go on from below, so it cannot be built in place."""

from dataclasses import replace

from manifold3d import Manifold
from modelling import Model, Z, at, bore, circle, nut, ring, rod, screw

from cad_assembly_planner.model.assembly import Subassembly

DISC_HEIGHT = 18  # of the inner assembly's underside, in the outer one


def _drilled(solid: Manifold, hole: Manifold, places: list[tuple[float, float]]) -> Manifold:
    return solid - sum((at(hole, (x, y, 0)) for x, y in places), Manifold())


def _add_inner(model: Model, z: float) -> None:
    bolts, springs = circle(52, 4), circle(32, 4, 0)
    stack = {  # each with its height and the one below it
        "Spring Hub:1": (_drilled(rod(124, 0, 5) + rod(20, 5, 44), bore(6, -1, 6), bolts), 0, ""),
        "Plate Washer:1": (ring(50, 20, 0, 4), 5, "Spring Hub:1"),
        "Cushion Spring:1": (ring(40, 20, 0, 4), 9, "Plate Washer:1"),
        "Hub Flange:1": (_drilled(ring(84, 20, 0, 10), bore(8, 1, 11), springs), 13, "Cushion Spring:1"),
        "Cushion Spring:2": (ring(40, 20, 0, 4), 23, "Hub Flange:1"),
        "Plate Washer:2": (ring(50, 20, 0, 4), 27, "Cushion Spring:2"),
        "Spring Hub:2": (_drilled(ring(124, 20, 0, 5), bore(6, -1, 6), bolts), 31, "Plate Washer:2"),
    }
    for name, (solid, height, below) in stack.items():
        model.part(name, solid, (0, 0, z + height))
        if below:
            model.joint("rotational", below, name, (0, 0, z + height))
    for number, (spring, bolt) in enumerate(zip(springs, bolts, strict=True), 1):
        names = f"Big spring:{number}", f"ISO 4762 M6 x 20:{number}", f"ISO 4034 M6:{number}"
        model.part(names[0], rod(8, 0, 16), (*spring, z + 14))
        model.part(names[1], screw(6, 38, 10, 6), (*bolt, z + 36))
        model.part(names[2], nut(10, 6, 5), (*bolt, z - 5))
        model.joint("rotational", "Hub Flange:1", names[0], (*spring, z + 14))
        model.joint("rotational", "Spring Hub:2", names[1], (*bolt, z + 36))
        model.joint("rigid", names[1], names[2], (*bolt, z + 36), -Z, gap=36, pitch=1)


def make() -> None:
    model, z, bolts = Model("clutch", "Base Plate:1"), DISC_HEIGHT, circle(90, 6)
    _add_inner(model, z)
    inner = Subassembly("Inner assembly:1", tuple(model.assembly.parts), ("Spring Hub:1",))
    model.assembly = replace(model.assembly, subassemblies=(inner,))
    model.snapshot("stack")
    model.part("Base Plate:1", _drilled(rod(206, 0, 10), bore(5, 4, 11), bolts))
    for name, solid, height, parent, seat in (
        ("Friction Facing:1", ring(84, 40, 0, 8), 10, "Base Plate:1", 10),
        ("Ring Plate:1", ring(80, 52, 0, 4), z + 36, "Spring Hub:2", z + 36),
        ("Ring Plate:2", ring(80, 52, 0, 4), z + 40, "Spring Hub:2", z + 36),
        ("Pressure Ring:1", ring(88, 60, 0, 6), z + 44, "Spring Hub:2", z + 36),
        ("Splined Hub:1", ring(30, 20, 0, 26), z + 36, "Spring Hub:2", z + 24),
        ("Diaphragm Spring:1", ring(76, 36, 0, 4), z + 50, "Pressure Ring:1", z + 50),
    ):
        model.part(name, solid, (0, 0, height))
        model.joint("rotational", parent, name, (0, 0, seat), gap=height - seat)
    model.joint("rotational", "Friction Facing:1", "Spring Hub:1", (0, 0, z))
    model.snapshot("closed")
    cover = rod(136, 0, 68) + rod(204, 0, 4) - rod(128, -1, 64) - rod(40, 0, 70)
    model.part("End Piece:1", _drilled(cover, bore(5, -1, 5), bolts), (0, 0, 10))
    model.joint("rotational", "Base Plate:1", "End Piece:1", (0, 0, 10))
    for number, bolt in enumerate(bolts, 1):
        model.part(f"M5 Allen Bolt:{number}", screw(5, 5.6, 8.5, 6), (*bolt, 14))
        model.joint("rigid", "Base Plate:1", f"M5 Allen Bolt:{number}", (*bolt, 10), gap=4, pitch=0.8)
    model.save("clutch")
    alone = Model("clutch, inner assembly", "Spring Hub:1")
    _add_inner(alone, 0)
    alone.save("clutch", "inner.yaml")
