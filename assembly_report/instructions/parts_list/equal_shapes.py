"""Decides whether two meshes are one shape in different poses. A mirror image is another shape."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from assembly_base.transforms import Array, unit
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.mesh import Mesh

TOLERANCE, TOLERANCE_SHARE = 1e-4, 0.004  # m, and of the diameter: two meshings of one surface differ by less
MEASURE_TOLERANCE = 0.015  # of the volume, the area and each moment of inertia
MAX_ALIGNMENTS, MAX_POINTS, QUICK_POINTS = 200, 3000, 24


class ShapeSignature:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh = Mesh(mesh.vertices - mesh.centroid, mesh.faces)
        self._radii = np.linalg.norm(self._mesh.vertices, axis=1)
        self._measures = np.r_[mesh.volume, mesh.areas.sum(), np.linalg.eigvalsh(mesh.inertia)]
        self._tolerance = min(TOLERANCE, TOLERANCE_SHARE * 2 * self._radii.max())

    def equals(self, other: "ShapeSignature") -> bool:
        if (np.abs(self._measures - other._measures) > MEASURE_TOLERANCE * self._measures).any():
            return False
        own, others = self._mesh.vertices, other._mesh.vertices
        if own.shape == others.shape:  # copies of one mesh often keep the order of their vertices
            left, _, right = np.linalg.svd(own.T @ others)
            rotation = left * (1, 1, np.sign(np.linalg.det(left @ right))) @ right
            if np.abs(own @ rotation - others).max() < self._tolerance:
                return True
        return any(
            other._holds(self._points[:QUICK_POINTS] @ rotation.T)
            and other._holds(self._points @ rotation.T)
            and self._holds(other._points @ rotation)
            for rotation in self._alignments(other)
        )

    @cached_property
    def _points(self) -> Array:
        """The rim of a hole may lie on a plain face of the other mesh, but the centres of its wall's faces do not."""
        points = np.vstack([self._mesh.vertices, self._mesh.triangles.mean(axis=1)])
        return np.random.default_rng(0).permutation(points)[:MAX_POINTS]

    @cached_property
    def _query(self) -> MeshQuery:
        return MeshQuery(self._mesh)

    def _holds(self, points: Array) -> bool:
        return bool(self._query.nearest(points)[0].max() < self._tolerance)

    def _alignments(self, other: "ShapeSignature") -> Iterator[Array]:
        """Yields the rotations that take two outstanding vertices to vertices of the other mesh that lie alike."""
        own, others, found = self._mesh.vertices, other._mesh.vertices, []
        first = own[self._radii.argmax()]
        second = own[np.linalg.norm(np.cross(own, first), axis=1).argmax()]
        misfits = np.abs(other._radii[:, None] - np.linalg.norm([first, second], axis=1))
        firsts = np.argsort(misfits[:, 0], kind="stable")[:MAX_ALIGNMENTS]
        seconds = np.flatnonzero(misfits[:, 1] < self._tolerance)
        for a in firsts[misfits[firsts, 0] < self._tolerance]:
            apart = np.abs(np.linalg.norm(others[seconds] - others[a], axis=1) - np.linalg.norm(second - first))
            errors = apart + misfits[seconds, 1] + misfits[a, 0]
            found += [(errors[b], a, seconds[b]) for b in np.argsort(errors)[:4]]
        for _, a, b in sorted(found)[:MAX_ALIGNMENTS]:
            if np.linalg.norm(np.cross(others[a], others[b])) > 1e-6 * others[a] @ others[a]:
                yield _frame(others[a], others[b]) @ _frame(first, second).T


def _frame(first: Array, second: Array) -> Array:
    x, z = unit(first), unit(np.cross(first, second))
    return np.column_stack([x, np.cross(z, x), z])
