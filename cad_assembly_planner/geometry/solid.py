"""Prepares a part in assembled pose for exact (manifold3d) and fast (FCL) queries."""

from functools import cached_property

import fcl
import numpy as np
from manifold3d import Manifold

from assembly_base.graphs import component_labels
from assembly_base.transforms import Array, apply
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.assembly import Part
from cad_assembly_planner.model.mesh import Mesh, from_manifold, to_manifold
from cad_assembly_planner.model.tolerances import EROSION, EROSION_SHARE, SIMPLIFICATION

PARTING_SHIFT = 2e-6  # m
MAX_CORNER_SHIFT = 3.0  # times the erosion; a needle's tip would otherwise move without bound


def to_fcl(mesh: Mesh) -> fcl.BVHModel:
    model = fcl.BVHModel()
    model.beginModel(len(mesh.faces), len(mesh.vertices))
    model.addSubModel(mesh.vertices, mesh.faces)
    model.endModel()
    return model


def bounds_of(manifold: Manifold) -> Array:
    return np.reshape(manifold.bounding_box(), (2, 3))


def thickness(solid: Manifold) -> float:
    """Returns the mean thickness, 2 * volume / area, of the solid's thickest piece."""
    # Manifold's own decompose takes seconds where coincident faces leave thousands of slivers.
    if solid.is_empty():
        return 0.0
    mesh = from_manifold(solid)
    pieces = component_labels(len(mesh.vertices), mesh.edges)[mesh.faces[:, 0]]
    heights = np.einsum("ti,ti->t", mesh.triangles[:, 0] - mesh.vertices[pieces], mesh.normals)
    volumes, areas = np.bincount(pieces, heights * mesh.areas / 3), np.bincount(pieces, mesh.areas)
    return float((2 * volumes[areas > 1e-12] / areas[areas > 1e-12]).max(initial=0))


def overlap_thickness(a: Manifold, b: Manifold) -> float:
    return thickness(a ^ b)


def fitted_thickness(a: Manifold, b: Manifold) -> float:
    """Returns the overlap thickness of two parts in their fitted poses.

    Coincident faces can leave a sheet of zero volume on the overlap, whose area makes it seem thinner than it is. A
    shift of a few micrometres separates them.
    """
    shifts = (np.zeros(3), *(PARTING_SHIFT * np.eye(3)), *(-PARTING_SHIFT * np.eye(3)))
    return max(overlap_thickness(a.translate(shift), b) for shift in shifts)


class Solid:
    """Poses of a solid are displacements: they multiply the part's assembled pose from the left."""

    def __init__(self, part: Part) -> None:
        self.part, self.name = part, part.name
        self.exact = to_manifold(part.mesh.moved(part.pose))
        self.erosion = min(EROSION, EROSION_SHARE * part.mesh.diagonal)
        simplified = self.exact.simplify(SIMPLIFICATION * self.erosion / EROSION)
        self.manifold = self.exact if simplified.is_empty() else simplified
        self.mesh = from_manifold(self.manifold)
        self.centroid = apply(part.pose, part.mesh.centroid)
        self._models: dict[float, fcl.BVHModel] = {}

    @cached_property
    def hull(self) -> Mesh:
        return from_manifold(self.manifold.hull())

    @cached_property
    def least_width(self) -> float:
        """The extent across the hull's largest face. It is a plate's thickness, and more than any other part's."""
        low, high = self.extent(self.hull.normals[self.hull.areas.argmax()])
        return high - low

    @cached_property
    def probe(self) -> MeshQuery:
        return MeshQuery(self.mesh)

    def extent(self, direction: Array) -> tuple[float, float]:
        heights = self.hull.vertices @ direction
        return float(heights.min()), float(heights.max())

    def eroded(self, depth: float) -> Mesh:
        return Mesh(self.mesh.vertices - depth * self._offsets, self.mesh.faces)

    def model(self, depth: float) -> fcl.BVHModel:
        if depth not in self._models:
            self._models[depth] = to_fcl(self.eroded(depth))
        return self._models[depth]

    @cached_property
    def body(self) -> fcl.CollisionObject:
        """The eroded solid in its assembled pose. It is shared, so it must never be moved."""
        return fcl.CollisionObject(self.model(self.erosion))

    @cached_property
    def _offsets(self) -> Array:
        """For each vertex, the least-squares shift that moves all its faces out by 1, weighted by their angles."""
        mesh = self.mesh
        ahead, behind = (np.roll(mesh.triangles, turn, axis=1) - mesh.triangles for turn in (-1, 1))
        angles = np.arctan2(2 * mesh.areas[:, None], np.einsum("tci,tci->tc", ahead, behind))
        weighted = np.minimum(angles, np.pi - angles)[..., None] * mesh.normals[:, None]  # slivers count little
        products, sums = np.zeros((len(mesh.vertices), 3, 3)), np.zeros((len(mesh.vertices), 3))
        np.add.at(products, mesh.faces, weighted[..., None] * mesh.normals[:, None, None])
        np.add.at(sums, mesh.faces, weighted)
        damping = 1e-3 * np.trace(products, axis1=1, axis2=2) + 1e-12
        offsets = np.linalg.solve(products + damping[:, None, None] * np.eye(3), sums[..., None])[..., 0]
        return offsets / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True) / MAX_CORNER_SHIFT, 1)
