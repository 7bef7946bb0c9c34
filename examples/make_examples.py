"""Writes the examples' files: ./run python examples/make_examples.py"""

import belt_drive_model
import clutch_model
import numpy as np
from modelling import FOLDER, Model, Y, at, block, bore, ring, rod, screw, write_meshes


def hinge() -> None:
    """Its assembly.yaml is written by hand."""
    hole = rod(10.2, -40, 40).rotate((90, 0, 0))
    clevis = block((-65, -25, 0), (-35, 25, 80)) - block((-66, -12.2, 30), (-34, 12.2, 81))
    base = block((-70, -35, 0), (70, 35, 12)) + clevis + block((48, -12, 0), (62, 12, 55))
    solids = {
        "base": base - hole.translate((-50, 0, 65)),
        "lever": block((-10, -12, -10), (125, 12, 10)) - hole - rod(8.2, 0, 11).translate((90, 0, 0)),
        "pin": screw(10, 50, 18, 18),
        "knob": screw(8, 9, 20, 22),
    }
    write_meshes(FOLDER / "hinge/meshes", solids)


def switch() -> None:
    model, pivot = Model("switch", "Case:1"), np.array([0, 0, 75])
    hole = at(bore(6, -30, 30), pivot, Y)
    model.part("Case:1", block((-30, -18, 0), (30, 18, 90)) - block((-16, -6.1, 62), (16, 6.1, 91)) - hole)
    model.part("Baton:1", block((-7, -6, 62), (7, 6, 88)) + rod(10, 88, 140) - hole)
    model.part("Pin:1", screw(6, 36, 12, 14), (0, -18, 75), -Y)
    model.joint("lock", "Case:1", "Baton:1", (0, 0, 62))
    model.joint("rotational", "Baton:1", "Pin:1", (0, -6, 75), -Y, gap=12)
    model.save("switch")


def perfume_bottle() -> None:
    model = Model("perfume bottle", "Bottle:1")
    model.part("Bottle:1", rod(56, 0, 76) + rod(26, 76, 90) - rod(48, 4, 72) - rod(18, 71, 86) - bore(14, 80, 91))
    model.part("Straw:1", ring(6, 3, 15, 90))
    model.part("Spring:1", rod(14, 86, 90) + rod(20, 90, 110) + rod(8, 110, 114) - bore(6, 85, 90))
    model.part("Top:1", rod(16, 110, 114) + rod(11, 114, 136) - bore(8, 109, 114))
    model.part("Brace:1", ring(28, 16, 110, 122))
    for parent, child, height in (
        ("Bottle", "Spring", 90),
        ("Straw", "Spring", 90),
        ("Spring", "Top", 110),
        ("Top", "Brace", 110),
    ):
        model.joint("rigid", f"{parent}:1", f"{child}:1", (0, 0, height), pitch=2)
    model.save("perfume_bottle")


def block_world() -> None:
    """Each block is modelled where it ends up."""
    model = Model("block world", "A", "F")
    ends = {"A": (-110, 0, 0), "F": (110, 0, 0), "B": (-50, 0, 20), "G": (-140, 0, 20), "C": (110, 0, 20)}
    ends |= {"D": (-140, 0, 50), "H": (-50, 0, 50), "I": (110, 0, 50), "E": (-50, 0, 80)}
    sizes = {name: (180, 60, 20) if name in "AF" else (90 if name == "C" else 30, 30, 30) for name in ends}
    for name in sorted(ends):
        x, y, z = sizes[name]
        model.part(name, block((-x / 2, -y / 2, 0), (x / 2, y / 2, z)), ends[name])

    def stack(parent: str, child: str, along: float = 0) -> str:
        seat = np.add(ends[parent], (along, 0, sizes[parent][2]))
        return model.joint("lock", parent, child, seat, child_point=ends[child])

    model.snapshot("initial")
    first = [stack("A", "C", -30), stack("A", "B", 60), stack("C", "D", -28), stack("C", "E", 28)]
    first += [stack("F", "G", -50), stack("F", "H", 50), stack("G", "I")]
    model.snapshot("changed", first[0], *first[2:])
    for parent, child, along in (
        ("A", "G", -30),
        ("G", "D", 0),
        ("B", "H", 0),
        ("H", "E", 0),
        ("F", "C", 0),
        ("C", "I", 0),
    ):
        stack(parent, child, along)
    model.save("block_world")


def box() -> None:
    solids = {"bottom": block((0, 0, 0), (240, 200, 10)), "top": block((0, 0, 190), (240, 200, 200))}
    solids |= {name: block((x, 0, 10), (x + 10, 200, 190)) for name, x in (("left", 0), ("right", 230))}
    solids |= {name: block((10, y, 10), (230, y + 10, 190)) for name, y in (("front", 0), ("back", 190))}
    write_meshes(FOLDER / "box", solids)


def table() -> None:
    solids = {"table_top": block((0, 0, 150), (320, 240, 160))}
    across, along = {"left": 10, "right": 280}, {"front": 10, "back": 200}
    for side, x in across.items():
        solids[f"{side}_trim"] = block((x + 4, 40, 110), (x + 26, 200, 150))
        solids |= {f"{end}_{side}_leg": block((x, y, 0), (x + 30, y + 30, 150)) for end, y in along.items()}
    solids |= {f"{end}_trim": block((40, y + 4, 110), (280, y + 26, 150)) for end, y in along.items()}
    write_meshes(FOLDER / "table", solids)


def seven_axis_links() -> None:
    """In metres, each from its own joint to near the next."""
    lengths = {
        "base": 150,
        "link_1": 190,
        "link_2": 200,
        "link_3": 200,
        "link_4": 200,
        "link_5": 200,
        "link_6": 80,
        "link_7": 45,
    }
    solids = {}
    for index, (name, length) in enumerate(lengths.items()):
        width = 130 - 8 * index
        limb = rod(width, 0.5, length - (width / 2 if index % 2 and index < 7 else 0.5), 16)
        solids[name] = (
            limb + at(rod(width, -width / 2, width / 2, 16), (0, 0, 0), Y) if index and not index % 2 else limb
        ).scale((1e-3,) * 3)
    write_meshes(FOLDER / "seven_axis_cell/meshes", solids)


if __name__ == "__main__":
    for make in (
        hinge,
        switch,
        perfume_bottle,
        clutch_model.make,
        block_world,
        belt_drive_model.make,
        box,
        table,
        seven_axis_links,
    ):
        make()
