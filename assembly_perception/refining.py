"""Refines the pose of a part that lies about where it is believed to, whatever stands around it.

The points on its top give its height and its tilt. It is then shifted and turned until the most rays end on it, and
the fewest pass through it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from assembly_base.transforms import Array, apply, axis_rotation, invert, pose, unit
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.camera import Camera, Cloud
from cad_assembly_planner.model.step import UP

FARTHEST = 4e-3  # m that a part may lie off
MOST_RAYS, LEAST_RAYS = 12_000, 60
STEPS = (1e-3, 1e-3, 5e-4, 2.5e-4, 2.5e-4)  # m, in one round after another
ON_SURFACE = 3.5  # times the noise
LEAST_SHARE = 0.4  # of the rays that should end on the part


def refined(query: MeshQuery, at: Array, cloud: Cloud, grid: NDArray[np.int32], camera: Camera) -> Array | None:
    """`grid` has the index of each pixel's point. Returns None if too little of the part is seen."""
    pixels = camera.pixels(apply(at, query.mesh.vertices))[:, ::-1]
    margin = FARTHEST / camera.spacing(at[:3, 3])
    low, high = (
        np.clip(end, 0, grid.shape).astype(int) for end in (pixels.min(0) - margin, pixels.max(0) + margin + 1)
    )
    indices = grid[low[0] : high[0], low[1] : high[1]].ravel()
    points = apply(camera.pose, cloud[indices[indices >= 0]].astype(float))
    points = np.random.default_rng(0).permutation(points[np.isfinite(points).all(axis=1)])
    view = _View(query, camera, points[:MOST_RAYS])
    for number, step in enumerate(STEPS):
        if (level := view.levelled(at, FARTHEST if number == 0 else step + view.tolerance)) is None:
            return None
        at = level
        view = _View(query, camera, points).near_edges(at, 2 * step) if number == 2 else view
        at = view.shifted(at, step)
    gaps = _View(query, camera, points[:MOST_RAYS]).gaps(at)[0]
    return at if (np.abs(gaps) < view.tolerance).sum() > LEAST_SHARE * np.isfinite(gaps).sum() else None


class _View:
    def __init__(self, query: MeshQuery, camera: Camera, points: Array) -> None:
        self._query, self._camera, self._points = query, camera, points
        self._lengths = np.linalg.norm(points - camera.origin, axis=1)
        self._rays = (points - camera.origin) / self._lengths[:, None]
        self.tolerance = ON_SURFACE * max(camera.noise, 5e-5)

    def gaps(self, at: Array) -> tuple[Array, Array]:
        """Returns how far each point lies behind the part's surface, or minus infinity, and the normal there."""
        # The rays start near the part, since they are cast in single precision.
        starts = apply(invert(at), self._points - (back := 0.3) * self._rays)
        distances, faces = self._query.first_hits(starts, self._rays @ at[:3, :3])
        return back - distances, self._query.mesh.normals[faces] @ at[:3, :3].T

    def near_edges(self, at: Array, reach: float) -> "_View":
        """Keeps the rays that a small shift could move on or off the part, and some of the others."""
        shifted = [self.gaps(pose((x, y, 0)) @ at)[0] for x in (-reach, reach) for y in (-reach, reach)]
        is_telling = _differ(shifted, self.tolerance)
        kept = np.vstack([self._points[is_telling][:MOST_RAYS], self._points[~is_telling][: MOST_RAYS // 4]])
        return _View(self._query, self._camera, kept)

    def levelled(self, at: Array, gate: float) -> Array | None:
        gaps, normals = self.gaps(at)
        is_top = (np.abs(gaps) < gate) & (normals[:, 2] > 0.9)
        if is_top.sum() < LEAST_RAYS:
            return None
        centre = self._points[is_top].mean(axis=0)
        terms = np.column_stack([np.ones(is_top.sum()), (self._points[is_top] - centre)[:, :2]])
        rises = (gaps * (self._rays * normals).sum(axis=1))[is_top] / normals[is_top, 2]
        plane = np.array([np.median(rises), 0, 0])
        for width in (gate / 2, self.tolerance):
            near = np.abs(rises - terms @ plane) < max(width, self.tolerance)
            # A small top says little of the tilt, so that is held back to about a degree.
            prior = np.diag([1e-9, 1, 1]) * (self._camera.noise / math.radians(1)) ** 2
            plane = np.linalg.solve(terms[near].T @ terms[near] + prior, terms[near].T @ rises[near])
        tilt = np.array([plane[2], -plane[1], 0])
        turn = axis_rotation(unit(tilt), math.hypot(*tilt)) if tilt.any() else None
        return pose(centre + plane[0] * UP, turn) @ pose(-centre) @ at

    def shifted(self, at: Array, step: float) -> Array:
        """The score falls off evenly on both sides of its peak, so three values give that."""
        radius = self._query.mesh.diagonal / 2
        for axis in range(3):
            centre, way = apply(at, self._query.mesh.centroid), np.eye(3)[axis] * step

            def moved(share: float, centre: Array = centre, way: Array = way, at: Array = at) -> Array:
                turn = axis_rotation(UP, share * way[2] / radius)
                return pose(centre + share * way * (1, 1, 0), turn) @ pose(-centre) @ at

            before, here, after = (self._score(moved(share)) for share in (-1, 0, 1))
            slope = max(here, before, after) - min(before, after)
            is_telling = slope > 2 * math.sqrt(
                step / self._camera.spacing(centre) * radius / self._camera.spacing(centre)
            )
            if is_telling:
                at = moved((after - before) / (2 * slope) if here >= max(before, after) else np.sign(after - before))
        return at

    def _score(self, at: Array) -> int:
        gaps = self.gaps(at)[0]
        return int((np.abs(gaps) < self.tolerance).sum() - (gaps > self.tolerance).sum())


def _differ(gaps: list[Array], tolerance: float) -> NDArray[np.bool_]:
    is_on = np.abs(gaps) < tolerance
    return is_on.any(axis=0) != is_on.all(axis=0)
