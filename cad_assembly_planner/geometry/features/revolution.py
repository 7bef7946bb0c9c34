"""Describes a part as a body of revolution: its axis, and the axial and radial position of its surface."""

from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.model.mesh import Mesh

SAMPLES = 1500


@dataclass(frozen=True, eq=False)
class Profile:
    """Surface samples about an axis. `lean` is the axial component of each normal, and `outward` the radial one.

    `symmetry` is the ratio of the two moments of inertia about the other axes, which is 1 for a round part.
    """

    centre: Array
    axis: Array
    symmetry: float
    heights: Array
    radii: Array
    lean: Array
    outward: Array

    @property
    def length(self) -> float:
        return float(np.ptp(self.heights))

    @property
    def radius(self) -> float:
        return float(self.radii.max())


def profile(mesh: Mesh, axis: Array | None = None) -> Profile:
    """Samples a mesh about `axis`. The default is the principal axis whose moment differs most from the other two."""
    moments, axes = np.linalg.eigh(mesh.inertia)
    odd = 0 if moments[1] / moments[2] > moments[0] / moments[1] else 2
    axis, (low, high) = axes[:, odd] if axis is None else axis, np.delete(moments, odd)
    points, normals = mesh.sample(SAMPLES)
    heights = (points - mesh.centroid) @ axis
    across = points - mesh.centroid - heights[:, None] * axis
    radii = np.linalg.norm(across, axis=1)
    outward = (across * normals).sum(axis=1) / np.maximum(radii, 1e-12)
    return Profile(mesh.centroid, axis, float(low / high), heights, radii, normals @ axis, outward)
