"""Finds the rotations that take a mesh onto itself, or onto another mesh. Both have their centroids at the origin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from assembly_base.transforms import Array, axis_rotation, basis_around
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.tolerances import RESULT_DISTANCE

TOLERANCE = RESULT_DISTANCE  # surfaces this close are the same, since a part this close to its seat is seated
DISTINCT_MOMENTS = 0.02  # the relative gap between two moments of inertia from which their axes can be trusted
ODD_ANGLES = (1.0, 2.3, 4.1)  # rad; no polygon maps onto itself by these
SWEEP = np.radians(np.arange(0, 360, 2.0))
MAX_POINTS, TELLING_POINTS, MAX_FACES = 3000, 40, 24
SAME_ANGLE = math.radians(1)


@dataclass(frozen=True, eq=False)
class Symmetry:
    """The listed `rotations`, each followed by any turn about `axis` if there is one. A ball has every rotation."""

    rotations: Array
    axis: Array | None = None
    is_ball: bool = False

    def nearest(self, rotation: Array) -> Array:
        """Returns the symmetry that differs least from a rotation."""
        if self.is_ball:
            return rotation
        options = self.rotations
        if (axis := self.axis) is not None:
            rests = rotation @ options.transpose(0, 2, 1)
            sines = (rests - rests.transpose(0, 2, 1))[:, (2, 0, 1), (1, 2, 0)] @ axis
            options = _turns(axis, np.arctan2(sines, np.einsum("kii->k", rests) - rests @ axis @ axis)) @ options
        return options[(options * rotation).sum(axis=(1, 2)).argmax()]

    def sampled(self, turns: int) -> Array:
        """Returns the symmetries, with so many even turns in place of a continuous one. The identity comes first."""
        if self.is_ball:
            return np.vstack([np.eye(3)[None], Rotation.create_group("I").as_matrix()])
        if self.axis is None:
            return self.rotations
        return (_turns(self.axis, np.arange(turns) * 2 * math.pi / turns)[:, None] @ self.rotations).reshape(-1, 3, 3)

    def relates(self, a: Array, b: Array, angle: float = SAME_ANGLE) -> bool:
        """Whether a symmetry takes the direction `a` to within an angle of `b`."""
        images = self.rotations @ a
        if self.axis is None:
            return self.is_ball or bool((images @ b).max() > math.cos(angle))
        latitudes = np.arccos(np.clip(np.vstack([b, images]) @ self.axis, -1, 1))
        return bool(np.abs(latitudes[1:] - latitudes[0]).min() < angle)


class CentredMesh:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.query = mesh, MeshQuery(mesh)
        points = np.vstack([mesh.vertices, mesh.triangles.mean(axis=1)])
        self._points = np.random.default_rng(0).permutation(points)[:MAX_POINTS]
        self.radius = float(np.linalg.norm(mesh.vertices, axis=1).max())

    @cached_property
    def symmetry(self) -> Symmetry:
        if self.radius - self.query.nearest(np.zeros((1, 3)))[0][0] < TOLERANCE:
            return Symmetry(np.eye(3)[None], is_ball=True)
        found = [np.eye(3)]
        for rotation in self.rotations_onto(self):
            known = Symmetry(np.array(found), self._spin).nearest(rotation)
            if Rotation.from_matrix(known.T @ rotation).magnitude() > SAME_ANGLE:
                found.append(rotation)
        return Symmetry(np.array(found), self._spin)

    def rotations_onto(self, other: "CentredMesh") -> Iterator[Array]:
        """Lays this mesh's main axis on each like axis of the other, and yields the turns about it that fit."""
        if abs(self.radius - other.radius) > TOLERANCE:
            return
        for axis in other._axes:
            laid = basis_around(axis) @ basis_around(self._axes[0]).T
            for angle in self._promising_turns(other, axis, laid) if self._spin is None else (0.0,):
                rotation = axis_rotation(axis, angle) @ laid
                if other._holds(self._points @ rotation.T) and self._holds(other._points @ rotation):
                    yield rotation

    @cached_property
    def _axes(self) -> Array:
        """Both ways along the most distinct axis of inertia. With none, as in a cube, the largest faces' normals."""
        moments, axes = np.linalg.eigh(self.mesh.inertia)
        gaps = np.diff(moments) / moments[-1]
        if gaps.max() > DISTINCT_MOMENTS:
            return np.outer((1, -1), axes[:, 2 * gaps.argmax()])
        _, first, groups = np.unique(self.mesh.normals.round(3) + 0.0, axis=0, return_index=True, return_inverse=True)
        areas = np.bincount(groups.ravel(), self.mesh.areas)
        largest = np.argsort(-areas, kind="stable")[:MAX_FACES]
        return self.mesh.normals[first[largest[areas[largest] > 0.9 * areas.max()]]]

    @cached_property
    def _telling_points(self) -> Array:
        """Points that leave the surface when the mesh turns about its main axis. A solid of revolution has none."""
        misses = self._misses(self._points, _turns(self._axes[0], np.array(ODD_ANGLES))).max(axis=0)
        return self._points[misses > TOLERANCE][:TELLING_POINTS]

    @property
    def _spin(self) -> Array | None:
        return None if len(self._telling_points) else self._axes[0]

    def _promising_turns(self, other: "CentredMesh", axis: Array, laid: Array) -> Iterator[float]:
        def misfits(angles: Array) -> Array:
            return np.sqrt((other._misses(self._telling_points, _turns(axis, angles) @ laid) ** 2).mean(axis=1))

        coarse, step = misfits(SWEEP), SWEEP[1]
        is_dip = (coarse <= np.roll(coarse, 1)) & (coarse < np.roll(coarse, -1))
        for angle in SWEEP[is_dip & (coarse < TOLERANCE + self.radius * step / 2)]:
            for scale in (1, 1 / 4, 1 / 16, 1 / 64):
                tried = angle + scale * step * np.linspace(-1, 1, 9)
                angle = tried[misfits(tried).argmin()]
            yield float(angle)

    def _misses(self, points: Array, rotations: Array) -> Array:
        turned = points @ rotations.transpose(0, 2, 1)
        return self.query.nearest(turned.reshape(-1, 3))[0].reshape(len(rotations), -1)

    def _holds(self, points: Array) -> bool:
        return all(self.query.nearest(some)[0].max() < TOLERANCE for some in (points[:TELLING_POINTS], points))


def _turns(axis: Array, angles: Array) -> Array:
    return Rotation.from_rotvec(np.outer(angles, axis)).as_matrix()
