"""Finds paths for a unit that turns as it slides along its axis, as a helical gear does past its mating gear."""

from collections.abc import Iterator, Sequence

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.features.revolution import profile
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import InsertionPath, PathSegment
from cad_assembly_planner.model.tolerances import CONTACT_GAP

SAMPLES = 3000
LEAST_SYMMETRY = 0.9
FLANK_SINE = 0.3  # the least tangential component of a flank's normal
LEAST_FACES, LEAST_FLANKS = 300, 60
LEAST_LEAN = 0.02  # the least axial component of the flanks' normals; straight teeth have none


def helical_paths(layout: AssemblyGeometry, unit: Unit) -> list[InsertionPath]:
    """Returns the screw motions that map the unit's flanks onto themselves. They are not checked for collisions."""
    solid = max((layout.solids[name] for name in unit), key=lambda solid: solid.mesh.volume)
    if len(solid.mesh.faces) < LEAST_FACES or (shape := profile(solid.mesh)).symmetry < LEAST_SYMMETRY:
        return []
    twist = _twist(solid, shape.centre, shape.axis)
    others = sorted({end for name in unit for c in layout.contacts_of(name) for end in (c.a, c.b) if end not in unit})
    return [] if twist is None else list(_paths(layout, unit, others, shape.centre, shape.axis, twist))


def _twist(solid: Solid, centre: Array, axis: Array) -> float | None:
    """Returns the twist in rad/m, fitted to n . axis + twist * n . (axis x r) = 0 at each flank point r."""
    points, normals = solid.mesh.sample(SAMPLES)
    around = np.cross(axis, points - centre)
    turning, advancing = (normals * around).sum(axis=1), normals @ axis
    flanks = np.abs(turning) > FLANK_SINE * np.linalg.norm(around, axis=1)
    if flanks.sum() < LEAST_FLANKS or np.median(np.abs(advancing[flanks])) < LEAST_LEAN:
        return None
    # The two triangles of a twisted facet tilt to opposite sides of the true flank, so a sum beats a median.
    ratios = -advancing[flanks] / turning[flanks]
    scatter = np.abs(ratios - np.median(ratios))
    if np.median(scatter) > abs(np.median(ratios)):
        return None
    usual = scatter <= 3 * np.median(scatter) + 1e-9
    return float(-(advancing[flanks] * np.sign(turning[flanks]))[usual].sum() / np.abs(turning[flanks])[usual].sum())


def _paths(
    layout: AssemblyGeometry, unit: Unit, others: Sequence[str], centre: Array, axis: Array, twist: float
) -> Iterator[InsertionPath]:
    """Yields a path in each sense of the axis. It turns until the unit is past the parts that block a straight path."""
    for out in sorted((axis, -axis), key=lambda direction: -direction[2]):
        back = min(layout.solids[name].extent(out)[0] for name in unit)
        front = layout.sweeps.front(layout.sweeps.blockers(unit, others, out), out)
        if (length := front - back + CONTACT_GAP / 4) > 0:
            yield InsertionPath(out, (PathSegment(out * length, out * length * twist, centre),))
