"""Lays shapes loose on the table, as if each had been dropped there."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import ConvexHull

from assembly_base.errors import InputError
from assembly_base.transforms import Array, apply
from cad_assembly_planner.geometry.resting.unit_shapes import UnitShape
from cad_assembly_planner.model.cell import Cell

TRIES = 2000


def dropped(shape: UnitShape, random: np.random.Generator, table: float) -> Array:
    """Returns a pose over the origin with any yaw. Each stable side is as likely as the shape is to topple onto it."""
    sides = shape.all_sides
    chances = np.array([side.chance for side in sides])
    return sides[random.choice(len(sides), p=chances / chances.sum())].pose(0, 0, random.uniform(0, math.tau), table)


def scattered(
    cell: Cell,
    shape: UnitShape,
    random: np.random.Generator,
    taken: Sequence[Array],
    gap: float,
    suits: Callable[[Array], bool] = lambda _: True,
) -> Array:
    """Returns a pose in a kit area, a `gap` from each set of `taken` points. `suits` judges the shape's corners."""
    areas = np.array(cell.kit_areas)
    sizes = np.ptp(areas, axis=1).prod(axis=1) + 1e-12
    for _ in range(TRIES):
        at, (low, high) = dropped(shape, random, cell.workpiece[2]), random.choice(areas, p=sizes / sizes.sum())
        at[:2, 3] = random.uniform(low, high)
        corners = apply(at, shape.hull)
        is_inside = ((corners[:, :2] >= low) & (corners[:, :2] <= high)).all()
        if is_inside and all(separation(corners, other) >= gap for other in taken) and suits(corners):
            return at
    raise InputError(f"--camera: {shape.name!r} finds no room to lie loose in view and in reach. Enlarge kit_areas.")


def separation(a: Array, b: Array) -> float:
    """Returns the widest gap along an edge's normal between two convex outlines, as seen from above."""
    gaps = []
    for own, other in ((a, b), (b, a)):
        edges = ConvexHull(own[:, :2], qhull_options="QJ").equations
        gaps.append((other[:, :2] @ edges[:, :2].T + edges[:, 2]).min(axis=0).max())
    return float(max(gaps))
