"""Closes the holes of a mesh."""

import manifold3d
import numpy as np

from assembly_base.graphs import component_labels
from assembly_base.transforms import Array, Indices, basis_around, unit
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.readers.repair.shells import open_edges

FLATNESS = 1e-5  # of the diagonal
MAX_RIM = 400  # corners; the time for a least-area patch grows with their cube
MAX_HOLES = 200  # more than this are cracks between loose faces, for which fans are enough


def patched(mesh: Mesh) -> tuple[Mesh, int]:
    """The closed mesh, and how many holes it had. A hole gets a fan around its centre, unless that would fold over."""
    edges = open_edges(mesh)
    holes, hole = np.unique(component_labels(len(mesh.vertices), edges)[edges[:, 0]], return_inverse=True)
    centres = np.zeros((len(holes), 3))
    np.add.at(centres, hole, mesh.vertices[edges[:, 0]])
    centres /= np.bincount(hole)[:, None]
    vertices = np.vstack([mesh.vertices, centres])
    fans = np.column_stack([edges[:, ::-1], len(mesh.vertices) + hole])
    if 0 < len(holes) <= MAX_HOLES and _folds(Mesh(vertices, fans), hole):
        rims = _rims(edges[:, ::-1])
        if max(map(len, rims)) <= 10 * MAX_RIM:
            closed = Mesh(mesh.vertices, np.vstack([mesh.faces, *_patches(mesh, rims)]))
            if not len(open_edges(closed)):
                return closed, len(holes)
    return Mesh(vertices, np.vstack([mesh.faces, fans])), len(holes)


def _folds(fans: Mesh, hole: Indices) -> bool:
    """Whether a fan folds back on itself or covers another, as happens where a ring-shaped face is missing."""
    sums = np.zeros((hole.max() + 1, 3))
    np.add.at(sums, hole, fans.normals * fans.areas[:, None])
    normals = sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)
    centres = fans.vertices[-len(sums) :]
    heights = np.einsum("abi,ai->ab", centres[None] - centres[:, None], normals)
    opposed = (normals @ normals.T < -0.999) & (np.abs(heights) < FLATNESS * fans.diagonal)
    return bool(opposed.any() or (np.einsum("ti,ti->t", fans.normals, normals[hole]) < 0).any())


def _rims(edges: Indices) -> list[Indices]:
    """The loops that directed edges form. None passes a vertex twice."""
    successors: dict[int, list[int]] = {}
    for start, end in edges.tolist():
        successors.setdefault(start, []).append(end)
    rims = []
    for start in successors:
        walk = [start]
        while successors[walk[-1]]:
            if (vertex := successors[walk[-1]].pop()) in walk:
                rims.append(np.array(walk[walk.index(vertex) :]))
                del walk[walk.index(vertex) + 1 :]
            else:
                walk.append(vertex)
    return rims


def _patches(mesh: Mesh, rims: list[Indices]) -> list[Indices]:
    """Rims in one plane are filled together, so that a missing face keeps its bores."""
    waiting = sorted(rims, key=lambda rim: -float(np.linalg.norm(_vector_area(mesh.vertices[rim]))))
    patches, tolerance = [], FLATNESS * mesh.diagonal
    while waiting:
        rim = waiting.pop(0)
        points = mesh.vertices[rim]
        area = _vector_area(points)
        frame = basis_around(unit(area)) if np.linalg.norm(area) > tolerance**2 else None
        if frame is None or (np.ptp(points @ frame[:, 2]) > tolerance and len(rim) <= MAX_RIM):
            patches.append(rim[_least_area(points)] if len(rim) <= MAX_RIM else np.zeros((0, 3), np.int64))
            continue
        low, high = (points @ frame).min(axis=0) - tolerance, (points @ frame).max(axis=0) + tolerance
        inner = [((own := mesh.vertices[other] @ frame) >= low).all() and (own <= high).all() for other in waiting]
        together = [rim, *(other for other, inside in zip(waiting, inner, strict=True) if inside)]
        waiting = [other for other, inside in zip(waiting, inner, strict=True) if not inside]
        outlines = [mesh.vertices[each] @ frame[:, :2] for each in together]
        patches.append(np.concatenate(together)[manifold3d.triangulate(outlines)])
    return patches


def _vector_area(points: Array) -> Array:
    return np.cross(points - points[0], np.roll(points, -1, axis=0) - points[0]).sum(axis=0) / 2


def _least_area(points: Array) -> Indices:
    """The triangles of least total area that span a loop (Barequet and Sharir's dynamic programme)."""
    count = len(points)
    cost, apex = np.zeros((count, count)), np.zeros((count, count), np.int64)
    for span in range(2, count):
        first = np.arange(count - span)[:, None]
        between, last = first + np.arange(1, span), first + span
        chord = points[last] - points[first]
        areas = np.linalg.norm(np.cross(points[between] - points[first], chord), axis=2)
        # On a flat stretch all choices have the same area, and short chords keep to the surface.
        totals = cost[first, between] + cost[between, last] + areas + 0.05 * (chord**2).sum(axis=2)
        cost[first, last], apex[first, last] = totals.min(axis=1)[:, None], first + 1 + totals.argmin(axis=1)[:, None]
    faces, spans = [], [(0, count - 1)]
    for start, end in spans:
        if end - start > 1:
            faces.append((start, middle := int(apex[start, end]), end))
            spans += [(start, middle), (middle, end)]
    return np.array(faces, np.int64).reshape(-1, 3)
