"""Paths for a unit that turns as it slides along its axis, as a helical gear does past its mate."""

from collections.abc import Iterator, Sequence

import numpy as np

from cad_assembly_planner.assembly import Unit
from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.geometry.passage import Passage
from cad_assembly_planner.geometry.revolution import profile
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.step import Leg, Way
from cad_assembly_planner.tolerances import CONTACT_GAP
from etasl_py_controller.transforms import Array

SAMPLES = 3000
LEAST_SYMMETRY = 0.9
FLANK_SINE = 0.3  # how much of a flank's normal points around the axis
LEAST_FLANKS = 60
LEAST_LEAN = 0.02  # of the flanks' normals along the axis; straight teeth have none


def find_helix(layout: Layout, unit: Unit, others: Sequence[str]) -> Way | None:
    """The screw motion under which the unit's flanks slide in themselves, if that takes it out."""
    solid = max((layout.solids[name] for name in unit), key=lambda solid: solid.mesh.volume)
    shape = profile(solid.mesh)
    if shape.symmetry < LEAST_SYMMETRY or (twist := _twist(solid, shape.centre, shape.axis)) is None:
        return None
    passage = Passage(layout, unit, others)
    ways = _ways(layout, unit, others, shape.centre, shape.axis, twist)
    return next((way for way in ways if passage.way_blocker(way) is None), None)


def _twist(solid: Solid, centre: Array, axis: Array) -> float | None:
    """In radians for each metre of advance. At each flank, n . axis + twist * n . (axis x r) = 0."""
    points, normals = solid.mesh.sample(SAMPLES)
    around = np.cross(axis, points - centre)
    turning, advancing = (normals * around).sum(axis=1), normals @ axis
    flanks = np.abs(turning) > FLANK_SINE * np.linalg.norm(around, axis=1)
    if flanks.sum() < LEAST_FLANKS or np.median(np.abs(advancing[flanks])) < LEAST_LEAN:
        return None
    # The two triangles of a twisted facet lean opposite ways from the true flank, so a sum is truer than a median.
    ratios = -advancing[flanks] / turning[flanks]
    usual = np.abs(ratios - np.median(ratios)) <= 3 * np.median(np.abs(ratios - np.median(ratios))) + 1e-9
    return float(-(advancing[flanks] * np.sign(turning[flanks]))[usual].sum() / np.abs(turning[flanks])[usual].sum())


def _ways(layout: Layout, unit: Unit, others: Sequence[str], centre: Array, axis: Array, twist: float) -> Iterator[Way]:
    """It turns for as long as it is beside what blocks a straight way."""
    for out in sorted((axis, -axis), key=lambda direction: -direction[2]):
        back = min(layout.solids[name].extent(out)[0] for name in unit)
        front = layout.sweeps.front(layout.sweeps.blockers(unit, others, out), out)
        if (length := front - back + CONTACT_GAP / 4) > 0:
            yield Way(out, (Leg(out * length, out * length * twist, centre),))
