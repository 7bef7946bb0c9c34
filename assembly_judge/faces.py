"""Measures where two fitted parts face each other, and how much play each of those faces has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from assembly_base.transforms import Array, apply, basis_around, invert
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.tolerances import LOOSE_GAP

WIDEST_FIT = 2e-3  # m; a wall that is farther off does not guide
DEEPEST_OVERLAP = 3e-4  # m; rays start this far inside, and so miss a deeper overlap
TOUCHING = 1.5e-4  # m
SAMPLES, MOST_RAYS = 12_000, 1500
FACING_COSINE = 0.75  # between the normals of two faces that look at each other, which a chamfer and a flat do not
MATING_COSINE = 0.94  # likewise across a gap; the flat of a shaft looks at its bore, and does not mate with it
SLANTED_COSINE = 0.7  # likewise between two that do not mate, and can still meet
AHEAD_COSINE = 0.5  # a face that looks more along the insertion than this is a stop
HEADINGS = np.radians(np.arange(0, 360, 3))
BLOCKING_COSINE = 0.3  # a face blocks a motion that is at least this much along its normal


@dataclass(frozen=True, eq=False)
class Slant:
    """Points that look at the `solid` without mating with it. They do not locate a part, but cannot pass through.

    They lie on the part that came in if `is_own`, and otherwise the solid is that part.
    """

    points: Array
    solid: MeshQuery
    is_own: bool

    def sinking(self, moved: Array) -> float:
        """Returns how much deeper than in the model any point is in the solid, once the part has moved."""
        points = apply(moved if self.is_own else invert(moved), self.points)
        inside = self.solid.contains(points)
        before = self.solid.nearest(self.points[inside])[0] * self.solid.contains(self.points[inside])
        return float((self.solid.nearest(points[inside])[0] - before).max(initial=0))


@dataclass(frozen=True, eq=False)
class Faces:
    """Points of a part, with normals that point at the part that it came into along `direction`, and the gaps.

    The part may land on a third one, after a way of `landing`.
    """

    points: Array
    normals: Array
    gaps: Array
    direction: Array
    slants: tuple[Slant, ...] = ()
    landing: float = np.inf

    @cached_property
    def play(self) -> Array:
        """How far each face can back away until an opposite one touches. It is infinite if none ever would."""
        normals = self.normals[np.unique(self.patches, return_index=True)[1]]
        across = normals - np.outer(normals @ self.direction, self.direction)
        is_bounded = np.isfinite(self._travels(across / np.maximum(np.linalg.norm(across, axis=1), 1e-9)[:, None]))
        # A face backs away farthest as the part slides, along its stop or along an oblique wall, into a corner.
        ways = np.column_stack([np.cos(HEADINGS), np.sin(HEADINGS)]) @ basis_around(self.direction).T[:2]
        sliding = (np.nan_to_num(self._travels(ways), posinf=0.0) * (normals @ ways.T)).max(axis=1)
        return np.maximum(self._travels(normals), sliding * is_bounded)[self.patches]

    def _travels(self, directions: Array) -> Array:
        """Returns how far the part can go against each of these directions."""
        cosines = -directions @ self.normals.T
        travels = np.where(cosines > BLOCKING_COSINE, self.gaps / np.maximum(cosines, BLOCKING_COSINE), np.inf)
        # Both walls of a wedge block a little, and only one that is nearly opposite bounds the play.
        return np.where((cosines > AHEAD_COSINE - 0.05).any(axis=1), travels.min(axis=1, initial=np.inf), np.inf)

    @cached_property
    def patches(self) -> NDArray[np.intp]:
        """Numbers the groups of faces that look the same way."""
        return np.unique(np.round(6 * self.normals) @ (1, 16, 256), return_inverse=True)[1]

    @cached_property
    def is_stop(self) -> NDArray[np.bool_]:
        """The faces that the part lands on, however far above them the model shows it."""
        return self.is_foremost & (self.gaps < self.landing + TOUCHING)

    @cached_property
    def is_foremost(self) -> NDArray[np.bool_]:
        """The faces that the part would land on if there were no third part."""
        return self._is_ahead & (self.gaps < self.gap_ahead + TOUCHING)

    @property
    def gap_ahead(self) -> float:
        return float(self.gaps[self._is_ahead].min(initial=np.inf))

    @property
    def _is_ahead(self) -> NDArray[np.bool_]:
        return self.normals @ self.direction > AHEAD_COSINE

    @cached_property
    def locates(self) -> NDArray[np.bool_]:
        """The faces that say where the part belongs: its stop, its guides, and all that touch."""
        return self.is_stop | np.isfinite(self.play) | (self.gaps < TOUCHING)


def faces_between(parts: list[tuple[MeshQuery, MeshQuery]], direction: Array) -> Faces:
    """Casts rays both ways between each pair of meshes, which are in the assembly's frame."""
    rows, slants = [np.zeros((0, 7))], list[Slant]()
    for own, other in parts:
        (forth, own_points), (back, other_points) = _rays(own, other, direction), _rays(other, own, -direction)
        rows += [forth, back * (1, 1, 1, -1, -1, -1, 1)]
        slants += [Slant(own_points, other, True), Slant(other_points, own, False)]
    table = np.vstack(rows)
    return Faces(table[:, :3], table[:, 3:6], table[:, 6], direction, tuple(s for s in slants if len(s.points)))


def _rays(own: MeshQuery, other: MeshQuery, ahead: Array) -> tuple[Array, Array]:
    """Returns rows of point, normal and gap where the faces mate, and the points where they meet at a slant."""
    low, high = other.mesh.bounds + LOOSE_GAP * np.array([[-1], [1]])
    lows, highs = own.mesh.face_bounds
    if not (near := ((highs >= low) & (lows <= high)).all(axis=1)).any():
        return np.zeros((0, 7)), np.zeros((0, 3))
    points, normals = own.mesh.sample(SAMPLES, near)
    inside = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
    points, normals = points[inside], normals[inside]
    distances, faces = other.first_hits(points - DEEPEST_OVERLAP * normals, normals)
    gaps = np.maximum(distances - DEEPEST_OVERLAP, 0)
    is_near = gaps < np.where(normals @ ahead > AHEAD_COSINE, LOOSE_GAP, WIDEST_FIT)
    cosines = -(other.mesh.normals[faces] * normals).sum(axis=1)
    mates = cosines > np.where(gaps < TOUCHING, FACING_COSINE, MATING_COSINE)
    slanted = points[is_near & ~mates & (cosines > SLANTED_COSINE)]
    return np.column_stack((points, normals, gaps))[is_near & mates][:MOST_RAYS], slanted[:MOST_RAYS]
