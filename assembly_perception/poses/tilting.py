"""Refines a pose in all six freedoms, for a part that does not lie as its mesh would on a flat table."""

import numpy as np
import small_gicp

from assembly_base.transforms import Array, apply, invert, unit
from cad_assembly_planner.geometry.resting.unit_shapes import UnitShape

SAMPLES, LEAST_POINTS = 6000, 200
GATE = 5.0  # point spacings within which points are paired
MILLIMETRES = np.diag([1000.0, 1000.0, 1000.0, 1.0])  # in which the library's thresholds suit a part


def freely_aligned(shape: UnitShape, at: Array, points: Array, eye: Array, spacing: float) -> Array:
    """Aligns the points with the side of the shape that faces the `eye`, by small_gicp's generalised ICP."""
    surface, normals = shape.mesh.sample(SAMPLES)
    towards = unit(apply(invert(at), eye))
    surface = surface[(normals @ towards > 0) & (shape.query.first_hits(surface + spacing * towards, towards)[1] < 0)]
    own = apply(invert(at), points[:SAMPLES])
    own = own[shape.query.nearest(own)[0] < GATE * spacing]
    if min(len(own), len(surface)) < LEAST_POINTS:
        return at
    gate = max(GATE * spacing, 2 * np.sqrt(shape.mesh.areas.sum() / SAMPLES))
    sizes = {"downsampling_resolution": 1000 * spacing, "max_correspondence_distance": 1000 * gate}
    result = small_gicp.align(1000 * surface, 1000 * own, rotation_epsilon=1e-4, translation_epsilon=0.01, **sizes)
    motion = np.linalg.inv(MILLIMETRES) @ result.T_target_source @ MILLIMETRES
    return at @ invert(motion) if np.isfinite(motion).all() else at
