"""A triangle mesh and its mass properties."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import manifold3d
import numpy as np
from manifold3d import Manifold
from numpy.typing import NDArray

from assembly_base.transforms import Array, Indices, apply

FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Array
    faces: Indices

    @classmethod
    def empty(cls) -> "Mesh":
        """Returns the mesh of a part whose file holds no geometry."""
        return cls(np.zeros((1, 3)), np.zeros((0, 3), np.int64))

    @cached_property
    def triangles(self) -> Array:
        return self.vertices.take(self.faces, axis=0)

    @cached_property
    def bounds(self) -> Array:
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    @cached_property
    def face_bounds(self) -> tuple[Array, Array]:
        first, second, third = self.triangles.transpose(1, 0, 2)
        return np.minimum(np.minimum(first, second), third), np.maximum(np.maximum(first, second), third)

    @cached_property
    def diagonal(self) -> float:
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @cached_property
    def areas(self) -> Array:
        return np.linalg.norm(self._crosses, axis=1) / 2

    @cached_property
    def normals(self) -> Array:
        return self._crosses / np.maximum(2 * self.areas, 1e-300)[:, None]

    @property
    def edges(self) -> Indices:
        """Directed edges, three for each face in turn."""
        return self.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)

    @property
    def edge_keys(self) -> Indices:
        """For each directed edge, a number that it shares with its reverse."""
        start, end = self.edges.T
        return np.minimum(start, end) * len(self.vertices) + np.maximum(start, end)

    @cached_property
    def volume(self) -> float:
        return float(self._cone_volumes.sum())

    @cached_property
    def centroid(self) -> Array:
        return (self._cone_volumes @ (self.triangles.sum(axis=1) + self.vertices[0])) / (4 * self.volume)

    @property
    def inertia(self) -> Array:
        """The inertia tensor about the centroid, at unit density."""
        corners = self.triangles - self.centroid
        volumes, sums = np.linalg.det(corners) / 6, corners.sum(axis=1)
        second = (np.einsum("t,tci,tcj->ij", volumes, corners, corners) + (sums.T * volumes) @ sums) / 20
        return np.trace(second) * np.eye(3) - second

    def moved(self, transform: Array) -> "Mesh":
        return Mesh(apply(transform, self.vertices), self.faces)

    def scaled(self, factor: float) -> "Mesh":
        return Mesh(self.vertices * factor, self.faces)

    def sample(self, count: int, chosen: NDArray[np.bool_] | None = None) -> tuple[Array, Array]:
        """Points spread by area over the chosen faces, and their normals. They are the same on every call."""
        shares, ranks, weights = _random_numbers(count)
        cumulative = np.cumsum(self.areas if chosen is None else self.areas * chosen)
        faces = np.searchsorted(cumulative, shares * cumulative[-1]).take(ranks)
        points = np.einsum("sci,sci->si", weights, self.triangles.take(faces, axis=0))
        return points, self.normals.take(faces, axis=0)

    @cached_property
    def _crosses(self) -> Array:
        return np.cross(self.triangles[:, 1] - self.triangles[:, 0], self.triangles[:, 2] - self.triangles[:, 0])

    @cached_property
    def _cone_volumes(self) -> Array:
        """The signed volume between each face and the first vertex. That apex keeps precision far from the origin."""
        return np.einsum("ti,ti->t", self.triangles[:, 0] - self.vertices[0], self._crosses) / 6


@lru_cache(8)
def _random_numbers(count: int) -> tuple[Array, Indices, Array]:
    """Shares of the area, sorted for a quicker search. Then each sample's rank, and its corners' weights."""
    random = np.random.default_rng(0)
    shares, weights = 1 - random.random(count), random.dirichlet((1, 1, 1), count)
    return np.sort(shares), shares.argsort().argsort(), np.repeat(weights[..., None], 3, axis=2)


def to_manifold(mesh: Mesh) -> Manifold:
    return Manifold(manifold3d.Mesh64(np.ascontiguousarray(mesh.vertices), mesh.faces.astype(np.uint64, order="C")))


def from_manifold(manifold: Manifold) -> Mesh:
    mesh = manifold.to_mesh64()
    return Mesh(np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, np.int64))


def stl_bytes(mesh: Mesh) -> bytes:
    facets = np.zeros(len(mesh.faces), FACET)
    facets["normal"], facets["corners"] = mesh.normals, mesh.triangles
    return b"cad_assembly".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
