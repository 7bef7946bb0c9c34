"""Turning a file's triangles into a closed solid."""

import numpy as np

from cad_assembly_planner.geometry.graphs import component_labels
from cad_assembly_planner.geometry.mesh import Indices, Mesh
from etasl_py_controller.errors import InputError

WELD_SHARE = 1e-6  # of the diagonal: the rounding of a float32
MAX_PATCH_SHARE = 0.2  # of the surface; beyond this the shape would be a guess
LEAST_FULLNESS = 1e-9  # volume / diagonal^3


def close_mesh(mesh: Mesh, source: str) -> tuple[Mesh, list[str]]:
    """The mesh as a closed solid whose faces point out, and the repairs that changed its surface."""
    repairs = []
    mesh = _welded(mesh, 0.0)
    if len(mesh.faces) and len(_open_edges(mesh)):
        mesh = _without_duplicates(_welded(mesh, WELD_SHARE * mesh.diagonal))
        mesh, turned = _oriented(mesh)
        if turned:
            repairs.append(f"turned {turned} face(s) the right way out")
        area = mesh.areas.sum()
        mesh, holes = _patched(mesh)
        if mesh.areas.sum() > area * (1 + MAX_PATCH_SHARE):
            raise InputError(f"{source}: much of the surface is missing. Export the part again, as a closed solid.")
        if holes:
            repairs.append(f"closed {holes} hole(s)")
    if not len(mesh.faces) or abs(mesh.volume) <= LEAST_FULLNESS * mesh.diagonal**3:
        raise InputError(f"{source}: the mesh encloses no volume. Export the part as a closed solid.")
    if mesh.volume < 0:
        mesh = Mesh(mesh.vertices, np.ascontiguousarray(mesh.faces[:, ::-1]))
        repairs.append("turned it the right way out")
    return mesh, repairs


def _welded(mesh: Mesh, spacing: float) -> Mesh:
    corners = mesh.vertices[mesh.faces.ravel()]
    keys = np.round(corners / spacing) if spacing else corners
    order = np.lexsort(keys.T)
    first = np.r_[True, (np.diff(keys[order], axis=0) != 0).any(axis=1)]
    numbers = np.empty(len(keys), np.int64)
    numbers[order] = np.cumsum(first) - 1
    faces = numbers.reshape(-1, 3)
    used, faces = np.unique(faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)], return_inverse=True)
    return Mesh(corners[order[first]][used], faces.reshape(-1, 3))


def _senses(mesh: Mesh) -> Indices:
    """+1 or -1 for each directed edge, and the other for its reverse."""
    start, end = mesh.edges.T
    return np.sign(end - start)


def _open_edges(mesh: Mesh) -> Indices:
    """The directed edges that no reverse edge cancels."""
    keys, senses = mesh.edge_keys, _senses(mesh)
    unique, inverse = np.unique(keys, return_inverse=True)
    surplus = np.bincount(inverse, senses).astype(np.int64)
    edges = np.column_stack(np.divmod(unique, len(mesh.vertices)))
    return np.repeat(np.where(surplus[:, None] > 0, edges, edges[:, ::-1]), np.abs(surplus), axis=0)


def _without_duplicates(mesh: Mesh) -> Mesh:
    lowest_first = (mesh.faces.argmin(axis=1)[:, None] + np.arange(3)) % 3
    return Mesh(mesh.vertices, np.unique(np.take_along_axis(mesh.faces, lowest_first, axis=1), axis=0))


def _oriented(mesh: Mesh) -> tuple[Mesh, int]:
    """Turn the faces that disagree with most of their shell. Node f is face f, and node f + n its reverse."""
    count, keys, senses = len(mesh.faces), mesh.edge_keys, _senses(mesh)
    order = np.argsort(keys, kind="stable")
    _, starts, uses = np.unique(keys[order], return_index=True, return_counts=True)
    first, second = order[starts[uses == 2]], order[starts[uses == 2] + 1]
    links = np.column_stack([first // 3, second // 3 + count * (senses[first] == senses[second])])
    labels = component_labels(2 * count, np.vstack([links, (links + count) % (2 * count)]))
    votes = np.bincount(labels[:count], mesh.areas, 2 * count) + np.arange(2 * count) * 1e-12 * mesh.areas.mean()
    turn = votes[labels[count:]] > votes[labels[:count]]
    return Mesh(mesh.vertices, np.where(turn[:, None], mesh.faces[:, ::-1], mesh.faces)), int(turn.sum())


def _patched(mesh: Mesh) -> tuple[Mesh, int]:
    """Close each hole with a fan around its centre."""
    edges = _open_edges(mesh)
    holes, hole = np.unique(component_labels(len(mesh.vertices), edges)[edges[:, 0]], return_inverse=True)
    centres = np.zeros((len(holes), 3))
    np.add.at(centres, hole, mesh.vertices[edges[:, 0]])
    centres /= np.bincount(hole)[:, None]
    fans = np.column_stack([edges[:, ::-1], len(mesh.vertices) + hole])
    return Mesh(np.vstack([mesh.vertices, centres]), np.vstack([mesh.faces, fans])), len(holes)
