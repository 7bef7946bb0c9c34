"""Finds the sides on which a rigid body can rest on a table."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from assembly_base.transforms import Array, Indices, axis_rotation, basis_around, pose
from cad_assembly_planner.model.step import UP

LEAST_TIPPING = math.radians(0.3)  # a side that tips over sooner is an accident of the meshing
FLAT = 2e-5  # m within which a corner touches the table


@dataclass(frozen=True, eq=False)
class Side:
    """A resting pose. `up` is in the body's frame, whose origin is then `lift` above the table.

    The body falls over if it is tilted by `tipping`. `chance` is the share of all orientations that topple onto it.
    """

    up: Array
    lift: float
    tipping: float
    chance: float

    def pose(self, x: float, y: float, yaw: float, table: float = 0.0) -> Array:
        return pose((x, y, table + self.lift), axis_rotation(UP, yaw) @ basis_around(self.up).T)


def stable_sides(points: Array, centre_of_mass: Array) -> list[Side]:
    """Returns the facets of the convex hull over which the centre of mass lies, the likeliest first."""
    hull = ConvexHull(points - centre_of_mass)
    corners = hull.points[hull.vertices]
    # The triangles of one facet have the same plane, and the centre of mass may lie over an edge between them.
    _, firsts, planes = np.unique(hull.equations[:, :3].round(5) + 0.0, axis=0, return_index=True, return_inverse=True)
    chances = np.bincount(firsts[planes.ravel()][_toppled(hull)], _solid_angles(hull.points[hull.simplices])) / (
        4 * math.pi
    )
    sides = []
    for facet in np.flatnonzero(chances):
        up, height = -hull.equations[facet, :3], -hull.equations[facet, 3]
        feet = corners[corners @ up < FLAT - height] @ basis_around(up)[:, :2]
        margin = -ConvexHull(feet, qhull_options="QJ").equations[:, 2].max() if len(feet) > 3 else _inset(feet)
        sides.append(Side(up, float(height - centre_of_mass @ up), math.atan2(margin, height), float(chances[facet])))
    least = min(LEAST_TIPPING, max(side.tipping for side in sides))
    return sorted((side for side in sides if side.tipping >= least), key=lambda side: -round(side.chance, 9))


def _toppled(hull: ConvexHull) -> Indices:
    """For each triangle, returns the one on which the body ends if it topples from there with no momentum."""
    triangles, normals = hull.points[hull.simplices], hull.equations[:, :3]
    starts, ends = np.roll(triangles, -1, axis=1), np.roll(triangles, -2, axis=1)  # of the edge opposite each corner
    inwards = np.cross(normals[:, None], ends - starts)
    inwards *= np.sign((inwards * (triangles - starts)).sum(axis=2, keepdims=True))
    insets = -(inwards * starts).sum(axis=2) / np.maximum(np.linalg.norm(inwards, axis=2), 1e-300)
    own = np.arange(len(triangles))
    following = np.where(insets.min(axis=1) > -1e-9, own, hull.neighbors[own, insets.argmin(axis=1)])
    for _ in range(len(triangles).bit_length()):
        following = following[following]
    return following


def _solid_angles(triangles: Array) -> Array:
    """The formula of Van Oosterom and Strackee."""
    rays = triangles / np.linalg.norm(triangles, axis=2, keepdims=True)
    return 2 * np.arctan2(np.abs(np.linalg.det(rays)), 1 + (rays * np.roll(rays, 1, axis=1)).sum(axis=(1, 2)))


def _inset(triangle: Array) -> float:
    """Returns how far the origin lies inside a plane triangle."""
    edges = np.roll(triangle, -1, axis=0) - triangle
    doubled_areas = triangle[:, 0] * edges[:, 1] - triangle[:, 1] * edges[:, 0]
    return float((np.sign(doubled_areas.sum()) * doubled_areas / np.linalg.norm(edges, axis=1)).min())
