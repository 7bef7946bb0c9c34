"""The closest points of two convex shapes: GJK while they are apart, and EPA where they overlap.

FCL is not used, since its GJK stops early on parallel faces and then gives centimetres too much.
"""

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from assembly_base.transforms import Array
from etasl_py_controller.constraints.shapes import Capsule, Hull

TOLERANCE = 1e-7  # m
MAX_ITERATIONS = 64
_TARGET = np.array([0.0, 0.0, 0.0, 1.0])
_ALL_AROUND = np.vstack([np.eye(3), -np.eye(3), np.indices((2, 2, 2)).reshape(3, -1).T - (0.47, 0.52, 0.55)])


class Witnesses:
    """Finds the closest points of two shapes, starting from the last cycle's vertices.

    A capsule is treated as its axis, inflated by its radius.
    """

    def __init__(self, a: Capsule | Hull, b: Capsule | Hull) -> None:
        self._points = [_vertices(shape) for shape in (a, b)]
        self._radii = [shape.radius if isinstance(shape, Capsule) else 0.0 for shape in (a, b)]
        self._pairs = [(0, 0)]

    def compute(self, a_from_b: Array, out: Array) -> None:
        """Writes the point of a in a's frame, that of b in b's, and the normal from a to b in a's."""
        if not np.isfinite(a_from_b).all():
            out[:] = np.nan
            return
        matrix = a_from_b.reshape(4, 4)
        rotation, origin = matrix[:3, :3], matrix[:3, 3]
        a, b = self._points[0], self._points[1] @ rotation.T + origin
        on_a, on_b = self._closest(a, b)
        distance = float(np.linalg.norm(on_b - on_a))
        if distance > 10 * TOLERANCE:
            normal = (on_b - on_a) / distance
        else:
            normal = _way_out(a, b)
            on_a, on_b = self._closest(a, b + normal * ((a @ normal).max() - (b @ normal).min() + 1e-3))
            on_b = on_a + normal * ((b @ normal).min() - (a @ normal).max())
        out[:3], out[6:] = on_a + self._radii[0] * normal, normal
        out[3:6] = (on_b - self._radii[1] * normal - origin) @ rotation

    def _closest(self, a: Array, b: Array) -> tuple[Array, Array]:
        pairs = self._pairs
        for _ in range(MAX_ITERATIONS):
            from_a, from_b = a[[i for i, _ in pairs]], b[[j for _, j in pairs]]
            system = np.ones((4, len(pairs)))
            system[:3] = (from_b - from_a).T
            weights = nnls(system, _TARGET, maxiter=100)[0]
            weights /= weights.sum()
            on_a, on_b = weights @ from_a, weights @ from_b
            gap, self._pairs = on_b - on_a, [pair for pair, weight in zip(pairs, weights, strict=True) if weight]
            i, j = _support(a, b, gap)
            if (
                (i, j) in pairs
                or gap @ (gap - b[j] + a[i]) <= TOLERANCE * np.sqrt(gap @ gap)
                or gap @ gap < TOLERANCE**2
            ):
                break
            pairs = [*self._pairs, (i, j)]
        return on_a, on_b


def _vertices(shape: Capsule | Hull) -> Array:
    if isinstance(shape, Capsule):
        return np.array([(0, 0, -shape.length / 2), (0, 0, shape.length / 2)])
    return shape.points[ConvexHull(shape.points).vertices]


def _support(a: Array, b: Array, direction: Array) -> tuple[int, int]:
    return int((a @ direction).argmax()), int((b @ direction).argmin())


def _way_out(a: Array, b: Array) -> Array:
    """Returns the direction of the shortest translation that separates b from a, by EPA."""
    pairs = {_support(a, b, direction) for direction in _ALL_AROUND}
    for _ in range(MAX_ITERATIONS):
        faces = ConvexHull([a[i] - b[j] for i, j in pairs], qhull_options="QJ").equations
        nearest = faces[faces[:, 3].argmax()]
        i, j = _support(a, b, nearest[:3])
        if (a[i] - b[j]) @ nearest[:3] + nearest[3] < TOLERANCE:
            break
        pairs.add((i, j))
    return nearest[:3]
