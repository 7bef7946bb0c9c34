"""Proposes paths for a fastener that has no straight way out: along its axis until it is loose, and then aside."""

import math
from collections.abc import Iterator

import numpy as np

from assembly_base.transforms import Array, basis_around
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.features.radial_rays import Axis, between
from cad_assembly_planner.model.joint import Thread
from cad_assembly_planner.model.step import InsertionPath, PathSegment

SIDES = 8
MARGIN = 5e-4  # m beyond the mouth of the hole, or the tip of the screw
SLICE = 5e-4  # m


def paths_aside(layout: AssemblyGeometry, name: str, thread: Thread | None) -> Iterator[InsertionPath]:
    """`thread` is the one that is engaged, if any. The paths are not checked for collisions."""
    fastener = layout.fasteners[name]
    ways = [thread.direction] if thread else [fastener.axis] if fastener.head else [fastener.axis, -fastener.axis]
    for out in ways:
        turned = [PathSegment.helix(thread.point, out, thread.pitch, thread.length)] if thread else []
        rest = _loosening_distance(layout, name, out) + MARGIN - (thread.length if thread else 0.0)
        segments = (*turned, PathSegment(out * max(rest, MARGIN)))
        for angle in np.arange(SIDES) * math.tau / SIDES:
            yield InsertionPath(basis_around(out) @ (math.cos(angle), math.sin(angle), 0), segments)


def _loosening_distance(layout: AssemblyGeometry, name: str, out: Array) -> float:
    """Returns how far a screw or pin must go to leave its holes, or a nut or washer to leave its screw."""
    fastener, axis = layout.fasteners[name], Axis(layout.fasteners[name].centre, out)
    back, front = layout.solids[name].extent(out) - axis.point @ out
    touched = [layout.solids[contact.b if contact.a == name else contact.a] for contact in layout.contacts_of(name)]
    if fastener.kind in ("screw", "pin"):
        heights = between(back, front, math.ceil((front - back) / SLICE))
        walls = [(axis.inner_radii(solid.probe, heights) < fastener.outer_radius).any(axis=1) for solid in touched]
        return float(heights[np.any(walls, axis=0)].max(initial=back) - back) + SLICE if walls else 0.0
    inside = (solid for solid in touched if solid.probe.contains(axis.point[None])[0])
    return float(max((solid.extent(out)[1] - axis.point @ out for solid in inside), default=back) - back)
