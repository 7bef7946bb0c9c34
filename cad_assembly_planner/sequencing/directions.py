"""The directions in which a part might leave."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.geometry.contacts import Contact
from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.geometry.solid import Solid
from etasl_py_controller.transforms import Array

SAME_COSINE = 1 - 1e-7  # 0.03 degrees, or 0.05 mm over 100 mm
AXES_PER_SOURCE = 4
CLUSTERS_PER_UNIT = 200


def leading_axes(vectors: Array, weights: Array, count: int = AXES_PER_SOURCE) -> list[Array]:
    """The directions, sign aside, on which most weight agrees."""
    vectors = vectors * np.where(vectors @ (0.21, 0.47, 0.86) < 0, -1, 1)[:, None]
    cells = np.round(vectors * CLUSTERS_PER_UNIT).astype(np.int64) @ (1, 2**10, 2**20)
    cluster = np.unique(cells, return_inverse=True)[1]
    axes = []
    for number in np.argsort(-np.bincount(cluster, weights), kind="stable")[:count]:
        members = (cluster == number).nonzero()[0]
        axes.append(vectors[members[weights[members].argmax()]])
    return axes


def mesh_axes(mesh: Mesh) -> list[Array]:
    """The main directions of edges, which include the axes of cylinders and prisms, and of face normals."""
    spans = np.diff(mesh.vertices[mesh.edges], axis=1)[:, 0]
    lengths = np.linalg.norm(spans, axis=1)
    return [
        *leading_axes(spans / np.maximum(lengths, 1e-300)[:, None], lengths),
        *leading_axes(mesh.normals, mesh.areas),
    ]


def removal_directions(
    unit: Unit, assembly: Assembly, solids: Mapping[str, Solid], contacts: Sequence[Contact]
) -> list[Array]:
    """Both senses of the frame's axes, the mates' directions, the contacts' normals and the parts' own axes."""
    axes = list(np.eye(3))
    for mate in assembly.mates:
        for entity in (mate.a, mate.b):
            if entity.part in unit and entity.direction is not None:
                axes.append(assembly.parts[entity.part].pose[:3, :3] @ entity.direction)
    for name in unit:
        axes += mesh_axes(solids[name].mesh)
    for contact in contacts:
        if (contact.a in unit) != (contact.b in unit):
            axes += leading_axes(contact.normals, np.ones(len(contact.normals)), 2)
            # A bore or slot leaves free the direction that is square to all its normals.
            spread, directions = np.linalg.eigh(contact.normals.T @ contact.normals)
            if spread[0] < 1e-4 * spread[1]:
                axes.append(directions[:, 0])
    neighbours = [c.b if c.a in unit else c.a for c in contacts if (c.a in unit) != (c.b in unit)]
    for name in sorted(neighbours, key=lambda name: -solids[name].mesh.volume)[:2]:
        axes += mesh_axes(solids[name].mesh)[:2]
    return [sense * axis + 0.0 for axis in _distinct(axes) for sense in (1, -1)]


def _distinct(axes: Iterable[Array]) -> list[Array]:
    kept: list[Array] = []
    for axis in axes:
        if axis @ axis > 0.99 and all(abs(axis @ other) < SAME_COSINE for other in kept):
            kept.append(axis)
    return kept
