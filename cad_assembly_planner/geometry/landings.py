"""Finds where along a straight insertion a part can land on another, if it is a little off its line."""

import numpy as np

from assembly_base.transforms import Array, basis_around, invert
from cad_assembly_planner.geometry.fit import BLOCKING_COSINE, Posed

OFFSETS = (5e-4, 1.5e-3, 3e-3, 5e-3)  # m to the side
HEADINGS, POINTS = 6, 150
MOST_CROSSINGS = 8  # of one ray with the other part's surface
RESOLUTION = 5e-4  # m


def landings(part: Posed, other: Posed, direction: Array, travel: float) -> Array:
    """Returns distances short of the seat. The part is given there, and comes in along `direction` for `travel`."""
    found = [*_crossings(part, other, direction, travel), *_crossings(other, part, -direction, travel)]
    return np.unique(np.round(np.array(found) / RESOLUTION)) * RESOLUTION


def _crossings(part: Posed, other: Posed, direction: Array, travel: float) -> list[float]:
    """Follows points of the leading faces along the whole way, and notes each face that they would enter."""
    query, ahead = other[0], direction @ other[1][:3, :3]
    mesh = part[0].mesh.moved(invert(other[1]) @ part[1])
    leading = mesh.normals @ ahead > BLOCKING_COSINE
    if not leading.any():
        return []
    angles = np.arange(HEADINGS) * 2 * np.pi / HEADINGS
    ring = np.column_stack((np.cos(angles), np.sin(angles))) @ basis_around(ahead)[:, :2].T
    offsets = np.vstack([radius * ring for radius in OFFSETS])
    points = (mesh.sample(POINTS, leading)[0][:, None] + offsets).reshape(-1, 3)
    left, found = np.full(len(points), travel), list[float]()
    for _ in range(MOST_CROSSINGS):
        distances, faces = query.first_hits(points - left[:, None] * ahead, ahead)
        is_hit = distances < left
        if not is_hit.any():
            break
        points, left = points[is_hit], left[is_hit] - distances[is_hit] - RESOLUTION / 50
        found += left[query.mesh.normals[faces[is_hit]] @ ahead < -BLOCKING_COSINE].tolist()
    return found
