"""Derives the thread of a screw mate."""

import numpy as np

from assembly_base.transforms import apply
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.model.joint import Thread
from cad_assembly_planner.model.mate import Mate
from cad_assembly_planner.model.standards.thread_size import coarse_pitch

WALL_COSINE = 0.9  # a contact whose normal is closer to the axis belongs to a head or a shoulder


def thread_of(mate: Mate, layout: AssemblyGeometry) -> Thread | None:
    """Returns the mate's thread, with the ISO coarse pitch by default.

    The engaged length is that over which the two parts touch around the axis, and at least one turn.
    """
    entity = next((entity for entity in mate.entities if entity.direction is not None), None)
    if entity is None or entity.direction is None:
        return None
    frame = layout.solids[entity.part].part.pose
    point, direction = apply(frame, entity.point), frame[:3, :3] @ entity.direction
    contacts = [contact for contact in layout.contacts_of(mate.a.part) if mate.b.part in (contact.a, contact.b)]
    wall = np.vstack([np.zeros((0, 3)), *(c.points[np.abs(c.normals @ direction) < WALL_COSINE] for c in contacts)])
    if radii := [side.radius for side in mate.entities if side.radius]:
        radius = max(radii)
    elif len(wall):
        radius = float(np.median(np.linalg.norm(np.cross(wall - point, direction), axis=1)))
    else:
        radius = min(layout.solids[name].mesh.diagonal for name in mate.parts) / 6
    pitch = mate.pitch or coarse_pitch(2 * radius)
    return Thread(point, direction, pitch, max(float(np.ptp(wall @ direction)) if len(wall) else 0.0, abs(pitch)))
