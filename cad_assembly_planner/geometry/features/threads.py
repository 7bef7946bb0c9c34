"""Fits a helix to a thread that is modelled in the mesh."""

import math

import numpy as np

from assembly_base.transforms import Array, basis_around
from cad_assembly_planner.geometry.features.axes import mesh_axes
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.joint import Thread

FLANK_COSINES = (0.25, 0.995)  # between a flank's normal and the axis
SAMPLES, RAYS = 4000, 200
GAPS_PER_RAY = 6  # a ray crosses a coarsely meshed flank several times in one pitch
LEAST_AGREEING = 0.3  # share of the rays that must agree on a period
MAX_MISFIT = 0.6  # largest fit residual, as a share of the residual that plain rings with no lead would have
STARTS = (1, 2, 3)


def modelled_thread(a: Solid, b: Solid) -> Thread | None:
    """Returns the thread between two parts, or None.

    The flanks of a thread repeat along its axis, and a screw motion maps them onto themselves.
    """
    small, large = sorted((a, b), key=lambda solid: solid.mesh.diagonal)
    near = ((small.mesh.triangles >= large.mesh.bounds[0]) & (small.mesh.triangles <= large.mesh.bounds[1])).all(axis=2)
    best: tuple[float, Thread | None] = (math.inf, None)
    for axis in [*mesh_axes(small.mesh), *mesh_axes(large.mesh), *np.eye(3)]:
        lean = np.abs(small.mesh.normals @ axis)
        flanks = near.any(axis=1) & (lean > FLANK_COSINES[0]) & (lean < FLANK_COSINES[1])
        if flanks.sum() < 20:
            continue
        points, normals = small.mesh.sample(SAMPLES, flanks)
        if (period := _period(small, points[:RAYS], normals[:RAYS], axis)) is None:
            continue
        for pitch in (hand * starts * period for starts in STARTS for hand in (1, -1)):
            centre, error = _centre(points, normals, axis, pitch)
            lead = abs(pitch) / (2 * math.pi) * float(np.median(np.abs(normals @ axis)))
            if error < min(best[0], MAX_MISFIT * lead) and _surrounds(points - centre, axis):
                best = (error, Thread(centre, axis, pitch, float(np.ptp(points @ axis))))
    return best[1]


def _surrounds(offsets: Array, axis: Array) -> bool:
    """Returns whether the points surround the axis at a similar radius. A row of teeth or holes does not."""
    x, y = (offsets @ basis_around(axis)[:, :2]).T
    low, high = np.percentile(np.hypot(x, y), (15, 85))
    return bool(np.histogram(np.arctan2(y, x), 8, (-math.pi, math.pi))[0].min() > len(x) / 40 and low > 0.6 * high)


def _period(solid: Solid, points: Array, normals: Array, axis: Array) -> float | None:
    """Returns the axial period of the flanks, or None.

    Rays along the axis measure the distances between flanks that face the same way. The period is the smallest distance
    on which many rays agree.
    """
    found = []
    for point, normal in zip(points, normals, strict=True):
        hits = solid.manifold.ray_cast(point + 1e-5 * axis, point + solid.mesh.diagonal * axis)
        found.append([(hit.position - point) @ axis for hit in hits if normal @ hit.normal > 0.95][:GAPS_PER_RAY])
    if (rays := sum(map(bool, found))) < RAYS / 10:
        return None
    gaps = np.concatenate(found)
    alike = np.abs(gaps[:, None] / gaps - 1) < 0.02
    votes = alike.sum(axis=1)
    agreeing = gaps[alike[np.where(votes > 0.7 * votes.max(), gaps, np.inf).argmin()]]
    return float(np.median(agreeing)) if len(agreeing) > LEAST_AGREEING * rays else None


def _centre(points: Array, normals: Array, axis: Array, pitch: float) -> tuple[Array, float]:
    """Fits the centre to n . (axis x (point - centre) + axis * pitch / 2 pi) = 0, with outliers weighted down."""
    across = basis_around(axis)[:, :2]
    matrix = np.cross(normals, axis) @ across
    wanted = (np.cross(normals, axis) * points).sum(axis=1) + normals @ axis * pitch / (2 * math.pi)
    weights = np.ones(len(points))
    for _ in range(12):
        solution = np.linalg.lstsq(matrix * weights[:, None], wanted * weights)[0]
        errors = np.abs(matrix @ solution - wanted)
        weights = 1 / np.hypot(errors, np.median(errors) + 1e-9)
    return across @ solution + axis * (points.mean(axis=0) @ axis), float(np.median(errors))
