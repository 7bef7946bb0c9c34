"""Measures how a part fits its seat: what guides it, what stops it, and how much play it has."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assembly_base.transforms import Array, apply, basis_around, invert
from cad_assembly_planner.geometry.mesh_query import MeshQuery

WIDEST_FIT = 2e-3  # m between two faces; a wider gap neither guides nor stops a part
DEEPEST_OVERLAP = 3e-4  # m; rays start this far inside, and so miss a deeper overlap
SAMPLES, MOST_RAYS = 30_000, 3000
SIDE_COSINE = 0.5  # a face whose normal is less along the insertion than this guides the part
BLOCKING_COSINE = 0.3  # a face blocks a sideways move that is at least this much along its normal
STOP_COSINE = 0.05  # even a slight taper stops a part
LEAST_DEPTH = 8e-4  # m; a shorter guide cannot be felt
KEYED = 1.5e-3  # m of turning lever, above which a fit is not round

Posed = tuple[MeshQuery, Array]


@dataclass(frozen=True, eq=False)
class Facing:
    """Points of a part that face another. The normals point at the other, and a negative gap is an overlap.

    `room` is how far each point can go on along the insertion before it meets the other part.
    """

    points: Array
    normals: Array
    gaps: Array
    room: Array

    @classmethod
    def joined(cls, facings: Iterable["Facing"]) -> "Facing":
        tables = (np.column_stack((f.points, f.normals, f.gaps, f.room)) for f in facings)
        rows = np.vstack([np.zeros((0, 8)), *tables])
        return cls(rows[:, :3], rows[:, 3:6], rows[:, 6], rows[:, 7])

    def __getitem__(self, kept: np.ndarray) -> "Facing":
        return Facing(self.points[kept], self.normals[kept], self.gaps[kept], self.room[kept])

    def moved(self, transform: Array) -> "Facing":
        return replace(self, points=apply(transform, self.points), normals=self.normals @ transform[:3, :3].T)

    def travel(self, direction: Array) -> float:
        """Returns how far the part can move along a direction, or infinity if none of these faces is in its way."""
        cosines = self.normals @ direction
        blocks = cosines > BLOCKING_COSINE
        return float((np.maximum(self.gaps[blocks], 0) / cosines[blocks]).min(initial=math.inf))


def facing(part: Posed, other: Posed, direction: Array) -> Facing:
    """Casts rays from each of two posed meshes at the other. The first has come in along `direction`."""
    back = _seen_from(other, part, -direction)
    return Facing.joined([_seen_from(part, other, direction), replace(back, normals=-back.normals)])


def free_travel(part: Posed, other: Posed, direction: Array) -> float:
    """Returns how far a part can go on along a direction before a face of it lands on the other part."""
    mesh, ahead = part[0].mesh.moved(invert(other[1]) @ part[1]), direction @ other[1][:3, :3]
    points, _ = mesh.sample(MOST_RAYS, mesh.normals @ ahead > SIDE_COSINE)
    return float(other[0].first_hits(points - DEEPEST_OVERLAP * ahead, ahead)[0].min() - DEEPEST_OVERLAP)


def _seen_from(part: Posed, other: Posed, direction: Array) -> Facing:
    (own, at), (query, other_at) = part, other
    mesh, (low, high) = own.mesh.moved(invert(other_at) @ at), query.mesh.bounds + WIDEST_FIT * np.array([[-1], [1]])
    near = ((mesh.triangles.max(axis=1) >= low) & (mesh.triangles.min(axis=1) <= high)).all(axis=1)
    if not near.any():
        return Facing.joined([])
    points, normals = mesh.sample(SAMPLES, near)
    inside = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))[:MOST_RAYS]
    points, normals = points[inside], normals[inside]
    distances, faces = query.first_hits(points - DEEPEST_OVERLAP * normals, normals)
    gaps = distances - DEEPEST_OVERLAP
    kept = (gaps < WIDEST_FIT) & ((query.mesh.normals[faces] * normals).sum(axis=1) < -0.7)
    ahead = direction @ other_at[:3, :3]
    distances, faces = query.first_hits(points - DEEPEST_OVERLAP * ahead, ahead)
    is_stop = (normals @ ahead > STOP_COSINE) & (query.mesh.normals[faces] @ ahead < -STOP_COSINE)
    room = np.where(is_stop, np.maximum(distances - DEEPEST_OVERLAP, 0), np.inf)
    return Facing(points, normals, gaps, room)[kept].moved(other_at)


@dataclass(frozen=True, eq=False)
class Fit:
    """A seated part's fit, when it came in along `direction`.

    `origin` is its centre of mass. Further than `approach` from its seat, it is clear of the parts that it faces.
    """

    direction: Array
    faces: Facing
    origin: Array
    approach: float

    def moved(self, transform: Array) -> "Fit":
        direction = transform[:3, :3] @ self.direction
        return Fit(direction, self.faces.moved(transform), apply(transform, self.origin), self.approach)

    @cached_property
    def stop_gap(self) -> float:
        """How far the part can go past its seat. It is infinite if nothing stops the part there."""
        travel = float(self.faces.room.min(initial=math.inf))
        return travel if travel < WIDEST_FIT else math.inf

    @cached_property
    def depth(self) -> float:
        """The length over which the part is guided, or zero."""
        depth = float(np.ptp(self._sides.points @ self.direction)) if len(self._sides.gaps) > 5 else 0.0
        return depth if depth > LEAST_DEPTH else 0.0

    @cached_property
    def guided_axes(self) -> Array:
        """The directions across the insertion in which the fit guides the part: none, one for a slot, or two."""
        across = basis_around(self.direction)[:, :2]
        normals = self._sides.normals @ across
        weights, axes = np.linalg.eigh(normals.T @ normals)
        return (across @ axes).T[(weights > 0.03 * weights.sum()) & (self.depth > 0)]

    @cached_property
    def clearance(self) -> float:
        """The least radial clearance. It is infinite if the part is not enclosed in any direction."""
        return min(self._plays, default=math.inf) / 2

    @cached_property
    def least_gap(self) -> float:
        """The narrowest gap to a face that guides the part. It is infinite if none does."""
        return float(self._sides.gaps.min()) if self.depth else math.inf

    @cached_property
    def play(self) -> float:
        """The farthest that the seated part can move from one side of its fit to the other, or sink onto its stop."""
        return max([0.0, *self._plays, *([self.stop_gap] if math.isfinite(self.stop_gap) else [])])

    @cached_property
    def tip(self) -> Array:
        """The middle of the guiding faces at their leading end, or else the middle of the stop."""
        points = self._sides.points if self.depth else self._stops
        return self._level(self._middle(points), (points @ self.direction).max()) if len(points) else self.origin

    @cached_property
    def pivot(self) -> Array:
        """The point, level with the tip, through which a push seats the part without tilting it."""
        return (
            self._level(self._middle(self._stops), float(self.tip @ self.direction)) if len(self._stops) else self.tip
        )

    @cached_property
    def radius(self) -> float:
        """How far from the pivot's axis the stop, or else the guide, reaches."""
        points = self._stops if len(self._stops) else self.faces.points
        return float(np.linalg.norm(np.cross(points - self.pivot, self.direction), axis=1).max(initial=1e-3))

    @cached_property
    def guide_radius(self) -> float:
        """How far from the pivot's axis the guiding faces reach, and so the rim of their mouth."""
        return float(np.linalg.norm(np.cross(self._sides.points - self.pivot, self.direction), axis=1).max(initial=0))

    @cached_property
    def turning_lever(self) -> float:
        """How fast a turn about the insertion closes a gap, in metres per radian. It is about zero for a round fit."""
        levers = np.cross(self._sides.points - self.tip, self._sides.normals) @ self.direction
        return float(np.quantile(np.abs(levers), 0.95)) if self.depth else 0.0

    @cached_property
    def enclosure(self) -> float:
        """From 1 if the part goes over one peg, to -1 if it is one peg in a hole. It is between for several."""
        sides = self._sides
        return float(np.sign(((self.tip - sides.points) * sides.normals).sum(axis=1)).mean()) if self.depth else 0.0

    @property
    def is_female(self) -> bool:
        return self.enclosure > 0

    @property
    def is_round(self) -> bool:
        """Whether the part is guided all round, and still free to turn about the insertion."""
        return len(self.guided_axes) == 2 and self.turning_lever < KEYED

    @cached_property
    def slant(self) -> float:
        """The sideways force of the stop, as a share of the push. It is zero for a stop square to the insertion."""
        normal = self.faces.normals[self._is_stop].sum(axis=0)
        along = float(normal @ self.direction)
        return float(np.linalg.norm(normal - along * self.direction)) / along if along > 0 else 0.0

    @cached_property
    def _sides(self) -> Facing:
        return self.faces[np.abs(self.faces.normals @ self.direction) < SIDE_COSINE]

    @cached_property
    def _stops(self) -> Array:
        return self.faces.points[self._is_stop]

    @cached_property
    def _is_stop(self) -> np.ndarray:
        return self.faces.room < min(self.stop_gap + 1e-4, WIDEST_FIT)

    @cached_property
    def _plays(self) -> list[float]:
        """The free travel along each guided axis that has a wall on both sides."""
        plays = [sum(self._sides.travel(s * axis) for s in (1, -1)) for axis in self.guided_axes]
        return [play for play in plays if math.isfinite(play)]

    def _middle(self, points: Array) -> Array:
        frame = basis_around(self.direction)
        local = points @ frame
        return frame @ (local.min(axis=0) + local.max(axis=0)) / 2

    def _level(self, point: Array, height: float) -> Array:
        return point + (height - point @ self.direction) * self.direction
