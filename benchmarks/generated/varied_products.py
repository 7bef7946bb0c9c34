"""Seeded products of any size, in which no two parts are alike. Lengths are in millimetres.

Racks stand on one plate. A rack has two decks, and the upper one covers the lower. Each deck carries four drives, which
lean in directions of their own. A drive nests a shaft and rings in a sleeve, and that in a housing with a screwed lid.
"""

import math
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path

import numpy as np
from manifold3d import Manifold, OpType

from benchmarks.generated.flaws import PLAY, TAP_DRILLS, box, rod
from cad_assembly_planner.model.mesh import from_manifold, stl_bytes

RACK_PITCH, DRIVE_PITCH = 190, 76
RACK_PARTS = 78  # two decks, four posts, and eight drives of nine parts
PLATE, DECK, POCKET = 10, 8, 4

Named = tuple[str, Manifold]


def varied_product(count: int, seed: int = 0) -> dict[str, Manifold]:
    """Returns `count` parts by name. The last rack has only the parts that would be fitted first."""
    random, racks = np.random.default_rng(seed), math.ceil((count - 1) / RACK_PARTS)
    columns = math.ceil(math.sqrt(racks))
    rows = math.ceil(racks / columns)
    places = [
        (RACK_PITCH * (n % columns - (columns - 1) / 2), RACK_PITCH * (n // columns - (rows - 1) / 2), PLATE - POCKET)
        for n in range(racks)
    ]
    parts: list[Named] = []
    pockets = []
    for number, place in enumerate(places, 1):
        width, depth = random.uniform(165, 180, 2)
        pockets.append(box(width + PLAY, depth + PLAY, 0, 99).translate(place))
        parts += [(f"rack {number} {name}", solid.translate(place)) for name, solid in _rack(random, width, depth)]
    plate = _without(box(RACK_PITCH * columns, RACK_PITCH * rows, 0, PLATE), pockets)
    return dict(islice([("plate", plate), *parts], count))


def write_varied_product(count: int, folder: Path, seed: int = 0) -> Path:
    for name, solid in varied_product(count, seed).items():
        (folder / f"{name}.stl").write_bytes(stl_bytes(from_manifold(solid)))
    return folder


def _without(solid: Manifold, cuts: list[Manifold]) -> Manifold:
    return solid - Manifold.batch_boolean(cuts, OpType.Add)


def _rack(random: np.random.Generator, width: float, depth: float) -> Iterator[Named]:
    level, posts, holes = random.uniform(85, 95), [], []
    for number, (x, y) in enumerate(product((-74, 74), (-74, 74)), 1):
        diameter = random.uniform(5, 7)
        posts.append((f"post {number}", rod(2 * diameter, DECK, level, x, y) + rod(diameter, 3, level + 5, x, y)))
        holes.append(rod(diameter + PLAY, 2.5, level + 5.5, x, y))
    for storey, bottom in (("lower", 0.0), ("upper", level)):
        drives, pockets = [], []
        for number, (x, y) in enumerate(product((-DRIVE_PITCH / 2, DRIVE_PITCH / 2), repeat=2), 1):
            side, turn, place = random.uniform(36, 42), random.uniform(0, 360), (x, y, bottom + DECK - POCKET)
            pockets.append(box(side + PLAY, side + PLAY, 0, 99).rotate((0, 0, turn)).translate(place))
            drives += [
                (f"{storey} {number} {name}", solid.rotate((0, 0, turn)).translate(place))
                for name, solid in _drive(random, side)
            ]
        yield f"{storey} deck", _without(box(width, depth, bottom, bottom + DECK), [*holes, *pockets])
        yield from drives
        yield from posts if storey == "lower" else ()


def _drive(random: np.random.Generator, side: float) -> Iterator[Named]:
    """Until they are leant, the parts are in the frame of the housing's slanted top, which is z = 0."""
    tilt, height = random.uniform(8, 25), random.uniform(34, 40)
    bore, deep, shaft = random.uniform(15, 19), random.uniform(16, 20), random.uniform(4, 6)
    inner, floor, thickness = bore - random.uniform(3, 4), 3 - deep, random.uniform(3, 5)
    first, second = floor + random.uniform(3, 5), floor + random.uniform(7, 10)
    sleeve = rod(bore - PLAY, -deep, -1) - rod(inner, floor, 0) - rod(shaft + PLAY, floor - 2, 0)
    rings = [
        rod(inner - random.uniform(1.5, 3), *ends) - rod(shaft + PLAY, -99, 0)
        for ends in ((floor, first), (first, second))
    ]
    screws, tapped, clearances = [], [], []
    for number in range(3):
        size, length, angle = int(random.choice([3, 4])), random.uniform(5, 8), 2 * math.pi * number / 3
        x, y = 13.5 * math.cos(angle), 13.5 * math.sin(angle)
        socket = rod(0.9 * size, thickness + size / 2, 99, x, y, sides=6)
        head = rod(1.75 * size, thickness, thickness + size, x, y) - socket
        screws.append((f"screw {number + 1}", head + rod(size, -length, thickness, x, y)))
        tapped.append(rod(TAP_DRILLS[size], -length - 1, 1, x, y))
        clearances.append(rod(size + 0.4, -1, 99, x, y))
    lid = _without(rod(random.uniform(34, 36), 0, thickness), clearances)

    def leant(solid: Manifold) -> Manifold:
        return solid.rotate((tilt, 0, 0)).translate((0, 0, height))

    yield (
        "housing",
        _without(box(side, side, 0, 99), [*map(leant, (box(200, 200, 0, 200), rod(bore, -deep, 1), *tapped))]),
    )
    inside = [("sleeve", sleeve), ("shaft", rod(shaft, floor - 2, -2)), ("ring 1", rings[0]), ("ring 2", rings[1])]
    yield from ((name, leant(solid)) for name, solid in (*inside, ("lid", lid), *screws))
