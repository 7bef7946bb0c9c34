"""Whether one part can slide away from another in a straight line, with no sampling of the way.

A solid sweeps the space ahead of its front faces. That space is bounded by those faces and by a curtain drawn out
from their outline. So the way is free if the other part crosses neither, and does not lie wholly inside. Both parts
are eroded first, so that touching faces pass.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

import fcl
import numpy as np
from manifold3d import Manifold

from cad_assembly_planner.geometry.graphs import component_labels
from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.geometry.solid import Solid, overlap_thickness, to_fcl, to_manifold
from cad_assembly_planner.tolerances import EXACT_STEP, EXTRA_OVERLAP, MAX_EROSION
from etasl_py_controller.transforms import Array, basis_around

Direction = tuple[float, ...]

FRONT_SINE = 1e-4  # a face that leans less than this from the direction of travel sweeps nothing
CACHED_CURTAINS = 64


class Sweeps:
    """Answers are remembered for each pair and direction."""

    def __init__(self, solids: Mapping[str, Solid]) -> None:
        self._solids = solids
        corners = np.vstack([solid.mesh.bounds for solid in solids.values()])
        self._reach = 2 * float(np.linalg.norm(np.ptp(corners, axis=0)))
        self._answers: dict[tuple[str, str, Direction], bool] = {}
        self._scales: dict[frozenset[str], float | None] = {}
        self._shadow = lru_cache(None)(self._find_shadow)
        self._curtain = lru_cache(CACHED_CURTAINS)(self._make_curtain)
        self._manifold = lru_cache(None)(self._make_manifold)
        self._shell_vertices = lru_cache(None)(self._find_shell_vertices)

    def blockers(self, moving: Iterable[str], others: Iterable[str], direction: Array) -> Iterator[str]:
        heading, members = tuple(direction.tolist()), list(moving)
        return (other for other in others if any(self._blocks(name, other, heading) for name in members))

    def interpenetrate(self, a: str, b: str) -> bool:
        """Whether two fitted parts overlap by more than any fit or rough export explains."""
        return self._erosion_scale(a, b) is None

    def _blocks(self, moving: str, other: str, heading: Direction) -> bool:
        key = (moving, other, heading)
        if key not in self._answers:
            answer = self._answers[key] = self._is_ahead(*key) and self._collides(*key)
            self._answers[other, moving, tuple(-value for value in heading)] = answer
        return self._answers[key]

    def _is_ahead(self, moving: str, other: str, heading: Direction) -> bool:
        (low, high), (other_low, other_high) = self._shadow(moving, heading), self._shadow(other, heading)
        return other_high[2] > low[2] and all(other_high[i] > low[i] and other_low[i] < high[i] for i in (0, 1))

    def _collides(self, moving: str, other: str, heading: Direction) -> bool:
        scale = self._erosion_scale(moving, other)
        if scale is None:
            return True
        a, b = self._solids[moving], self._solids[other]
        if _touch(self._curtain(a, scale * a.erosion, heading), b.model(scale * b.erosion)):
            return True
        solid, back = self._manifold(a, scale * a.erosion), self._reach * np.array(heading)
        points = b.eroded(scale * b.erosion).vertices[self._shell_vertices(b)]
        if any(solid.ray_cast(point, point - back) for point in points):
            return True
        # A deep erosion can hide a real obstacle, such as a thread.
        return scale > 1 and self._overlaps_on_the_way(a, b, heading)

    def _overlaps_on_the_way(self, a: Solid, b: Solid, heading: Direction) -> bool:
        allowed = overlap_thickness(a.manifold, b.manifold) + 0.8 * EXTRA_OVERLAP
        travel = self._shadow(b.name, heading)[1][2] - self._shadow(a.name, heading)[0][2]
        return any(
            overlap_thickness(a.manifold.translate(distance * np.array(heading)), b.manifold) > allowed
            for distance in np.arange(EXACT_STEP / 2, travel, EXACT_STEP)
        )

    def _erosion_scale(self, first: str, second: str) -> float | None:
        """The least multiple of the usual erosion that parts a press fit."""
        key = frozenset((first, second))
        if key not in self._scales:
            a, b, scale = self._solids[first], self._solids[second], 1.0
            deepest = MAX_EROSION / max(a.erosion, b.erosion)
            while scale <= deepest and _touch(a.model(scale * a.erosion), b.model(scale * b.erosion)):
                scale *= 2
            self._scales[key] = scale if scale <= deepest else None
        return self._scales[key]

    def _find_shadow(self, name: str, heading: Direction) -> tuple[list[float], list[float]]:
        """The eroded part's bounds, in a frame whose z is the heading."""
        solid = self._solids[name]
        points = solid.hull.vertices @ _basis(heading)
        return (points.min(axis=0) + solid.erosion).tolist(), (points.max(axis=0) - solid.erosion).tolist()

    def _make_curtain(self, solid: Solid, depth: float, heading: Direction) -> fcl.BVHModel:
        mesh, direction = solid.eroded(depth), np.array(heading)
        edges = Mesh(mesh.vertices, mesh.faces[solid.mesh.normals @ direction > FRONT_SINE]).edges
        size = len(mesh.vertices)
        outline = edges[~np.isin(edges @ (size, 1), edges @ (1, size))]
        near = mesh.vertices[outline]
        quads = np.arange(4 * len(outline)).reshape(-1, 4)
        corners = np.concatenate([near, near[:, ::-1] + self._reach * direction], axis=1).reshape(-1, 3)
        return to_fcl(Mesh(corners, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)))

    def _make_manifold(self, solid: Solid, depth: float) -> Manifold:
        return to_manifold(solid.eroded(depth))

    def _find_shell_vertices(self, solid: Solid) -> list[int]:
        return np.unique(component_labels(len(solid.mesh.vertices), solid.mesh.edges)).tolist()


@lru_cache(1024)
def _basis(heading: Direction) -> Array:
    return basis_around(np.array(heading))


def _touch(a: fcl.BVHModel, b: fcl.BVHModel) -> bool:
    objects = fcl.CollisionObject(a), fcl.CollisionObject(b)
    return bool(fcl.collide(*objects, fcl.CollisionRequest(), fcl.CollisionResult()))
