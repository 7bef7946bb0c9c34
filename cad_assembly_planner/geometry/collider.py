"""Collisions among posed bodies: boxes around them in NumPy first, then FCL."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import fcl
import numpy as np
from manifold3d import Manifold

from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.geometry.solid import Solid, from_manifold
from etasl_py_controller.transforms import Array


@dataclass(frozen=True, eq=False)
class Body:
    """`centre` and `half` give a box around the geometry, in its own frame."""

    name: str
    geometry: fcl.CollisionGeometry
    centre: Array
    half: Array

    @classmethod
    def of_solid(cls, solid: Solid) -> "Body":
        low, high = solid.mesh.bounds
        return cls(solid.name, solid.model(solid.erosion), (low + high) / 2, (high - low) / 2)

    @classmethod
    def of_hull(cls, name: str, hull: Mesh, margin: float) -> "Body":
        """Grown or shrunk by moving its faces, with the corners of a grown one rounded."""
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
        """The pairs that collide. With the mask `among`, only those with one of its bodies."""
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
