"""Seeded assemblies whose answers are known from how they are made. Lengths are in millimetres."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from manifold3d import Manifold
from samples import assembly_of, block, rod

from assembly_base.transforms import pose, rpy_rotation
from cad_assembly_planner.geometry.solid import overlap_thickness
from cad_assembly_planner.model.mesh import to_manifold

PLAY = 0.1


class Case(NamedTuple):
    """The first of each pair in `before` must join the product before the second. `together` go in as one."""

    solids: dict
    before: tuple = ()
    together: frozenset = frozenset()
    locked: frozenset = frozenset()


def across(radius, start, end, height, y=0):
    return rod(radius, start, end).rotate((0, 90, 0)).translate((0, y, height))


def nested_cups(size):
    """Each lies in the one before."""
    radius = size(28, 40)
    cups = {
        f"cup {n}": rod(radius - 5 * n - PLAY, 4 * n, 30 + 8 * n) - rod(radius - 5 * n - 5, 4 * n + 4, 99)
        for n in range(int(size(3, 6)))
    }
    return Case(cups)


def keyed_slide(size):
    """A slide in a blind T-slot, a pin that locks the slide, and a key through the pin."""
    half, radius = size(8, 14), size(3.5, 5)

    def tee(play, end):
        return block((-half - play, -20, 8 - play), (half + play, end, 14 + play)) + block(
            (-6 - play, -20, 14), (6 + play, end, 30)
        )

    pin_hole, key_hole = rod(radius + PLAY, 3, 31, y=10), across(1.5 + PLAY, -20, 40, 20, 10)
    solids = {
        "body": block((-25, -30, 0), (25, 30, 30)) - tee(PLAY, 31) - pin_hole - key_hole,
        "slide": tee(0, 55) - pin_hole - key_hole,
        "pin": rod(radius, 3, 40, y=10) - key_hole,
        "key": across(1.5, -20, 38, 20, 10),
    }
    return Case(solids, (("body", "key"), ("slide", "key"), ("pin", "key")))


def piston(size):
    """The wrist pin ties the rod to the piston, the cylinder keeps the pin in, and the piston keeps the stud in."""
    radius, depth = size(14, 20), size(35, 50)
    hole, relief = across(3 + PLAY, -40, 40, 18), block((radius - 6.5, -4, 5), (30, 4, 14))
    solids = {
        "cylinder": block((-30, -30, 0), (30, 30, depth)) - rod(radius + PLAY, 6, 99) - across(1.5 + PLAY, 0, 40, 10),
        "stud": across(1.5, radius - 1, 30, 10) + across(3, radius - 6, radius - 0.5, 10),
        "piston": rod(radius, 6, 28) - block((-4 - PLAY, -6, 10), (4 + PLAY, 6, 29)) - hole - relief,
        "rod": block((-4, -5, 10), (4, 5, 75)) - hole,
        "wrist pin": across(3, 1.5 - radius, radius - 1.5, 18),
    }
    return Case(solids, together=frozenset({"piston", "rod", "wrist pin"}))


def hook(size):
    """Its toe lies under a ledge, so it must slide back before it can rise."""
    toe = size(3, 6)
    cavity = block((-15, -5 - PLAY, 5), (5 + toe, 5 + PLAY, 10 + PLAY)) + block((-15, -5 - PLAY, 5), (5, 5 + PLAY, 30))
    body = block((-25, -15, 0), (25, 15, 20)) - cavity
    return Case({"body": body, "hook": block((-3, -5, 5), (5, 5, 35)) + block((0, -5, 5), (5 + toe, 5, 10))})


def sealed(size):
    wall = size(5, 9)
    shell = block((-20, -20, 0), (20, 20, 40)) - block((wall - 20, wall - 20, wall), (20 - wall, 20 - wall, 40 - wall))
    solids = {"shell": shell, "pea": block((-4, -4, wall), (4, 4, wall + size(4, 9))), "lid": rod(15, 40, 44)}
    return Case(solids, locked=frozenset({"shell", "pea"}))


def rivet(size):
    """With a head on each side."""
    radius, thickness = size(3, 5), size(4, 9)
    heads = rod(2 * radius, -3, 0) + rod(2 * radius, thickness, thickness + 3)
    plate = block((-25, -20, 0), (25, 20, thickness)) - rod(radius + PLAY, -1, 20)
    solids = {"plate": plate, "rivet": heads + rod(radius, 0, thickness), "shim": block((14, -9, -3), (24, 9, 0))}
    return Case(solids, locked=frozenset({"plate", "rivet"}))


FAMILIES = (nested_cups, keyed_slide, piston, hook, sealed, rivet)


def generated(seed, is_turned=True):
    """The case, and its assembly with the parts in any order, in any frame."""
    random = np.random.default_rng(seed)
    case = FAMILIES[seed % len(FAMILIES)](random.uniform)
    frame = pose(random.uniform(-0.2, 0.2, 3), rpy_rotation(random.uniform(-np.pi, np.pi, 3) * is_turned))
    names = random.permutation(list(case.solids)).tolist()
    # The turn goes into the meshes, so that no part's own frame gives its axes away.
    turned = {name: case.solids[name].transform(pose(frame[:3, 3] * 1000, frame[:3, :3])[:3]) for name in names}
    return case, assembly_of(turned)


def deepest_overlap(plan):
    """In metres, by walking each path with the exact solids."""
    solids = {name: to_manifold(part.mesh.moved(part.pose)) for name, part in plan.assembly.parts.items()}
    deepest = 0.0
    for insertion in plan.insertions:
        moving, still = (sum(map(solids.get, names), Manifold()) for names in (insertion.moves, insertion.onto))
        for start, end in pairwise(insertion.path) if insertion.onto else ():
            steps = int(np.linalg.norm((start - end)[:3, 3]) / 0.002) + 2
            for share in np.linspace(0, 1, steps):
                deepest = max(deepest, overlap_thickness(moving.transform((start + (end - start) * share)[:3]), still))
        if insertion.onto:
            deepest = max(deepest, overlap_thickness(moving.transform(insertion.path[0][:3]), still.hull()))
    return deepest
