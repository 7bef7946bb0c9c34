"""How two parts overlap where they are fitted, and whether that overlap grows as one slides away."""

from collections.abc import Iterator
from dataclasses import dataclass

import fcl
import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, basis_around, pose
from cad_assembly_planner.geometry.solid import Solid, bounds_of, thickness
from cad_assembly_planner.model.mesh import from_manifold
from cad_assembly_planner.model.tolerances import EXACT_STEP, PLANNED_OVERLAP

OVERLAP_POINTS = 200
CORNER_RATIO = 1.5  # the corner of a square peg lies up to the root of 2 times deeper than its sides
ONE_SIDED = 0.6  # the length of the mean normal above which an overlap presses from one side only
DEEP_OVERLAP = 5e-4  # m of mean thickness; such an overlap could hide a new one, so its volume must not grow either
VOLUME_GROWTH = 1.1
SAMPLED_FACES, LEAST_POSES = 20_000, 6  # the faces of both parts times the poses at which their overlap is measured
STEADY = 1.5e-5  # m by which the thickness of a plain fit may rise from one pose to the next
FRONT_COSINE = 0.02


@dataclass(frozen=True)
class Overlap:
    """`depth` is how far one reaches under the other's surface, and `corner_depth` the same at its corners.

    One that `grips` presses from opposite sides, as a press fit does.
    """

    depth: float
    corner_depth: float
    thickness: float
    volume: float
    grips: bool


def meet(a: Solid, b: Solid) -> bool:
    """Whether they overlap by more than the facets of an exact fit do. One may lie wholly inside the other."""
    if models_touch(a.model(a.erosion), b.model(b.erosion)):
        return True
    for inner, outer in ((a, b), (b, a)):
        (low, high), (outer_low, outer_high) = inner.mesh.bounds, outer.mesh.bounds
        if (low >= outer_low).all() and (high <= outer_high).all() and _share_inside(inner, outer) > 0.9:
            return True
    return False


def buried_share(inner: Solid, outer: Solid) -> float:
    """The share of one's surface that lies in the other's material."""
    (low, high), (outer_low, outer_high) = inner.mesh.bounds, outer.mesh.bounds
    return _share_inside(inner, outer) if (low < outer_high).all() and (high > outer_low).all() else 0.0


def models_touch(a: fcl.BVHModel, b: fcl.BVHModel, shift: Array | None = None) -> bool:
    first = fcl.CollisionObject(a) if shift is None else fcl.CollisionObject(a, fcl.Transform(shift))
    return bool(fcl.collide(first, fcl.CollisionObject(b), fcl.CollisionRequest(), fcl.CollisionResult()))


def measure_overlap(a: Solid, b: Solid) -> Overlap:
    shared = a.manifold ^ b.manifold
    if shared.is_empty() or shared.surface_area() < 1e-12:
        return Overlap(0.0, 0.0, 0.0, 0.0, False)
    points, normals = from_manifold(shared).sample(OVERLAP_POINTS)
    under_a, under_b = (solid.probe.nearest(points)[0] for solid in (a, b))
    usual, deepest = np.percentile(np.maximum(under_a, under_b), (85, 100)).tolist()
    depth = usual if usual > deepest / CORNER_RATIO else deepest
    sides = [normals[under > min(depth / 4, PLANNED_OVERLAP)] for under in (under_a, under_b)]
    grips = any(len(side) > 8 and np.linalg.norm(side.mean(axis=0)) < ONE_SIDED for side in sides)
    return Overlap(depth, deepest, thickness(shared), shared.volume(), grips)


def deepest_reach(a: Solid, b: Solid, direction: Array, rays: int) -> float:
    """An estimate from below, by rays, of how deep either gets under the other's surface as `a` slides away."""
    deepest = 0.0
    for moving, still, heading in ((a, b, direction), (b, a, -direction)):
        points, normals = moving.probe.surface
        front = points[normals @ heading > FRONT_COSINE]
        front = front[still.probe.first_hits(front, heading)[1] >= 0]
        deepest = max(deepest, still.probe.depths_reached(front[:: len(front) // rays + 1], heading).max(initial=0))
    return float(deepest)


def grows(a: Solid, b: Solid, direction: Array, fitted: Overlap) -> bool:
    """Judged on the exact solids, as the replay of a run judges it.

    Dense ones are first looked at in a few poses. Only an overlap that swells and shrinks there, as that of two threads
    does, is followed step by step.
    """
    allowed = fitted.thickness + PLANNED_OVERLAP
    if min(a.least_width, b.least_width) <= allowed and fitted.thickness <= DEEP_OVERLAP:
        return False
    most = VOLUME_GROWTH * fitted.volume if fitted.thickness > DEEP_OVERLAP else np.inf
    poses = max(SAMPLED_FACES // (len(a.mesh.faces) + len(b.mesh.faces)), LEAST_POSES)
    for count in (poses, None):
        thicknesses = [fitted.thickness]
        for shared in overlaps_on_the_way(a, b, direction, EXACT_STEP, count):
            thicknesses.append(thickness(shared))
            if shared.volume() > most or thicknesses[-1] > allowed:
                return True
        if np.diff(thicknesses).max(initial=0) < STEADY:
            break
    return False


def overlaps_on_the_way(
    a: Solid, b: Solid, direction: Array, step: float, poses: int | None = None
) -> Iterator[Manifold]:
    """What the two share as `a` slides away, at each step where their surfaces cross.

    With a number of `poses`, only so many steps are taken, and they lie closer together near the seat.
    """
    frame = pose(rotation=basis_around(direction).T)[:3]
    moving, still = a.manifold.transform(frame), b.manifold.transform(frame)
    boxes = np.array([bounds_of(moving), bounds_of(still)])
    # Cutting both down to where they can meet makes each step several times quicker.
    low, high = boxes[:, 0].max(axis=0) - step, boxes[:, 1].min(axis=0) + step
    low[2], high[2] = boxes[0, 0, 2] - step, boxes[1, 1, 2] + step
    if (high <= low).any():
        return
    window = Manifold.cube(high - low).translate(low)
    moving, still = moving ^ window, still ^ window
    if moving.is_empty() or still.is_empty():
        return
    distances = np.arange(step / 2, bounds_of(still)[1, 2] - bounds_of(moving)[0, 2], step)
    if poses is not None and len(distances) > poses:
        distances = distances[np.unique((np.linspace(0, 1, poses, endpoint=False) ** 2 * len(distances)).astype(int))]
    for distance in distances:
        if models_touch(a.model(a.erosion), b.model(b.erosion), distance * direction):
            yield moving.translate((0, 0, distance)) ^ still


def _share_inside(inner: Solid, outer: Solid) -> float:
    points, normals = inner.probe.surface
    return float(outer.probe.contains(points - inner.erosion * normals).mean())
