"""Answers what can be seen, and what touches, at any stage of the build. One ray-casting scene serves all stages."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assembly_base.transforms import Array, Indices
from assembly_report.drawing.outlines import Outlined, coarsened, joined_meshes
from cad_assembly_planner.geometry.mesh_query import PAST_A_FACE, SKEW, MeshQuery
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.mesh import Mesh

SEAT_SAMPLES = 600
SEAT_GAP = 1e-3  # m; a face that is nearer than this to another part counts as seated on it
NEAREST_TRIED = 3  # parts, by the distance between boxes
FLUSH_COSINE = 0.5
SKIN = 2e-5  # m
MAX_LAYERS = 40  # faces of absent parts through which a ray is followed


@dataclass(frozen=True, eq=False)
class Seat:
    """Points of a part's surface that lie against earlier parts, and those `parts`, the most touched first.

    Each point has its normal, and the name of the part that is `touched` face to face there, if any. A part that
    touches nothing has no points. It may then name the nearest part, and the `gap` to it.
    """

    points: Array
    normals: Array
    touched: np.ndarray
    parts: tuple[str, ...]
    gap: float = 0.0


class Sight:
    """`meshes` are the parts in assembled pose."""

    def __init__(self, assembly: Assembly) -> None:
        self.meshes = {name: coarsened(part.mesh).moved(part.pose) for name, part in assembly.parts.items()}
        self.flexible = {name for name, part in assembly.parts.items() if part.deformable}
        self._names, self._whole = list(self.meshes), joined_meshes(list(self.meshes.values()))
        # The extra last entry answers for a miss, whose face is -1.
        counts = [*(len(mesh.faces) for mesh in self.meshes.values()), 1]
        self._part_of_face = np.repeat(np.arange(len(counts)), counts)
        self._query = MeshQuery(self._whole)

    @cached_property
    def outlined(self) -> dict[str, Outlined]:
        return {name: Outlined.of(mesh) for name, mesh in self.meshes.items()}

    def mesh(self, parts: Iterable[str]) -> Mesh:
        return joined_meshes([self.meshes[name] for name in parts])

    def points(self, parts: Iterable[str]) -> Array:
        return np.vstack([np.zeros((0, 3)), *(self.meshes[name].vertices for name in parts)])

    def seat(self, parts: Iterable[str], present: Collection[str]) -> Seat:
        points, normals = self.mesh(parts).sample(SEAT_SAMPLES)
        is_present, faces = self._is_present(present), np.full(len(points), -1)
        # A ray inside a neighbour may leave it through a face that it shares with a third part. A slanted one tells.
        across = np.cross(normals, SKEW)
        for rays in (normals, 0.1 * normals + across, 0.1 * normals - across):
            rays = rays / np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1e-12)
            distances, hit = self._query.first_hits(points + SKIN * normals, rays)
            is_inside = np.einsum("pi,pi->p", self._whole.normals[hit], rays) > 0
            faces = np.where((faces < 0) & is_present(hit) & (is_inside | (distances < SEAT_GAP)), hit, faces)
        touches = faces >= 0
        counts = np.bincount(owners := self._part_of_face[faces[touches]])
        ranked = (self._names[index] for index in np.argsort(-counts, kind="stable") if counts[index])
        # Near an edge, a ray also meets a face that stands at a right angle to its own.
        is_flush = np.abs(np.einsum("pi,pi->p", self._whole.normals[faces], normals))[touches] > FLUSH_COSINE
        return Seat(
            (points - SKIN * normals)[touches],
            normals[touches],
            np.where(is_flush, np.array(self._names)[owners], ""),
            tuple(ranked),
        )

    def seat_or_gap(self, parts: Collection[str], present: Collection[str]) -> Seat:
        if (seat := self.seat(parts, present)).parts or not present:
            return seat
        own, gaps = self.mesh(parts), {}
        for name in sorted(present, key=lambda name: _box_gap(own, self.meshes[name]))[:NEAREST_TRIED]:
            pairs = ((own, self.meshes[name]), (self.meshes[name], own))
            gaps[name] = min(float(MeshQuery(a).nearest(_spread(b))[0].min()) for a, b in pairs)
        nearest = min(gaps, key=gaps.__getitem__)
        return replace(seat, parts=(nearest,), gap=gaps[nearest])

    def is_seen(self, points: Array, directions: Array, present: Collection[str]) -> np.ndarray:
        """Returns, for each direction and point, whether a viewer in that direction sees it past the present parts."""
        origins, rays = np.tile(points, (len(directions), 1)), np.repeat(directions, len(points), axis=0)
        is_present, seen = self._is_present(present), np.ones(len(origins), bool)
        going: Indices = np.arange(len(origins) if present else 0)
        for _ in range(MAX_LAYERS):
            distances, faces = self._query.first_hits(origins[going], rays[going])
            seen[going[is_present(faces)]] = False
            passes = (faces >= 0) & ~is_present(faces)
            if not len(going := going[passes]):
                break
            origins[going] += (distances[passes, None] + PAST_A_FACE) * rays[going]
        return seen.reshape(len(directions), len(points))

    def _is_present(self, present: Collection[str]) -> Callable[[Indices], np.ndarray]:
        """Returns a test of whether the parts of some faces are present."""
        flags = np.array([*map(set(present).__contains__, self._names), False])
        return lambda faces: flags[self._part_of_face[faces]]


def _box_gap(a: Mesh, b: Mesh) -> float:
    return float(np.linalg.norm(np.maximum(np.maximum(a.bounds[0] - b.bounds[1], b.bounds[0] - a.bounds[1]), 0)))


def _spread(mesh: Mesh) -> Array:
    return np.vstack([mesh.vertices[:: 1 + len(mesh.vertices) // SEAT_SAMPLES], mesh.sample(SEAT_SAMPLES)[0]])
