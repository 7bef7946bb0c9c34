"""Reads the joints of a plan, or works them out for a plan of an earlier format."""

from collections.abc import Collection
from dataclasses import replace

from assembly_base.document import Entry
from cad_assembly_planner.analysis import with_standard_parts
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.joints import find_joints, with_planned_joints
from cad_assembly_planner.joints.kinds import KINDS
from cad_assembly_planner.joints.meeting import Survey
from cad_assembly_planner.model.joint import JOINT_SOURCES, MISSING_PARTS, Joint
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.readers.own_formats.structure import listed_in

TEXTS = ("evidence", "size", "fit", "tool", "note")


def read_joint(entry: Entry, parts: Collection[str]) -> Joint:
    optional = (*TEXTS, "force", "torque", "clamps", "trapped", "meant", "lacks", "is_assumed", "drives")
    keys = entry.mapping(("kind", "parts", "source"), optional)
    pair, clamps, trapped = (
        tuple(name.choice("part", parts) for name in listed_in(keys, key)) for key in ("parts", "clamps", "trapped")
    )
    if len(set(pair)) != 2 or len(pair) != 2:
        raise keys["parts"].error("a joint has two different parts. Plan again.")
    evidence, size, fit, tool, note = (keys[key].text() if key in keys else "" for key in TEXTS)
    drives = keys["drives"].mapping((), ("inner", "outer")) if "drives" in keys else {}
    inner, outer = (drives[key].text() if key in drives else "" for key in ("inner", "outer"))
    return Joint(
        keys["kind"].choice("kind", KINDS),
        (pair[0], pair[1]),
        evidence,
        keys["source"].choice("source", JOINT_SOURCES),
        size,
        fit,
        keys["force"].positive() if "force" in keys else None,
        keys["torque"].positive() if "torque" in keys else None,
        tool,
        clamps,
        trapped,
        keys["meant"].choice("kind", KINDS) if "meant" in keys else "",
        keys["lacks"].choice("missing part", MISSING_PARTS) if "lacks" in keys else "",
        "is_assumed" in keys and keys["is_assumed"].flag(),
        note,
        drives=(inner, outer),
    )


def with_joints_worked_out(plan: Plan) -> Plan:
    """The parts keep their densities, since the plan's grasps were chosen for those."""
    solids = {name: Solid(part) for name, part in plan.assembly.parts.items()}
    assembly, fasteners, bearings = with_standard_parts(plan.assembly, solids)
    rigid = {name: solid for name, solid in solids.items() if not solid.part.deformable}
    if not rigid:
        return plan
    layout = AssemblyGeometry(rigid, fused=assembly.preassembled, fasteners=fasteners, bearings=bearings)
    survey = Survey(assembly, layout)
    parts = {n: replace(part, density=plan.assembly.parts[n].density) for n, part in assembly.parts.items()}
    joints = with_planned_joints(find_joints(survey), plan, survey)
    return replace(plan, assembly=replace(plan.assembly, parts=parts), joints=tuple(joints.values()))
