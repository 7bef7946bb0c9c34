"""Finds the orientations in which a product may be built."""

from collections.abc import Collection

import numpy as np

from assembly_base.transforms import Array, basis_around, unit
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.step import ORIENTATIONS, UP
from cad_assembly_planner.model.tolerances import CONTACT_GAP

NORMALS_TRIED = 24  # the commonest, by area
ALIKE = 1e-3  # two normals that differ by less than this count as equal
ROLLING_SLOPE = 0.45  # the largest slope from one facet to the next on a rim of 16 sides or more


def orientations(solids: Collection[Solid], is_grounded: bool = False) -> list[Array]:
    """Returns the candidate up directions, the most natural first.

    A product that was modelled askew, or standing on its rim, is laid on its largest flat side. One that
    `is_grounded` is clamped, and so stands as it was modelled.
    """
    points = np.vstack([solid.hull.vertices for solid in solids])
    if is_grounded or support_area(points, UP) > 0:
        return list(ORIENTATIONS.values())
    normals = _commonest_normals(solids)
    support_areas = [support_area(points, -normal) for normal in normals]
    up = -normals[int(np.argmax(support_areas))]
    if max(support_areas) == 0:
        return list(ORIENTATIONS.values())
    if np.linalg.norm(up - up.round()) < ALIKE:
        return sorted(ORIENTATIONS.values(), key=lambda axis: (-abs(axis @ up.round()), -axis @ up.round()))
    side = next((unit(np.cross(up, n)) for n in normals if abs(n @ up) < ALIKE), basis_around(up)[:, 0])
    return [sign * axis for axis in (up, side, np.cross(up, side)) for sign in (1, -1)]


def orientation_name(up: Array) -> str:
    askew = "with its direction ({:.2f}, {:.2f}, {:.2f}) up, since it was modelled askew".format(*up.round(2) + 0.0)
    return next((name for name, axis in ORIENTATIONS.items() if np.allclose(up, axis)), askew)


def support_area(points: Array, up: Array) -> float:
    """Estimates the support area of the lowest points. It is zero for an edge, a corner or one facet of a rim."""
    heights = points @ up - (points @ up).min()
    feet = points[heights < CONTACT_GAP / 20]
    middle = feet.mean(axis=0)
    across, along = np.linalg.eigh((feet - middle).T @ (feet - middle))[1].T[1:]
    width, length = np.ptp(feet @ across), np.ptp(feet @ along)
    rolls = any(_rolls((points - middle) @ axis, heights) for axis in (across, along))
    return float(width * length) if width > CONTACT_GAP and not rolls else 0.0


def _rolls(offsets: Array, heights: Array) -> bool:
    """Returns whether an outline would roll: it has a narrow foot, and rises gently on both sides."""
    is_foot = heights < CONTACT_GAP / 20
    low, high = offsets[is_foot].min(), offsets[is_foot].max()
    rises_gently = all((heights < ROLLING_SLOPE * past)[~is_foot].any() for past in (low - offsets, offsets - high))
    return bool(rises_gently and high - low < ROLLING_SLOPE * heights.max() / 2)


def _commonest_normals(solids: Collection[Solid]) -> Array:
    normals = np.vstack([solid.mesh.normals for solid in solids])
    areas = np.concatenate([solid.mesh.areas for solid in solids])
    groups = np.unique(np.round(normals / ALIKE), axis=0, return_inverse=True)[1].ravel()
    sums = np.column_stack([np.bincount(groups, areas * column) for column in normals.T])
    sizes = np.linalg.norm(sums, axis=1)
    largest = [index for index in np.argsort(-sizes, kind="stable")[:NORMALS_TRIED] if sizes[index] > 0]
    return sums[largest] / sizes[largest, None]
