"""Seeded products with flaws mixed in, for the tests and the benchmark. Lengths are in millimetres."""

from collections.abc import Sequence
from itertools import product as pairs
from pathlib import Path
from typing import Any

import numpy as np

from assembly_base.files import write_atomically
from benchmarks.generated.flaws import FASTENINGS, ON_TOP, PLAY, FlawedProduct, Planted, Spot, box, nut_and_washers, rod
from cad_assembly_planner.exports.assembly_yaml import yaml_text
from cad_assembly_planner.model.mesh import stl_bytes

PITCH = 44  # between spots
DEALT = 3  # flaws that go round with the seed, so that a few products in a row have them all


def _row(count: int) -> list[float]:
    return [PITCH * (n - (count - 1) / 2) for n in range(count)]


def _plate(product: FlawedProduct) -> list[Spot]:
    thickness, columns = product.size(9, 14), int(product.random.integers(2, 4))
    product.solids["base"] = box(PITCH * columns, 2 * PITCH, 0, thickness)
    return [Spot("base", (x, y, thickness), thickness) for x, y in pairs(_row(columns), _row(2))]


def _bracket(product: FlawedProduct) -> list[Spot]:
    """A wall stands in a slot of the base."""
    thickness, wall = product.size(11, 15), product.size(9, 12)
    slot = box(3 * PITCH + 1, wall + PLAY, thickness - 6, 99).translate((0, -28, 0))
    product.solids["base"] = box(3 * PITCH, 80, 0, thickness) - slot
    product.solids["wall"] = box(3 * PITCH, wall, thickness - 6, 70).translate((0, -28, 0))
    sides = [Spot("wall", (x, -28 - wall / 2, 48), wall, "side", True) for x in _row(3)]
    return [*(Spot("base", (x, 18, thickness), thickness) for x in _row(3)), *sides]


def _table(product: FlawedProduct) -> list[Spot]:
    """A deck on four legs, with parts under it."""
    thickness, height = product.size(9, 13), product.size(32, 42)
    deck = box(3 * PITCH + 36, 2 * PITCH, height, height + thickness)
    for number, (x, y) in enumerate(pairs((-75, 75), (-32, 32)), 1):
        product.solids[f"leg {number}"] = rod(16, 0, height, x, y) + rod(9, height, height + 6, x, y)
        deck -= rod(9 + PLAY, 0, height + 6.5, x, y)
    product.solids["deck"] = deck
    *tops, through = (Spot("deck", (x, y, height + thickness), thickness) for x, y in list(pairs(_row(3), _row(2)))[:4])
    below = [Spot("deck", (PITCH, y, height), thickness, "below") for y in _row(2)]
    return [*tops, through._replace(is_through=True), *below]


def _two_decks(product: FlawedProduct) -> list[Spot]:
    """The upper one covers what stands on the lower."""
    thickness, level = product.size(9, 12), product.size(50, 60)
    lower, upper = (box(2 * PITCH + 36, 56, bottom, bottom + thickness) for bottom in (0, level))
    for number, (x, y) in enumerate(pairs((-53, 53), (-18, 18)), 1):
        product.solids[f"post {number}"] = rod(11, thickness, level, x, y) + rod(6, thickness - 5, level + 5, x, y)
        hole = rod(6 + PLAY, thickness - 5.5, level + 5.5, x, y)
        lower, upper = lower - hole, upper - hole
    product.solids |= {"lower deck": lower, "upper deck": upper}
    decks = (("lower deck", thickness), ("upper deck", level + thickness))
    return [Spot(name, (x, 0, top), thickness) for name, top in decks for x in _row(2)]


def _housing(product: FlawedProduct) -> list[Spot]:
    """Parts inside, on its wall and on its lid."""
    wall, height = product.size(8.5, 10), product.size(44, 52)
    length, width = 2 * PITCH + 20, PITCH + 14
    product.solids["housing"] = box(length + 2 * wall, width + 2 * wall, 0, height) - box(length, width, wall, 99)
    lip = box(length - 2 * PLAY, width - 2 * PLAY, height - 3, height)
    product.solids["lid"] = box(length + 2 * wall, width + 2 * wall, height, height + 7) + lip
    inside, on_lid = (
        [Spot(name, (x, 0, top), wall) for x in _row(2)] for name, top in (("housing", wall), ("lid", height + 7))
    )
    return [*inside, *on_lid, *(Spot("housing", (x, -width / 2 - wall, height / 2), wall, "side") for x in _row(2))]


STRUCTURES = (_plate, _bracket, _table, _two_decks, _housing)


def flawed_product(seed: int) -> FlawedProduct:
    structure, random = STRUCTURES[seed % len(STRUCTURES)], np.random.default_rng(seed)
    product = FlawedProduct(f"{structure.__name__.strip('_')}_{seed}", random)
    spots = structure(product)
    dealt = [ON_TOP[(DEALT * seed + n) % len(ON_TOP)] for n in range(DEALT)]
    on_top = iter([*dealt, *(ON_TOP[n] for n in random.permutation(len(ON_TOP)) if ON_TOP[n] not in dealt)])
    bolted = next((spot for spot in spots if spot.is_through), None)
    for number, spot in enumerate(spots, seed):
        if spot is bolted:
            nut_and_washers(product, spot)
        else:
            (next(on_top) if spot.facing == "top" else FASTENINGS[number % len(FASTENINGS)])(product, spot)
    return product


def write_product(product: FlawedProduct, folder: Path, with_tree: bool) -> Path:
    """As a folder of STL files. With the tree, an assembly file lists them."""
    meshes = product.meshes
    for name, mesh in meshes.items():
        write_atomically(folder / f"{name}.stl", stl_bytes(mesh))
    if with_tree:
        parts = [{"name": name, "mesh": f"{name}.stl", "tree": product.trees.get(name, ())} for name in meshes]
        write_atomically(folder / "assembly.yaml", yaml_text({"name": product.name, "units": "mm", "parts": parts}))
    return folder


def is_reported(planted: Planted, assumptions: Sequence[dict[str, Any]], notes: Sequence[str]) -> bool:
    """The assumptions are as plan.json has them."""
    wanted = set(planted.parts)
    if not planted.kind:
        is_dropped = any(each["kind"] == "left_out" and wanted & set(each["parts"]) for each in assumptions)
        texts = [*notes, *(each["text"] for each in assumptions)]
        return not is_dropped and any(planted.parts[0] in text for text in texts)
    named = [set(each["parts"]) for each in assumptions if each["kind"] == planted.kind]
    if planted.kind == "left_out":  # of a part placed twice, either copy may go
        return len(wanted & set().union(*named)) == 1
    return wanted in named if planted.kind == "arrives_fitted" else any(wanted <= parts for parts in named)
