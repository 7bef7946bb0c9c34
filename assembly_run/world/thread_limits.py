"""Measures what a thread bears, and where its screw would bottom out, on the parts as they really are."""

import math
from dataclasses import replace

import numpy as np

from assembly_base.transforms import apply
from assembly_sim.world import Thread
from cad_assembly_planner.geometry.features.radial_rays import Axis, between
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.joints.tightening import stripping_torque
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.standards.material import MATERIALS, UNKNOWN
from cad_assembly_planner.model.standards.thread_size import THREAD_SIZES

SLICES = 40


def with_limits(thread: Thread, plan: Plan, assembly: Assembly) -> Thread:
    """A thread that is no standard one, or whose hole the model lacks, has none."""
    axis, bit = thread.axis, plan.bit_for((thread.axis.part,))
    joint = next((joint for joint in plan.joints if joint.pair == {axis.part, axis.host}), None)
    if joint is None or joint.kind != "thread" or (size := THREAD_SIZES.get(joint.size.removesuffix(" LH"))) is None:
        return replace(thread, bit=bit)
    male, female = (assembly.parts[name] for name in joint.parts)
    line, hole = Axis(axis.point, axis.direction), MeshQuery(female.mesh.moved(female.pose))
    along = line.heights(apply(male.pose, male.mesh.vertices))
    heights = between(along.min(), along.max(), SLICES)
    is_engaged = np.median(line.inner_radii(hole, heights), axis=1) < 0.56 * size.diameter
    materials = (MATERIALS.get(part.material, UNKNOWN) for part in (male, female))
    strength = stripping_torque(size.diameter, np.ptp(along) * is_engaged.mean(), *materials)
    bottom = -math.inf
    if male.name == axis.part:
        mouth = along.max() - axis.length
        bottom = axis.length - float(hole.first_hits(line.at(np.array([mouth])), axis.direction)[0][0])
    return replace(thread, strength=strength or math.inf, bottom=bottom, bit=bit)
