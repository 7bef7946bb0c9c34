"""The ways up in which a product may be built."""

from collections.abc import Collection

import numpy as np

from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.step import ORIENTATIONS, UP
from cad_assembly_planner.tolerances import CONTACT_GAP
from etasl_py_controller.transforms import Array, basis_around, unit

NORMALS_TRIED = 24  # the commonest, by area
ALIKE = 1e-3  # between two normals


def orientations(solids: Collection[Solid]) -> list[Array]:
    """The most natural first. A product that was modelled askew is laid on its largest flat side."""
    points = np.vstack([solid.hull.vertices for solid in solids])
    if _footing(points, UP) > 0:
        return list(ORIENTATIONS.values())
    normals = _commonest_normals(solids)
    footings = [_footing(points, -normal) for normal in normals]
    up = -normals[int(np.argmax(footings))]
    if max(footings) == 0 or np.linalg.norm(up - up.round()) < ALIKE:
        return list(ORIENTATIONS.values())
    side = next((unit(np.cross(up, n)) for n in normals if abs(n @ up) < ALIKE), basis_around(up)[:, 0])
    return [sign * axis for axis in (up, side, np.cross(up, side)) for sign in (1, -1)]


def orientation_name(up: Array) -> str:
    askew = "with its direction ({:.2f}, {:.2f}, {:.2f}) up, since it was modelled askew".format(*up.round(2) + 0.0)
    return next((name for name, axis in ORIENTATIONS.items() if np.allclose(up, axis)), askew)


def _footing(points: Array, up: Array) -> float:
    """About the area that the lowest points span. An edge or a corner has none."""
    heights = points @ up
    feet = points[heights < heights.min() + CONTACT_GAP / 20]
    feet = feet - feet.mean(axis=0)
    width, length = np.ptp(feet @ np.linalg.eigh(feet.T @ feet)[1], axis=0)[1:]
    return float(width * length) if width > CONTACT_GAP else 0.0


def _commonest_normals(solids: Collection[Solid]) -> Array:
    normals = np.vstack([solid.mesh.normals for solid in solids])
    areas = np.concatenate([solid.mesh.areas for solid in solids])
    groups = np.unique(np.round(normals / ALIKE), axis=0, return_inverse=True)[1].ravel()
    sums = np.column_stack([np.bincount(groups, areas * column) for column in normals.T])
    sizes = np.linalg.norm(sums, axis=1)
    largest = [index for index in np.argsort(-sizes, kind="stable")[:NORMALS_TRIED] if sizes[index] > 0]
    return sums[largest] / sizes[largest, None]
