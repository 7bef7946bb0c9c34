"""Recognises circlips and parallel keys, which are not round."""

import math

import numpy as np

from assembly_base.transforms import basis_around, pose
from cad_assembly_planner.analysis.standard_parts.designations import millimetres
from cad_assembly_planner.analysis.standard_parts.outline import Outline
from cad_assembly_planner.geometry.features.radial_rays import Axis
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.standards.fastener import Fastener

THICKEST_CIRCLIP, LARGEST_CIRCLIP = 0.0031, 0.2  # m
KEY_SECTIONS = np.array([(2, 2), (3, 3), (4, 4), (5, 5), (6, 6), (8, 7), (10, 8), (12, 8), (14, 9), (16, 10)]) / 1000
LONGEST_KEY = 0.12  # m


def circlip(solid: Solid, named: str | None) -> Fastener | None:
    """A circlip is a thin, narrow ring with a gap."""
    if solid.mesh.diagonal > LARGEST_CIRCLIP or solid.mesh.volume > 0.75 * solid.hull.volume:
        return None
    if solid.least_width > min(THICKEST_CIRCLIP, 0.1 * solid.mesh.diagonal):
        return None
    outline = Outline(solid, Axis(solid.hull.centroid, solid.hull.normals[solid.hull.areas.argmax()]))
    inner = outline.inner[len(outline.inner) // 2]
    walls = inner[np.isfinite(inner)]
    if not len(walls) or walls.min() == 0:
        return None
    is_open = not _encloses_its_middle(outline)
    is_ring = len(walls) > 0.7 * len(inner) and np.percentile(walls, 20) > 0.35 * outline.radius
    if not is_open or (
        named != "circlip" and not (is_ring and np.ptp(np.percentile(walls, (20, 80))) < 0.45 * walls.mean())
    ):
        return None
    axis, bore = outline.axis, float(np.median(walls))
    place = (axis.point, axis.direction, bore, outline.radius, outline.ends, outline.ends[1])
    return Fastener("circlip", *place, is_named=named == "circlip")


def _encloses_its_middle(outline: Outline) -> bool:
    """Whether the part has a hole as large as a ring's. The two eyes of a circlip are far smaller."""
    frame = pose(rotation=basis_around(outline.axis.direction).T)[:3]
    loops = outline.solid.manifold.transform(frame).project().to_polygons()
    return sum(bool(np.ptp(loop, axis=0).min() > 0.6 * outline.radius) for loop in loops) > 1


def key(solid: Solid, named: str | None) -> Fastener | None:
    """A key has a standard section. With no telling name it must also have the round ends of DIN 6885 form A."""
    mesh = solid.mesh
    if mesh.diagonal > LONGEST_KEY or mesh.volume < 0.98 * solid.hull.volume:
        return None
    along, top = np.linalg.eigh(mesh.inertia)[1][:, 0], mesh.normals[mesh.areas.argmax()]
    if abs(along @ top) > 0.01:
        return None
    length, *section = np.ptp(mesh.vertices @ np.column_stack([along, top, np.cross(along, top)]), axis=0).tolist()
    width, height = max(section), min(section)
    box, rounded = length * width * height, (1 - math.pi / 4) * width**2 * height
    is_standard = np.abs(KEY_SECTIONS - (width, height)).max(axis=1).min() < 6e-5 and length > 1.5 * width
    is_form_a = abs(box - rounded - mesh.volume) < 0.3 * rounded
    if not (is_standard and (is_form_a or (named == "key" and mesh.volume > box - 1.5 * rounded))):
        return None
    size, ends = "x".join(map(millimetres, (width, height, length))), (-length / 2, length / 2)
    return Fastener("key", solid.centroid, along, height / 2, width / 2, ends, ends[1], size, is_named=named == "key")
