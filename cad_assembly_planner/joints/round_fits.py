"""Finds where a shaft of one part lies in a bore of another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.geometry.features.cylindrical_faces import CylindricalFace
from cad_assembly_planner.geometry.features.radial_rays import Axis
from cad_assembly_planner.model.tolerances import CONTACT_GAP, MATE_DISTANCE

PARALLEL_COSINE = 1 - 1e-7
LEAST_BORE_SHARE = 0.5  # of the shaft's radius; a narrower hole has nothing to do with that shaft


@dataclass(frozen=True, eq=False)
class RoundFit:
    """The part `shaft` lies in the part `hub` over `length`. The axis's point is in the middle of that."""

    shaft: str
    hub: str
    axis: Axis
    shaft_radius: float
    bore_radius: float
    length: float

    @property
    def interference(self) -> float:
        """On the diameter, as it is drawn. It is negative for a clearance."""
        return 2 * (self.shaft_radius - self.bore_radius)


def round_fits(
    shaft: str, hub: str, outer_faces: Sequence[CylindricalFace], inner_faces: Sequence[CylindricalFace]
) -> Iterator[RoundFit]:
    for outer, inner in product((f for f in outer_faces if not f.is_bore), (f for f in inner_faces if f.is_bore)):
        is_near = LEAST_BORE_SHARE * outer.radius < inner.radius < outer.radius + CONTACT_GAP
        if not is_near or abs(outer.direction @ inner.direction) < PARALLEL_COSINE:
            continue
        axis = Axis(outer.point, outer.direction)
        ends = axis.heights(ends_of(inner))
        low, high = max(float(ends.min()), 0.0), min(float(ends.max()), outer.length)
        if high - low >= MATE_DISTANCE and axis.radii(inner.point) <= MATE_DISTANCE:
            middle = Axis(outer.point + outer.direction * (low + high) / 2, outer.direction)
            yield RoundFit(shaft, hub, middle, outer.radius, inner.radius, high - low)


def ends_of(face: CylindricalFace) -> Array:
    return face.point + np.outer((0, face.length), face.direction)
