"""Measures a solid about an axis with radial rays. Unlike a fitted cylinder, that works on threads and knurls too."""

import math
from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array, basis_around
from cad_assembly_planner.geometry.mesh_query import MeshQuery

ANGLES = 36
# The offset keeps the rays off the edges of facets.
_TURNS = (np.arange(ANGLES) + 0.013) * math.tau / ANGLES
_CIRCLE = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
LEAST_HELIX = 0.35  # share of the radius's variation that one helix must explain


@dataclass(frozen=True, eq=False)
class Axis:
    point: Array
    direction: Array

    def heights(self, points: Array) -> Array:
        return (points - self.point) @ self.direction

    def radii(self, points: Array) -> Array:
        return np.linalg.norm(np.cross(points - self.point, self.direction), axis=-1)

    def at(self, heights: Array) -> Array:
        return self.point + np.outer(heights, self.direction)

    def inner_radii(self, solid: MeshQuery, heights: Array) -> Array:
        """Returns the distance from the axis to the solid, in a row for each height. It is 0 inside the material."""
        origins, directions = self._rays(heights)
        distances, faces = solid.first_hits(origins, directions)
        is_inside = (faces >= 0) & ((solid.mesh.normals[faces] * directions).sum(axis=1) > 0)
        return np.where(is_inside, 0.0, distances).reshape(-1, ANGLES)

    def outer_radii(self, solid: MeshQuery, heights: Array) -> Array:
        """Returns how far the solid reaches from the axis, in a row for each height. It is 0 where there is none."""
        origins, directions = self._rays(heights)
        reach = 1.01 * float(self.radii(solid.mesh.vertices).max())
        distances = solid.first_hits(origins + reach * directions, -directions)[0]
        return np.maximum(reach - distances, 0.0).reshape(-1, ANGLES)

    def _rays(self, heights: Array) -> tuple[Array, Array]:
        directions = _CIRCLE @ basis_around(self.direction)[:, :2].T
        return np.repeat(self.at(heights), ANGLES, axis=0), np.tile(directions, (len(heights), 1))


def between(low: float, high: float, count: int) -> Array:
    """Returns the middles of `count` equal slices."""
    return low + (np.arange(count) + 0.5) * (high - low) / count


def helix_pitch(radii: Array, heights: Array) -> float | None:
    """Returns the pitch of a modelled thread, negative for a left hand, from the rows that `Axis` measures.

    On a thread the radius is a function of k h - θ, with k = 2π / pitch. So it correlates with exp(i (k h - θ)).
    """
    mean = float(radii.mean())
    waves = radii - radii.mean(axis=1, keepdims=True)
    if waves.std() < 0.012 * mean:
        return None
    pitches = np.outer((1, -1), np.geomspace(0.12, 0.9, 300) * mean).ravel()
    scores = np.abs(np.exp(1j * math.tau * heights / pitches[:, None]) @ (waves @ np.exp(-1j * _TURNS)))
    is_helix = 2 * (scores.max() / waves.size) ** 2 > LEAST_HELIX * waves.var()
    return float(pitches[scores.argmax()]) if is_helix else None


def corner_count(radii: Array) -> int:
    """Returns 6 or 4 for a row of radii that is a hexagon or a square, and otherwise 0."""
    if not np.isfinite(radii).all() or radii.min() <= 0:
        return 0
    waves, ratio = np.abs(np.fft.rfft(radii))[1:], radii.min() / radii.max()
    count = int(waves.argmax()) + 1
    return count if (count == 6 and 0.8 < ratio < 0.93) or (count == 4 and 0.66 < ratio < 0.82) else 0
