"""Casts many rays against meshes at once, with Embree."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.geometry.mesh_query import embree_scene
from cad_assembly_planner.model.mesh import Mesh


class RayCaster:
    """Casts rays against one mesh."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.centre, self.half = mesh, mesh.bounds.mean(axis=0), np.ptp(mesh.bounds, axis=0) / 2

    def hits(self, origins: Array, directions: Array) -> tuple[Array, Array]:
        """Returns each ray's distance to its first hit, and the normal there. The distance of a miss is infinite."""
        found = self._scene.run(_single(origins - self.centre), _single(directions), output=1)
        return np.where(found["primID"] < 0, np.inf, found["tfar"].astype(float)), self.mesh.normals[found["primID"]]

    def distances(self, origins: Array, directions: Array, limit: float) -> Array:
        limits = np.full(len(origins), limit, np.float32)
        found = self._scene.run(_single(origins - self.centre), _single(directions), limits, query="DISTANCE")
        return np.asarray(found, float)

    @cached_property
    def _scene(self) -> Any:
        return embree_scene(self.mesh, self.centre)


class Obstacles:
    """Meshes, each with its pose in the frame of the rays. The likeliest to block them should come first."""

    def __init__(self, posed: Sequence[tuple[RayCaster, Array]]) -> None:
        self._posed = posed
        frames = np.reshape([at for _, at in posed], (-1, 4, 4))[:, :3]
        boxes = np.reshape([(caster.centre, caster.half) for caster, _ in posed], (-1, 2, 3, 1))
        middles = (frames[..., :3] @ boxes[:, 0])[..., 0] + frames[..., 3]
        reaches = (np.abs(frames[..., :3]) @ boxes[:, 1])[..., 0]
        self._low, self._high = middles - reaches, middles + reaches

    def repeated(self, displacements: Sequence[Array]) -> "Obstacles":
        """Returns obstacles that have a copy of each mesh at each of the displacements."""
        return Obstacles([(caster, each @ at) for caster, at in self._posed for each in displacements])

    def travel(self, origins: Array, directions: Array, limit: float, least: float = 0.0) -> Array:
        """How far each bundle of parallel rays gets, up to `limit`. One that falls short of `least` is given up.

        `origins` has the shape (rays in a bundle, bundles, 3), and `directions` has one row for each bundle.
        """
        found = np.full(len(directions), limit)
        if not len(found):
            return found
        low = origins.min(axis=0) + np.minimum(limit * directions, 0)
        high = origins.max(axis=0) + np.maximum(limit * directions, 0)
        within = ((self._low <= high.max(axis=0)) & (self._high >= low.min(axis=0))).all(axis=1)
        for index in np.flatnonzero(within).tolist():
            near = (low <= self._high[index]) & (high >= self._low[index])
            if len(live := np.flatnonzero(near[:, 0] & near[:, 1] & near[:, 2] & (found >= least))):
                caster, at = self._posed[index]
                starts = (origins.take(live, 1).reshape(-1, 3) - at[:3, 3]) @ at[:3, :3]
                distances = caster.distances(starts, np.tile(directions[live] @ at[:3, :3], (len(origins), 1)), limit)
                found[live] = np.minimum(found[live], distances.reshape(len(origins), -1).min(axis=0))
        return found


def _single(values: Array) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)
