"""Refines the pose of a part that lies about where it is believed to, whatever stands around it.

The points on its top give its height, and those on level faces give its tilt. It is then shifted and turned until the
most rays end on it, and the fewest pass through it. A small part keeps its believed turn, which is the better guess.
"""

import math

import numpy as np
from numpy.typing import NDArray

from assembly_base.transforms import Array, Indices, apply, axis_rotation, invert, pose, unit
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.camera import Camera, Cloud
from cad_assembly_planner.model.step import UP

FARTHEST = 4e-3  # m that a part may lie off
MOST_RAYS, LEAST_RAYS = 12_000, 60
STEPS = (1e-3, 1e-3, 5e-4, 3e-4, 3e-4, 3e-4)  # m, in one round after another
ON_SURFACE = 3.5  # times the noise
LEVEL = math.cos(math.radians(1))
LIKELY_TILT = math.radians(0.5)
LEAST_TURNED = 40  # point spacings in the radius of a part whose turn can be measured to about half a degree
LEAST_SHARE, MOST_THROUGH = 0.4, 0.15  # of the rays that should end on the part: those that do, and those that go on


def refined(query: MeshQuery, at: Array, cloud: Cloud, grid: NDArray[np.int32], camera: Camera) -> Array | None:
    """`grid` has the index of each pixel's point. Returns None if too little of the part is seen where it should be."""
    pixels = camera.pixels(apply(at, query.mesh.vertices))[:, ::-1]
    margin = FARTHEST / camera.spacing(at[:3, 3])
    low, high = (
        np.clip(end, 0, grid.shape).astype(int) for end in (pixels.min(0) - margin, pixels.max(0) + margin + 1)
    )
    rows, columns = np.random.default_rng(0).permutation(
        np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1), axis=1
    )
    indices = grid[rows, columns]
    points = np.where(indices[:, None] >= 0, cloud[indices], np.nan).astype(float)
    aimed = np.column_stack(
        [(np.column_stack([columns, rows]) - camera.centre) / camera.focal_length, np.ones(len(rows))]
    )
    rays = np.where(np.isfinite(points), points, aimed) @ camera.pose[:3, :3].T
    whole = _View(query, camera, rays / np.linalg.norm(rays, axis=1, keepdims=True), np.linalg.norm(points, axis=1))
    view = some = whole.only(np.arange(min(len(rays), MOST_RAYS)))
    believed = at
    for number, step in enumerate(STEPS):
        if (level := some.levelled(at, believed, FARTHEST if number == 0 else step + view.tolerance)) is None:
            return None
        view = whole.near_edges(level, 2 * step) if number == 2 else view
        at = view.shifted(level, step)
    gaps = some.gaps(at)[0]
    due, on, through = (each.sum() for each in (gaps > -np.inf, np.abs(gaps) < view.tolerance, gaps > view.tolerance))
    return at if on > LEAST_SHARE * due and through < MOST_THROUGH * due else None


class _View:
    """Rays from the camera, and how far each went. That is NaN where it gave no point."""

    def __init__(self, query: MeshQuery, camera: Camera, rays: Array, lengths: Array) -> None:
        self._query, self._camera, self._rays, self._lengths = query, camera, rays, lengths
        self.tolerance = ON_SURFACE * max(camera.noise, 5e-5)

    def only(self, kept: Indices) -> "_View":
        return _View(self._query, self._camera, self._rays[kept], self._lengths[kept])

    def gaps(self, at: Array) -> tuple[Array, Array]:
        """Returns how far each ray went past the part's surface, and the normal there.

        That is minus infinity if it misses the part. A face that is turned to the camera should have given a point.
        """
        # The rays start near the part, since they are cast in single precision.
        near = math.dist(self._camera.origin, apply(at, self._query.mesh.centroid)) - 2 * self._query.mesh.diagonal
        starts = apply(invert(at), self._camera.origin + near * self._rays)
        distances, faces = self._query.first_hits(starts, self._rays @ at[:3, :3])
        normals, gaps = self._query.mesh.normals[faces] @ at[:3, :3].T, self._lengths - near - distances
        is_facing = (faces >= 0) & ((normals * self._rays).sum(axis=1) < -0.5)
        return np.where(np.isnan(gaps), np.where(is_facing, np.inf, -np.inf), gaps), normals

    def near_edges(self, at: Array, reach: float) -> "_View":
        """Keeps the rays whose vote a small shift could change."""
        votes = np.array([self._votes(pose((x, y, 0)) @ at) for x in (-reach, reach) for y in (-reach, reach)])
        return self.only(np.flatnonzero(np.ptp(votes, axis=0))[:MOST_RAYS])

    def levelled(self, at: Array, believed: Array, gate: float) -> Array | None:
        """Only level faces can tilt a part from its `believed` pose. On a curved top, a shift would pass for a tilt."""
        gaps, normals = self.gaps(at)
        is_top = (np.abs(gaps) < gate) & (normals[:, 2] > 0.9)
        if is_top.sum() < LEAST_RAYS:
            return None
        rays, normals = self._rays[is_top], normals[is_top]
        points = self._camera.origin + rays * self._lengths[is_top, None]
        centre = points.mean(axis=0)
        up = at[:3, :3] @ believed[2, :3]
        terms = np.column_stack([np.ones(len(points)), (points - centre)[:, :2] * (normals @ up > LEVEL)[:, None]])
        rises = gaps[is_top] * (rays * normals).sum(axis=1) / normals[:, 2]
        plane = np.array([np.median(rises), 0, 0])
        for width in (gate / 2, self.tolerance):
            near = np.abs(rises - terms @ plane) < max(width, self.tolerance)
            prior = np.diag([1e-9, 1, 1]) * (self._camera.noise / LIKELY_TILT) ** 2
            seen = terms[near].T @ terms[near], terms[near].T @ rises[near]
            plane = np.linalg.solve(seen[0] + prior, seen[1] + prior @ (0, *up[:2]))
        tilt = np.array([plane[2], -plane[1], 0])
        turn = axis_rotation(unit(tilt), math.hypot(*tilt)) if tilt.any() else None
        return pose(centre + plane[0] * UP, turn) @ pose(-centre) @ at

    def shifted(self, at: Array, step: float) -> Array:
        """The score falls off evenly on both sides of its peak, so three values give that."""
        radius, spacing = self._query.mesh.diagonal / 2, self._camera.spacing(at[:3, 3])
        width = math.hypot(*np.ptp(apply(at, self._query.mesh.vertices)[:, :2], axis=0))
        for way in np.diag([step, step, step / radius])[: 3 if width > 2 * LEAST_TURNED * spacing else 2]:
            before, here, after = (int(self._votes(self._moved(at, share * way)).sum()) for share in (-1, 0, 1))
            slope = max(here, before, after) - min(before, after)
            if slope > math.sqrt(step * radius) / spacing:  # a round part has the same score at any turn
                share = (after - before) / (2 * slope) if here >= max(before, after) else np.sign(after - before)
                at = self._moved(at, share * way)
        return at

    def _moved(self, at: Array, way: Array) -> Array:
        centre = apply(at, self._query.mesh.centroid)
        return pose(centre + way * (1, 1, 0), axis_rotation(UP, way[2])) @ pose(-centre) @ at

    def _votes(self, at: Array) -> NDArray[np.int_]:
        gaps = self.gaps(at)[0]
        return (np.abs(gaps) < self.tolerance).astype(int) - (gaps > self.tolerance)
