"""Measures the outline of a part that is round, hexagonal or square about an axis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.geometry.features.axes import mesh_axes
from cad_assembly_planner.geometry.features.radial_rays import Axis, between
from cad_assembly_planner.geometry.solid import Solid

LEAST_SYMMETRY = 0.9  # of the two equal moments of inertia
LEAST_ROUNDNESS = 0.55  # of the least radius to the greatest in one slice; a self-tapping thread has about 0.65
SLICES = 64


@dataclass(frozen=True, eq=False)
class Outline:
    """`outer` and `inner` hold the radii all round, in a row for each of the `heights`."""

    solid: Solid
    axis: Axis

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """The height and the radius of each vertex. Vertices lie on the true surface, which facets do not."""
        return self.axis.heights(self.solid.mesh.vertices), self.axis.radii(self.solid.mesh.vertices)

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.corners[0].min()), float(self.corners[0].max())

    @property
    def length(self) -> float:
        return self.ends[1] - self.ends[0]

    @property
    def radius(self) -> float:
        return float(self.corners[1].max())

    @cached_property
    def heights(self) -> Array:
        return between(*self.ends, SLICES)

    @cached_property
    def outer(self) -> Array:
        return self.axis.outer_radii(self.solid.probe, self.heights)

    @cached_property
    def inner(self) -> Array:
        return self.axis.inner_radii(self.solid.probe, self.heights)

    @property
    def is_hollow(self) -> bool:
        return bool(self.inner.min() > 0)

    @property
    def roundness(self) -> float:
        return float(np.median(self.outer.min(axis=1) / np.maximum(self.outer.max(axis=1), 1e-9)))

    def true_radius(self, measured: float) -> float:
        """Returns the radius of the vertices between which rays have measured this one."""
        near = self.corners[1][(self.corners[1] > 0.995 * measured) & (self.corners[1] < 1.04 * measured)]
        return float(np.median(near)) if len(near) else measured

    def flipped(self) -> "Outline":
        return Outline(self.solid, Axis(self.axis.point, -self.axis.direction))


def outline_of(solid: Solid, largest_radius: float = np.inf) -> Outline | None:
    """Returns the outline about the axis of symmetry, or None if the part has none or is too wide."""
    moments, axes = np.linalg.eigh(solid.mesh.inertia)
    odd = 0 if moments[1] / moments[2] > moments[0] / moments[1] else 2
    low, high = np.delete(moments, odd)
    if low / high < LEAST_SYMMETRY:
        return None
    # In a part that is about as long as it is wide, the three moments are alike and their axes mean little.
    directions = [axes[:, odd], *(mesh_axes(solid.mesh) if moments[0] > 0.85 * moments[2] else ())]
    outlines = [Outline(solid, Axis(solid.centroid, _squared(direction, solid))) for direction in directions]
    best = max((o for o in outlines if o.radius <= largest_radius), key=lambda o: round(o.roundness, 2), default=None)
    return best if best and best.roundness > LEAST_ROUNDNESS else None


def _squared(direction: Array, solid: Solid) -> Array:
    """A modelled thread tilts the axis of inertia a little, so the normal of a flat end is taken if there is one."""
    mesh = solid.mesh
    cosines = mesh.normals @ direction
    ends = mesh.areas * (np.abs(cosines) > 0.9997)
    if ends.sum() < 0.01 * mesh.areas.sum():
        return direction
    normal = (ends * np.sign(cosines)) @ mesh.normals
    return normal / np.linalg.norm(normal)
