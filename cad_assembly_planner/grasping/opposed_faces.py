"""Finds antipodal point pairs on a mesh, between which two fingers can hold it."""

import math

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.physics import PAD_CONTACT_ANGLE
from cad_assembly_planner.scene.rays import RayCaster

SAMPLES = 3000
MAX_PAIRS = 700
MAX_CROSSINGS = 5  # of the surface by one closing line: enough for a tube within a tube
PARALLEL = math.radians(1)
LEAST_WIDTH = 8e-5  # m
RAY_OFFSET = 1e-5  # m, so that a ray does not meet the face that it leaves


def outer_pairs(caster: RayCaster, reach: float) -> Array:
    """Returns rows of [middle, closing direction, width, taper] for faces that point away from each other.

    A ray goes into the mesh from each surface sample, and each face that it crosses gives a pair. The taper is the
    angle between the closing line and the face normals. Friction holds the part if taper < atan(mu).
    """
    points, normals = _samples(caster.mesh)
    depths, found = np.zeros(len(points)), [_across_rim(caster, points, normals, reach)]
    for _ in range(MAX_CROSSINGS):
        distances, far_normals = caster.hits(points - (depths + RAY_OFFSET)[:, None] * normals, -normals)
        depths = depths + RAY_OFFSET + distances
        points, normals, far_normals, depths = (each[depths < reach] for each in (points, normals, far_normals, depths))
        angles = _angles(normals, -far_normals)
        found.append(_rows(points, normals, depths, angles / 2)[angles < PARALLEL])
        tapers = (angles >= PARALLEL) & (angles < 2 * PAD_CONTACT_ANGLE)
        found.append(_across_taper(caster, points[tapers], normals[tapers], far_normals[tapers], depths[tapers]))
    rows = np.vstack(found)
    return _interleaved(rows[(rows[:, 6] > LEAST_WIDTH) & (rows[:, 6] < reach) & (rows[:, 7] < PAD_CONTACT_ANGLE)])


def inner_pairs(caster: RayCaster, least: float, reach: float) -> Array:
    """Returns rows like those of `outer_pairs`, for faces that point at each other, such as the walls of a bore."""
    points, normals = _samples(caster.mesh)
    distances, far_normals = caster.hits(points + RAY_OFFSET * normals, normals)
    tapers = _angles(normals, -far_normals) / 2
    kept = (distances > least) & (distances < reach) & (tapers < PAD_CONTACT_ANGLE / 2)
    return _interleaved(_rows(points[kept], -normals[kept], distances[kept] + RAY_OFFSET, tapers[kept]))


def _across_taper(caster: RayCaster, points: Array, normals: Array, far_normals: Array, depths: Array) -> Array:
    """Pairs faces that are not parallel. The closing line bisects their angle, and a new ray finds the far face."""
    closings = (normals - far_normals) / np.linalg.norm(normals - far_normals, axis=1, keepdims=True)
    beyond = 1.1 * depths + LEAST_WIDTH
    distances, far_normals = caster.hits(points - beyond[:, None] * closings, closings)
    tapers = np.maximum(_angles(normals, closings), _angles(far_normals, -closings))
    return _rows(points, closings, np.maximum(beyond - distances, 0), tapers)


def _across_rim(caster: RayCaster, points: Array, normals: Array, reach: float) -> Array:
    """Pairs points across a thin, rounded rim.

    A ray along the rim's normal would leave through the flat face, so these rays stay parallel to the largest face.
    """
    mesh = caster.mesh
    _, firsts, kinds = np.unique(mesh.normals.round(2) + 0.0, axis=0, return_index=True, return_inverse=True)
    axis = mesh.normals[firsts[np.bincount(kinds.ravel(), mesh.areas).argmax()]]
    slopes = np.abs(normals @ axis)
    is_rim = (slopes > math.sin(PARALLEL)) & (slopes < math.sin(PAD_CONTACT_ANGLE))
    points, normals = points[is_rim], normals[is_rim]
    closings = normals - (normals @ axis)[:, None] * axis
    closings /= np.linalg.norm(closings, axis=1, keepdims=True)
    distances, far_normals = caster.hits(points - reach * closings, closings)
    tapers = np.maximum(_angles(normals, closings), _angles(far_normals, -closings))
    return _rows(points, closings, np.maximum(reach - distances, 0), tapers)


def _rows(points: Array, closings: Array, widths: Array, tapers: Array) -> Array:
    return np.column_stack((points - closings * widths[:, None] / 2, closings, widths, tapers))


def _angles(first: Array, second: Array) -> Array:
    return np.arccos(np.clip((first * second).sum(axis=1), -1, 1))


def _samples(mesh: Mesh) -> tuple[Array, Array]:
    """Samples points and their normals, with extra weight on small faces, rare directions and edges.

    Sampling by area alone would miss the rim of a thin sheet, a knob on a plate, or the end of a sunk pin.
    """
    random = np.random.default_rng(0)
    directions = ((mesh.normals * 1.4).round().astype(np.int64) + 1) @ (1, 3, 9)
    by_direction = mesh.areas / np.maximum(np.bincount(directions, mesh.areas)[directions], 1e-12)
    weights = np.sum([each / each.sum() for each in (mesh.areas, by_direction, np.sqrt(mesh.areas))], axis=0)
    faces = random.choice(len(weights), SAMPLES, p=weights / weights.sum())
    corners = random.gamma(random.choice((0.4, 1.5), (SAMPLES, 1)), size=(SAMPLES, 3)) + 1e-3
    points = np.einsum("sc,sci->si", corners / corners.sum(axis=1, keepdims=True), mesh.vertices[mesh.faces[faces]])
    return points, mesh.normals[faces]


def _interleaved(rows: Array) -> Array:
    """Interleaves the rows by width and direction, so that the first few are always a varied choice."""
    kinds = np.column_stack((np.abs(rows[:, 3:6]) * 1.4, 4 * np.log(rows[:, 6]))).round() @ (1, 2, 4, 8)
    order = np.argsort(kinds, kind="stable")
    ranks = np.arange(len(rows)) - np.searchsorted(kinds[order], kinds[order])
    return rows[order[np.argsort(ranks, kind="stable")[:MAX_PAIRS]]]
