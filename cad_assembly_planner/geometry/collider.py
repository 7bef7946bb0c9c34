"""Checks collisions among posed bodies, with bounding boxes as the broad phase and FCL as the narrow phase."""

import ctypes
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import fcl
import numpy as np
from manifold3d import Manifold

from assembly_base.compiled import optional_library
from assembly_base.transforms import Array, all_three
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.mesh import Mesh, from_manifold


@dataclass(frozen=True, eq=False)
class Body:
    """A collision body. `centre` and `half` give its bounding box, in its own frame."""

    name: str
    geometry: fcl.CollisionGeometry
    centre: Array
    half: Array

    @cached_property
    def instance(self) -> fcl.CollisionObject:
        """The FCL object. Building one visits every vertex, so all path colliders share it and pose it before use."""
        return fcl.CollisionObject(self.geometry)

    @cached_property
    def packed(self) -> bytes:
        """The box, and whether the body is a cylinder. Bytes are joined far faster than arrays are stacked."""
        return np.array([*self.centre, *self.half, isinstance(self.geometry, fcl.Cylinder)], float).tobytes()

    @classmethod
    def of_solid(cls, solid: Solid) -> "Body":
        low, high = solid.mesh.bounds
        return cls(solid.name, solid.model(solid.erosion), (low + high) / 2, (high - low) / 2)

    @classmethod
    def of_hull(cls, name: str, hull: Mesh, margin: float) -> "Body":
        """Makes a body from a convex hull that is grown or shrunk by `margin`. Growing rounds its corners."""
        middle = hull.centroid
        if margin > 0:
            ball = from_manifold(Manifold.sphere(1.1 * margin, 8)).vertices
            hull = from_manifold(Manifold.hull_points((hull.vertices[:, None] + ball).reshape(-1, 3)))
        else:
            thinnest = ((hull.triangles[:, 0] - middle) * hull.normals).sum(axis=1)[hull.areas > 1e-12].min()
            hull = Mesh(middle + (hull.vertices - middle) * max(1 + margin / thinnest, 0.5), hull.faces)
        convex = fcl.Convex(hull.vertices, len(hull.faces), np.c_[np.full(len(hull.faces), 3), hull.faces].ravel())
        return cls(name, convex, hull.bounds.mean(axis=0), np.ptp(hull.bounds, axis=0) / 2)

    @classmethod
    def of_box(cls, name: str, sides: Array) -> "Body":
        return cls(name, fcl.Box(*sides), np.zeros(3), sides / 2)


class Collider:
    def __init__(self, bodies: Sequence[Body], pairs: Iterable[tuple[int, int]]) -> None:
        self.bodies = bodies
        self._objects = [fcl.CollisionObject(body.geometry) for body in bodies]
        self._centres = np.array([body.centre for body in bodies])[..., None]
        self._halves = np.array([body.half for body in bodies])[..., None]
        self._pairs = np.array(list(pairs), np.int64).reshape(-1, 2)
        self._first, self._second = np.ascontiguousarray(self._pairs.T)
        self._request = fcl.CollisionRequest()

    def hits(self, poses: Array, among: np.ndarray | None = None) -> Iterator[tuple[int, int]]:
        """Yields the pairs that collide. With the mask `among`, only pairs that include one of its bodies."""
        rotations = poses[:, :3, :3]
        centres = (rotations @ self._centres)[..., 0] + poses[:, :3, 3]
        halves = (np.abs(rotations) @ self._halves)[..., 0]
        apart = np.abs(centres.take(self._first, 0) - centres.take(self._second, 0))
        near = (apart <= halves.take(self._first, 0) + halves.take(self._second, 0)).all(axis=1)
        if among is not None:
            near &= among[self._first] | among[self._second]
        posed: set[int] = set()
        for first, second in self._pairs[near].tolist():
            for index in {first, second} - posed:
                self._objects[index].setTransform(fcl.Transform(rotations[index], poses[index, :3, 3]))
                posed.add(index)
            if fcl.collide(self._objects[first], self._objects[second], self._request, fcl.CollisionResult()):
                yield first, second

    def first_hit(self, poses: Array) -> tuple[str, str] | None:
        return next(((self.bodies[a].name, self.bodies[b].name) for a, b in self.hits(poses)), None)


