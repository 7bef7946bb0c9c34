"""Chooses modules, mounts them in a row on one base, and names the parts."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from random import Random
from typing import NamedTuple

from benchmarks.standard_products import covers, shafts
from benchmarks.standard_products.draft import BASE, Draft, Site
from benchmarks.standard_products.product import KnownJoint, StandardProduct
from benchmarks.standard_products.shapes import box
from benchmarks.standard_products.threads import ALL_DRAWINGS

PART_COUNTS = range(6, 26)
CELL = 64  # mm, the side of the square that a module has to itself
FOOT = 8  # mm wide
TOP, WALL, BELOW = 0, 90, 180
ANY_WAY = (TOP, TOP, WALL, BELOW)


class Module(NamedTuple):
    """`tilts` are the ways it may face without falling apart."""

    draw: Callable[[Site], None]
    tilts: tuple[int, ...]


MODULES = (
    Module(covers.screwed_cover, ANY_WAY),
    Module(covers.cover_on_inserts, ANY_WAY),
    Module(covers.bolted_cover, ANY_WAY),
    Module(partial(covers.bolted_cover, is_trapped=True), ANY_WAY),
    Module(covers.dowelled_block, (TOP, TOP, WALL)),
    Module(covers.sealed_lid, (TOP,)),
    Module(covers.loose_stack, (TOP,)),
    Module(shafts.shaft_in_bearing, (TOP, TOP, WALL)),
    Module(shafts.keyed_hub, (TOP,)),
    Module(shafts.hub_with_set_screw, (TOP,)),
    Module(shafts.pin_in_bush, (TOP,)),
    Module(shafts.lever_on_pin, (TOP,)),
)
# Each pair of seeds has one of these in turn, so that all occur both with names and without.
FEATURED = (*(Module(partial(covers.screwed_cover, drawing=each), ANY_WAY) for each in ALL_DRAWINGS), *MODULES[1:])


def standard_product(seed: int) -> StandardProduct:
    """Returns 6 to 25 parts in mm. Even seeds have telling names, and odd ones "Part 1" and so on, shuffled."""
    draft = drafted(seed)
    is_named = seed % 2 == 0
    order = list(range(len(draft.solids)))
    if is_named:
        names = _told_apart(draft.names)
    else:
        Random(f"order {seed}").shuffle(order)
        names = [f"Part {order.index(part) + 1}" for part in range(len(order))]
    joints = tuple(
        KnownJoint(frozenset(names[part] for part in joint.parts), joint.kind, joint.size, joint.drawn)
        for joint in draft.joints
    )
    return StandardProduct({names[part]: draft.solids[part] for part in order}, joints, is_named)


def drafted(seed: int) -> Draft:
    random = Random(seed)
    while True:
        modules = [FEATURED[seed // 2 % len(FEATURED)], *random.sample(MODULES, random.randint(1, 3))]
        random.shuffle(modules)
        draft = _mounted(random, modules)
        if len(draft.solids) in PART_COUNTS:
            return draft


def _mounted(random: Random, modules: list[Module]) -> Draft:
    thickness = random.randint(16, 20)
    length = CELL * len(modules) + 2 * FOOT
    draft = Draft([random.choice(("housing", "base plate", "frame"))], [box(length, CELL, -thickness, 0)])
    for number, module in enumerate(modules):
        x = CELL * (number - (len(modules) - 1) / 2)
        tilt = random.choice(module.tilts)
        if tilt == WALL:
            draft.solids[BASE] += box(CELL - 4, thickness, -1, CELL).translate((x, (thickness - CELL) / 2, 0))
        position = {TOP: (x, 0, 0), WALL: (x, -CELL / 2, CELL / 2), BELOW: (x, 0, -thickness)}[tilt]
        module.draw(Site(draft, random, thickness, position, tilt))
    # Feet keep whatever sticks out below off the table.
    table = min(solid.bounding_box()[2] for solid in draft.solids)
    if table < -thickness:
        table = round(table - 3)
        for side in (-1, 1):
            draft.solids[BASE] += box(FOOT, CELL, table, -1).translate((side * (length - FOOT) / 2, 0, 0))
    draft.solids = [solid.translate((0, 0, -table)) for solid in draft.solids]
    return draft


def _told_apart(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [f"{name}:{names[: n + 1].count(name)}" if counts[name] > 1 else name for n, name in enumerate(names)]
