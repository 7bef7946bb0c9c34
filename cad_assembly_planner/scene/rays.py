"""Casts many rays against meshes at once, with Embree, and bundles of rays with ray_bundles.cc."""

import ctypes
import weakref
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from assembly_base.compiled import optional_library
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
    def tree(self) -> int:
        """The address of the mesh's search tree in the compiled library."""
        library, triangles = _compiled_bundles(), np.ascontiguousarray(self.mesh.triangles, float)
        assert library is not None
        address = library.new_tree(triangles.ctypes.data, len(triangles))
        weakref.finalize(self, library.delete_tree, address)
        return int(address)

    @cached_property
    def _scene(self) -> Any:
        return embree_scene(self.mesh, self.centre)


class Obstacles:
    """Meshes, each with its pose in the frame of the rays. The likeliest to block them should come first."""

    def __init__(self, posed: Sequence[tuple[RayCaster, Array]]) -> None:
        self._posed, self._poses = posed, np.array([at for _, at in posed], float).reshape(-1, 4, 4)
        frames = self._poses[:, :3]
        boxes = np.reshape([(caster.centre, caster.half) for caster, _ in posed], (-1, 2, 3, 1))
        middles = (frames[..., :3] @ boxes[:, 0])[..., 0] + frames[..., 3]
        reaches = (np.abs(frames[..., :3]) @ boxes[:, 1])[..., 0]
        self._boxes = np.stack([middles - reaches, middles + reaches], axis=1)

    def repeated(self, displacements: Sequence[Array]) -> "Obstacles":
        """Returns obstacles that have a copy of each mesh at each of the displacements."""
        return Obstacles([(caster, each @ at) for caster, at in self._posed for each in displacements])

    def travel(self, origins: Array, directions: Array, limit: float, least: float = 0.0) -> Array:
        """How far each bundle of parallel rays gets, up to `limit`. One that falls short of `least` is given up.

        `origins` has the shape (bundles, rays in a bundle, 3), and `directions` has one row for each bundle.
        """
        found = np.full(len(directions), limit, float)
        origins, directions = np.ascontiguousarray(origins, float), np.ascontiguousarray(directions, float)
        if library := _compiled_bundles():
            rays = (origins.ctypes.data, directions.ctypes.data, *origins.shape[:2], least, found.ctypes.data)
            library.travel(*rays, len(self._posed), self._trees, self._poses.ctypes.data, self._boxes.ctypes.data)
            return found
        low = origins.min(axis=1) + np.minimum(limit * directions, 0)
        high = origins.max(axis=1) + np.maximum(limit * directions, 0)
        for (caster, at), box in zip(self._posed, self._boxes, strict=True):
            if len(live := np.flatnonzero(((low <= box[1]) & (high >= box[0])).all(axis=1) & (found >= least))):
                starts = (origins[live].reshape(-1, 3) - at[:3, 3]) @ at[:3, :3]
                distances = caster.distances(
                    starts, np.repeat(directions[live] @ at[:3, :3], origins.shape[1], 0), limit
                )
                found[live] = np.minimum(found[live], distances.reshape(len(live), -1).min(axis=1))
        return found

    @cached_property
    def _trees(self) -> Any:
        return (ctypes.c_void_p * len(self._posed))(*(caster.tree for caster, _ in self._posed))


@cache
def _compiled_bundles() -> ctypes.CDLL | None:
    if library := optional_library(Path(__file__).with_name("ray_bundles.cc")):
        address, whole = ctypes.c_void_p, ctypes.c_int64
        library.new_tree.restype, library.new_tree.argtypes = address, [address, whole]
        library.delete_tree.argtypes = [address]
        library.travel.argtypes = [address, address, whole, whole, ctypes.c_double, address, whole, *[address] * 3]
    return library


def _single(values: Array) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)
