"""Analyses a mesh's topology: shared corners, open edges, and the separate solids that its triangles bound."""

from collections.abc import Sequence

import numpy as np

from assembly_base.graphs import component_labels
from assembly_base.transforms import Array, Indices, basis_around, unit
from cad_assembly_planner.model.mesh import Mesh, to_manifold

COINCIDENT_ANGLE = 1e-4  # rad; between two faces at an edge that lie on each other


def position_numbers(points: Array) -> Indices:
    """Numbers the points, so that equal points get the same number."""
    order = np.lexsort(points.T)
    numbers = np.empty(len(points), np.int64)
    numbers[order] = np.cumsum(np.r_[True, (np.diff(points[order], axis=0) != 0).any(axis=1)][: len(points)]) - 1
    return numbers


def welded(mesh: Mesh, spacing: float = 0.0) -> Mesh:
    """Merges the corners in each cell of a grid into one vertex, and drops the faces that this collapses."""
    corners = mesh.vertices[mesh.faces.ravel()]
    numbers = position_numbers(np.round(corners / spacing) if spacing else corners)
    faces = numbers.reshape(-1, 3)
    vertices = corners[np.unique(numbers, return_index=True)[1]]
    return with_faces(vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)])


def with_faces(vertices: Array, faces: Indices) -> Mesh:
    """Returns a mesh of these faces, without the vertices that none of them uses."""
    used, numbers = np.unique(faces, return_inverse=True)
    return Mesh(vertices[used], numbers.reshape(-1, 3))


def inverted(mesh: Mesh) -> Mesh:
    return Mesh(mesh.vertices, np.ascontiguousarray(mesh.faces[:, ::-1]))


def combined(meshes: list[Mesh]) -> Mesh:
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    faces = [mesh.faces + start for mesh, start in zip(meshes, starts, strict=False)]
    return Mesh(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(faces))


def edge_signs(mesh: Mesh) -> Indices:
    """Returns +1 or -1 for each directed edge. An edge and its reverse have opposite signs."""
    start, end = mesh.edges.T
    return np.sign(end - start)


def open_edges(mesh: Mesh) -> Indices:
    """The directed edges that no reverse edge cancels."""
    unique, inverse = np.unique(mesh.edge_keys, return_inverse=True)
    surplus = np.bincount(inverse, edge_signs(mesh)).astype(np.int64)
    edges = np.column_stack(np.divmod(unique, len(mesh.vertices)))
    return np.repeat(np.where(surplus[:, None] > 0, edges, edges[:, ::-1]), np.abs(surplus), axis=0)


def is_manifold(mesh: Mesh) -> bool:
    """Whether each edge has two faces, which run along it in opposite directions."""
    _, inverse, uses = np.unique(mesh.edge_keys, return_inverse=True, return_counts=True)
    directions = edge_signs(mesh)
    return bool((uses == 2).all() and directions.all() and not np.bincount(inverse, directions).any())


def split_at_contacts(mesh: Mesh) -> Mesh:
    """Duplicates the vertices where solids touch at an edge or a corner, so that each solid has its own."""
    first, second = _neighbours(mesh).T
    same = mesh.faces.ravel()[first] == mesh.faces.ravel()[second]
    after_first, after_second = (edge - edge % 3 + (edge + 1) % 3 for edge in (first, second))
    starts = np.column_stack([first, np.where(same, second, after_second)])
    ends = np.column_stack([after_first, np.where(same, after_second, second)])
    corners = component_labels(mesh.faces.size, np.vstack([starts, ends]))
    return with_faces(mesh.vertices[mesh.faces.ravel()], corners.reshape(-1, 3))


def shells(mesh: Mesh) -> list[Mesh]:
    """The sets of faces that share vertices, in the order of their first faces."""
    labels = component_labels(len(mesh.vertices), mesh.edges)[mesh.faces[:, 0]]
    order = np.argsort(labels, kind="stable")
    groups = sorted(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), key=lambda group: group[0])
    return [mesh] if len(groups) == 1 else [with_faces(mesh.vertices, mesh.faces[group]) for group in groups]


def with_voids(bodies: Sequence[Mesh]) -> dict[int, Mesh]:
    """The bodies by their index. A closed one that faces inwards is a void, and joins the smallest one around it."""
    solids = {index: [body] for index, body in enumerate(bodies)}
    for index, void in enumerate(bodies):
        if void.volume < 0 and not len(open_edges(welded(void))):
            around = [other for other in solids if bodies[other].volume > 0 and _encloses(bodies[other], void)]
            if around:
                solids[min(around, key=lambda other: bodies[other].volume)] += solids.pop(index)
    return {index: own[0] if len(own) == 1 else combined(own) for index, own in solids.items()}


def _encloses(outer: Mesh, inner: Mesh) -> bool:
    if (outer.bounds[0] > inner.bounds[0]).any() or (outer.bounds[1] < inner.bounds[1]).any():
        return False
    return bool(
        np.mean(
            to_manifold(outer if is_manifold(outer) else welded(outer)).winding_number(
                inner.vertices[:: len(inner.vertices) // 20 + 1]
            )
        )
        > 0.9
    )


def _neighbours(mesh: Mesh) -> Indices:
    """Pairs of directed edges, by their place in `Mesh.edges`, at which two faces of one solid meet."""
    keys, edges = mesh.edge_keys, mesh.edges
    order = np.argsort(keys, kind="stable")
    _, starts, uses = np.unique(keys[order], return_index=True, return_counts=True)
    pairs = [np.column_stack([order[starts[uses == 2]], order[starts[uses == 2] + 1]])]
    for start, count in zip(starts[uses > 2], uses[uses > 2], strict=True):
        pairs.append(_paired(mesh, edges, order[start : start + count]))
    return np.vstack(pairs)


def _paired(mesh: Mesh, edges: Indices, sharing: Indices) -> Indices:
    """Pairs the faces at an edge that more than two share.

    Around the edge, faces that enter and leave material alternate. Where solids overlap, the file's order decides.
    """
    forward = edges[sharing, 0] == edges[sharing[0], 0]
    start, end = mesh.vertices[edges[sharing[0]]]
    if (start != end).any() and 2 * forward.sum() == len(sharing):
        across = basis_around(unit(end - start))[:, 0]
        spokes = mesh.triangles[sharing // 3, (sharing + 2) % 3] - start
        angles = np.arctan2(spokes @ np.cross(unit(end - start), across), spokes @ across)
        # A forward face has its material at smaller angles, so of two that coincide it comes first.
        around = np.argsort((angles - COINCIDENT_ANGLE * forward) % (2 * np.pi))
        around = np.roll(around, int(forward[around[0]]))
        if forward[around[1::2]].all():
            return sharing[around].reshape(-1, 2)
    return np.array(list(zip(sharing[forward], sharing[~forward], strict=False)), np.int64).reshape(-1, 2)
