"""The closest points of two convex shapes, by FCL."""

import fcl
import numpy as np
from scipy.spatial import ConvexHull

from etasl_py_controller.shapes import Capsule, Hull
from etasl_py_controller.transforms import Array, unit

LEAST_SIZE = 1e-6  # m; FCL needs a body
LEAST_GAP = 1e-7  # m; closer points give no direction


class Witnesses:
    def __init__(self, a: Capsule | Hull, b: Capsule | Hull) -> None:
        self._shapes = (a, b)
        self._objects = [fcl.CollisionObject(_geometry(shape)) for shape in self._shapes]
        self._distance = fcl.DistanceRequest(enable_nearest_points=True)
        self._contact = fcl.CollisionRequest(enable_contact=True)

    def compute(self, a_from_b: Array, out: Array) -> None:
        """Writes the point of a in a's frame, that of b in b's, and the normal from a to b in a's."""
        if not np.isfinite(a_from_b).all():
            out[:] = np.nan
            return
        matrix = a_from_b.reshape(4, 4)
        rotation, origin = matrix[:3, :3], matrix[:3, 3]
        self._objects[1].setTransform(fcl.Transform(rotation, origin))
        result = fcl.DistanceResult()
        if fcl.distance(*self._objects, self._distance, result) > LEAST_GAP:
            on_a, on_b = result.nearest_points
            normal = unit(on_b - on_a)
        else:
            # Overlapping shapes part along the contact's normal, by as much as they overlap along it.
            touch = fcl.CollisionResult()
            fcl.collide(*self._objects, self._contact, touch)
            guesses = [*(contact.normal for contact in touch.contacts), out[6:], origin, np.array([0.0, 0.0, 1.0])]
            normal = unit(next(guess for guess in guesses if guess @ guess > 1e-18))
            on_a = _farthest(self._shapes[0], normal)
            on_b = origin + rotation @ _farthest(self._shapes[1], -normal @ rotation)
        out[:3], out[3:6], out[6:] = on_a, (on_b - origin) @ rotation, normal


def _geometry(shape: Capsule | Hull) -> fcl.CollisionGeometry:
    if isinstance(shape, Capsule):
        return fcl.Capsule(max(shape.radius, LEAST_SIZE), max(shape.length, LEAST_SIZE))
    hull = ConvexHull(shape.points[ConvexHull(shape.points).vertices])
    corners = hull.points[hull.simplices]
    outward = (np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) * hull.equations[:, :3]).sum(
        axis=1
    )
    faces = np.where(outward[:, None] > 0, hull.simplices, hull.simplices[:, ::-1])
    return fcl.Convex(hull.points, len(faces), np.insert(faces, 0, 3, axis=1).ravel())


def _farthest(shape: Capsule | Hull, direction: Array) -> Array:
    if isinstance(shape, Capsule):
        return shape.radius * direction + (0, 0, np.sign(direction[2]) * shape.length / 2)
    return shape.points[(shape.points @ direction).argmax()]