class PathCollider:
    """Checks many poses at once. The `moving` bodies come first in the numbering of `pairs`, and the `still` after."""

    def __init__(self, moving: Sequence[Body], still: Sequence[Body], still_poses: Array, pairs: np.ndarray) -> None:
        self._bodies, self._count, self._pairs = [*moving, *still], len(moving), np.ascontiguousarray(pairs, np.int64)
        rows = np.frombuffer(b"".join([body.packed for body in self._bodies])).reshape(-1, 7)
        self._centres, self._halves, self._round = rows[:, :3].copy(), rows[:, 3:6].copy(), rows[:, 6] > 0
        self._still, self._request = np.ascontiguousarray(still_poses, float), fcl.CollisionRequest()
        arrays = (self._still, self._centres, self._halves, self._round, self._pairs)
        self._arguments = (len(moving), len(self._bodies), *(array.ctypes.data for array in arrays), len(pairs))

    def hits(self, poses: Array) -> Iterator[tuple[int, str, str]]:
        """Yields each colliding row of `poses`, with two bodies that collide. A row has one pose per moving body."""
        last, posed = -1, dict[int, int]()
        for row, first, second in self._broad_phase(poses).tolist():
            if row == last:
                continue
            for index in (first, second):
                if index not in posed or (index < self._count and posed[index] != row):
                    at = poses[row, index] if index < self._count else self._still[index - self._count]
                    self._bodies[index].instance.setTransform(fcl.Transform(at[:3, :3], at[:3, 3]))
                    posed[index] = row
            a, b = self._bodies[first], self._bodies[second]
            if fcl.collide(a.instance, b.instance, self._request, fcl.CollisionResult()):
                yield (last := row), a.name, b.name
                posed.clear()  # another collider may have moved them meanwhile

    def _boxes(self, poses: Array, bodies: slice) -> tuple[Array, Array]:
        """Returns the centres and half extents of the axis-aligned bounding boxes of some bodies."""
        x, y, z, origin = (poses[..., :3, column] for column in range(4))
        centres, halves = self._centres[bodies], self._halves[bodies]
        middles = origin + x * centres[:, :1] + y * centres[:, 1:2] + z * centres[:, 2:]
        return middles, np.abs(x) * halves[:, :1] + np.abs(y) * halves[:, 1:2] + np.abs(z) * halves[:, 2:]

    def _broad_phase(self, poses: Array, room: int = 1024) -> np.ndarray:
        """Returns [row, body, body] for each pair that passes the broad phase."""
        if (compiled := _compiled_broad_phase()) is None:
            return self._numpy_broad_phase(poses)
        poses, found = np.ascontiguousarray(poses, float), np.empty((room, 3), np.int64)
        count = compiled(poses.ctypes.data, len(poses), found.ctypes.data, room, *self._arguments)
        return found[:count] if count <= room else self._broad_phase(poses, count)

    def _numpy_broad_phase(self, poses: Array) -> np.ndarray:
        """Tests boxes around the whole path, then axis-aligned boxes at each pose, then the oriented boxes."""
        still_middles, still_reaches = self._boxes(self._still, slice(self._count, None))
        middles, reaches = self._boxes(poses, slice(self._count))
        low = np.concatenate(((middles - reaches).min(axis=0), still_middles - still_reaches))
        high = np.concatenate(((middles + reaches).max(axis=0), still_middles + still_reaches))
        first, second = self._pairs.T
        near = all_three((low.take(first, 0) <= high.take(second, 0)) & (low.take(second, 0) <= high.take(first, 0)))
        if not near.any():
            return np.zeros((0, 3), np.int64)
        first, second = first[near], second[near]

        def with_still(moving: Array, still: Array) -> Array:
            return np.concatenate((moving, np.broadcast_to(still, (len(poses), *still.shape))), axis=1)

        middles, reaches = with_still(middles, still_middles), with_still(reaches, still_reaches)
        apart = np.take(middles, second, axis=1) - np.take(middles, first, axis=1)
        rows, pairs = np.nonzero(all_three(np.abs(apart) <= reaches.take(first, 1) + reaches.take(second, 1)))
        first, second, apart = first[pairs], second[pairs], apart[rows, pairs, None]
        frames = np.concatenate((self._still, poses.reshape(-1, 4, 4)))[:, :3, :3]
        a, b = (
            frames[np.where(body < self._count, len(self._still) + rows * self._count + body, body - self._count)]
            for body in (first, second)
        )
        cosines = np.abs(np.ascontiguousarray(a.transpose(0, 2, 1)) @ b)
        meet = np.abs(apart @ a)[:, 0] <= self._halves[first] + self._extents(second, cosines)
        meet &= np.abs(apart @ b)[:, 0] <= self._halves[second] + self._extents(first, cosines.transpose(0, 2, 1))
        return np.column_stack((rows, first, second))[all_three(meet)]

    def _extents(self, bodies: np.ndarray, cosines: Array) -> Array:
        """Returns each body's half extent along three directions. A cylinder's is less than that of its box."""
        x, y, z = (cosines[..., axis] * self._halves[bodies, axis, None] for axis in range(3))
        return np.where(self._round[bodies, None], np.sqrt(x * x + y * y), x + y) + z


@cache
def _compiled_broad_phase() -> Callable[..., int] | None:
    if (library := optional_library(Path(__file__).with_name("broad_phase.cc"))) is None:
        return None
    function, address, whole = library.broad_phase, ctypes.c_void_p, ctypes.c_int64
    function.restype, function.argtypes = whole, [address, whole, address, *[whole] * 3, *[address] * 5, whole]
    return function
