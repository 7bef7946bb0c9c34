"""Measures the overlap of two fitted parts, and checks whether it grows as one slides away."""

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
ONE_SIDED = 0.6  # an overlap whose mean normal is longer than this presses from one side only
DEEP_OVERLAP = 5e-4  # m of mean thickness; such an overlap could hide a new one, so its volume must not grow either
VOLUME_GROWTH = 1.1
SAMPLED_FACES, LEAST_POSES = 20_000, 6  # the budget of faces times poses for a first, coarse check
STEADY_RISE = 1.5e-5  # m by which the thickness of a plain fit may rise from one pose to the next
FRONT_COSINE = 0.02


@dataclass(frozen=True)
class Overlap:
    """`depth` is the penetration depth of two parts, and `corner_depth` the largest one, found at corners.

    `grips` is true if the overlap presses from opposite sides, as a press fit does.
    """

    depth: float
    corner_depth: float
    thickness: float
    volume: float
    grips: bool


def solids_overlap(a: Solid, b: Solid) -> bool:
    """Returns whether two parts overlap by more than an exact fit's facets do, or one lies inside the other."""
    if models_touch(a.model(a.erosion), b.model(b.erosion)):
        return True
    for inner, outer in ((a, b), (b, a)):
        (low, high), (outer_low, outer_high) = inner.mesh.bounds, outer.mesh.bounds
        if (low >= outer_low).all() and (high <= outer_high).all() and _share_inside(inner, outer) > 0.9:
            return True
    return False


def buried_share(inner: Solid, outer: Solid) -> float:
    """Returns the share of the surface of `inner` that lies inside the material of `outer`."""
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


def penetration_depth(a: Solid, b: Solid, direction: Array, rays: int) -> float:
    """Returns a lower bound, from rays, on the deepest penetration of the two parts as `a` slides away."""
    deepest = 0.0
    for moving, still, heading in ((a, b, direction), (b, a, -direction)):
        points, normals = moving.probe.surface
        front = points[normals @ heading > FRONT_COSINE]
        front = front[still.probe.first_hits(front, heading)[1] >= 0]
        deepest = max(deepest, still.probe.depths_reached(front[:: len(front) // rays + 1], heading).max(initial=0))
    return float(deepest)


def overlap_grows(a: Solid, b: Solid, direction: Array, fitted: Overlap) -> bool:
    """Returns whether the overlap grows as `a` slides away. It uses the exact solids, as the replay of a run does.

    Dense meshes are first checked at a few poses. Only an overlap that rises and falls there, as that of two threads
    does, is then checked at every step.
    """
    allowed = fitted.thickness + PLANNED_OVERLAP
    if min(a.least_width, b.least_width) <= allowed and fitted.thickness <= DEEP_OVERLAP:
        return False
    most = VOLUME_GROWTH * fitted.volume if fitted.thickness > DEEP_OVERLAP else np.inf
    poses = max(SAMPLED_FACES // (len(a.mesh.faces) + len(b.mesh.faces)), LEAST_POSES)
    for count in (poses, None):
        thicknesses = [fitted.thickness]
        for shared in overlaps_along_path(a, b, direction, EXACT_STEP, count):
            thicknesses.append(thickness(shared))
            if shared.volume() > most or thicknesses[-1] > allowed:
                return True
        if np.diff(thicknesses).max(initial=0) < STEADY_RISE:
            break
    return False


def overlaps_along_path(
    a: Solid, b: Solid, direction: Array, step: float, poses: int | None = None
) -> Iterator[Manifold]:
    """Yields the intersection of the two parts as `a` slides away, at each step where their surfaces cross.

    `poses` limits the number of steps, which are then spaced more closely near the fitted pose.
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
