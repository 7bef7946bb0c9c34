"""Measures a part for the bill of materials: its box, and its size as a fastener."""

import numpy as np

from assembly_base.transforms import Array, basis_around, unit
from cad_assembly_planner.analysis.standard_parts import fastener_of
from cad_assembly_planner.analysis.standard_parts.designations import millimetres
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Part
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.standards.thread_size import nominal_size

FLAT_SHARE = 0.1  # of the walls' area; a smaller flat is a facet of a round wall
LONGEST_FASTENER = 0.4  # m


def box_size(mesh: Mesh) -> Array:
    """Returns the sides, longest first, of a tight box. A round part is measured across its corners if possible."""
    normal = mesh.normals[mesh.areas.argmax()]
    frames = [np.eye(3), basis_around(normal), np.linalg.eigh(mesh.inertia)[1]]
    if (walls := mesh.areas * (np.abs(mesh.normals @ normal) < 1e-3)).any():
        wall = mesh.normals[walls.argmax()]
        side, is_flat = (
            unit(np.cross(normal, wall)),
            walls[mesh.normals @ wall > 0.9999].sum() > FLAT_SHARE * walls.sum(),
        )
        frames.insert(0 if is_flat else 3, np.column_stack([side, np.cross(normal, side), normal]))
    boxes = [np.ptp(mesh.vertices @ frame, axis=0) for frame in frames]
    least = min(box.prod() for box in boxes)
    return np.sort(next(box for box in boxes if box.prod() <= 1.04 * least))[::-1]


def fastener_size(part: Part, is_screwed_in: bool = False) -> str:
    """Returns a text such as "M3x10 screw", or nothing for a part that is no fastener.

    A diameter that is not a metric thread's is given as measured. What looks like a pin is a screw if it is screwed in.
    """
    if part.deformable or part.mesh.diagonal > LONGEST_FASTENER:
        return ""
    if (fastener := fastener_of(Solid(part))) is None:
        return ""
    if fastener.kind == "pin" and is_screwed_in:
        thread, length = nominal_size(2 * fastener.radius), millimetres(fastener.shoulder - fastener.ends[0])
        return f"{thread.name if thread else f'Ø{millimetres(2 * fastener.radius)}'}x{length} screw"
    head = fastener.head if fastener.head in ("countersunk", "set") else ""  # their length includes the head
    return " ".join(filter(None, [fastener.size, head, fastener.kind]))
