"""cad-assembly inspect"""

import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assembly_base.errors import Error, InputError, listed
from assembly_base.files import json_text
from assembly_cli.source import read_input
from assembly_run.acceptance import assumption_lines
from assembly_run.paths import check_output
from assembly_run.terminal import printable, progress_bar, say
from cad_assembly_planner.exports.assembly_yaml import require_absent, save_assembly
from cad_assembly_planner.exports.declarations import HEADER, with_declarations, with_guessed_units
from cad_assembly_planner.exports.process_file import save_guesses
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.joints import find_joints
from cad_assembly_planner.joints.kinds.kind import force_text
from cad_assembly_planner.joints.mate_inference import with_inferred_mates
from cad_assembly_planner.joints.meeting import Survey
from cad_assembly_planner.mates.action_plan import action_plan
from cad_assembly_planner.mates.posing import free_motions
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.process import ProcessError
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.structure import structure_json


def main(options: Namespace) -> bool:
    for file in filter(None, (options.yaml, options.write_process)):
        check_output(file.parent)
        require_absent(file)
    if options.yaml and options.yaml == options.write_process:
        raise InputError(f"{options.yaml}: --yaml and --write-process write different files. Give each its own name.")
    cell = load_cell(options.cell) if options.cell else None
    source = read_input(options)
    plan = _planned(source, cell, is_needed=bool(options.write_process))
    source = _with_mates(source, plan)
    if plan and options.write_process:
        save_guesses(plan, source, options.write_process)
        say(f"Wrote {options.write_process}.")
    if options.yaml:
        save_assembly(with_declarations(source, plan) if plan else source, options.yaml, header=HEADER if plan else "")
        say(f"Wrote {options.yaml}.")
    assembly = replace(with_guessed_units(source, plan), assumptions=plan.assumptions) if plan else source
    assembly = replace(assembly, parts=assembly.parts | (plan.assembly.parts if plan else {}))
    joints = plan.joints if plan else ()
    if options.json:
        sys.stdout.buffer.write(json_text(_described(assembly) | {"joints": [j.to_json() for j in joints]}).encode())
    else:
        _print(assembly, joints)
    return True


def _planned(assembly: Assembly, cell: Cell | None, is_needed: bool) -> Plan | None:
    """Some assumptions, such as snap fits and fixtures, only show when an order is sought."""
    try:
        with progress_bar() as progress:
            return make_plan(assembly, cell, progress)
    except Error as error:
        if is_needed or isinstance(error, ProcessError):
            raise
        say(f"There is no plan, so only the assumptions made in reading are known. {error}")
        return None


def _with_mates(source: Assembly, plan: Plan | None) -> Assembly:
    """Input with no mates gets those between the rigid parts that are built, with each thread that the plan found."""
    if source.mates or any(part.deformable or not len(part.mesh.faces) for part in source.parts.values()):
        return source
    rigid = {name: part for name, part in (plan.assembly if plan else source).parts.items() if not part.deformable}
    with progress_bar() as progress:
        survey = Survey(Assembly(source.name, rigid), AssemblyGeometry.of(rigid, progress))
        joints = find_joints(survey, progress) | {joint.pair: joint for joint in (plan.joints if plan else ())}
    return replace(source, mates=with_inferred_mates(survey, joints).mates)


def _size(assembly: Assembly, name: str) -> list[float]:
    return np.ptp(assembly.parts[name].mesh.moved(assembly.parts[name].pose).bounds, axis=0).tolist()


def _actions(assembly: Assembly) -> list[dict[str, object]]:
    plans = action_plan(assembly).flattened() if assembly.grounded else []
    return [
        {"assembly": plan.scope.name, "parent": made.parent, "child": made.child, "undo": action.undo}
        | {"presatisfied": made.presatisfied, "screw": made.is_screw, "snapshot": action.snapshot}
        for plan in plans
        for action in plan.actions
        for made in [action.connection]
    ]


def _described(assembly: Assembly) -> dict[str, object]:
    free = free_motions(assembly)
    parts = [
        {"name": name, "volume": part.mesh.volume, "mass": part.mass, "size": _size(assembly, name)}
        | {
            "material": part.material,
            "material_source": part.material_source,
            "triangles": len(part.mesh.faces),
            "pose": part.pose.tolist(),
            "free_slides": free[name][0],
            "free_turns": free[name][1],
        }
        for name, part in assembly.parts.items()
    ]
    whole = {"name": assembly.name, "parts": parts, "mates": [mate.to_json() for mate in assembly.mates]}
    found = {"notes": assembly.notes, "assumptions": [assumption.to_json() for assumption in assembly.assumptions]}
    return whole | structure_json(assembly) | {"actions": _actions(assembly)} | found


def _joint_line(joint: Joint) -> str:
    figures = [joint.size, joint.fit, joint.force and force_text(joint.force), joint.torque and f"{joint.torque:g} Nm"]
    remarks = [
        f"It clamps {listed(joint.clamps)}." * bool(joint.clamps),
        f"The model seems to lack the {joint.lacks}." * bool(joint.lacks),
    ]
    what = ", ".join(str(each) for each in (f"{joint.kind} joint of {listed(joint.parts)}", *figures) if each)
    return " ".join(filter(None, [f"{what} ({joint.source}): {joint.evidence}.", *remarks]))


def _print(assembly: Assembly, joints: Sequence[Joint]) -> None:
    print(printable(f"{assembly.name}: {len(assembly.parts)} parts, {len(assembly.mates)} mates"))
    width, free = max(map(len, assembly.parts)), free_motions(assembly)
    for name, part in assembly.parts.items():
        size = " x ".join(f"{side * 1000:.1f}" for side in _size(assembly, name))
        shape = (
            f"{part.mesh.volume * 1e9:12,.0f} mm3 {part.mass * 1000:9.1f} g   {size} mm"
            if len(part.mesh.faces)
            else "no geometry"
        )
        left = [
            f"{count} {kind}{'s' * (count > 1)}"
            for count, kind in zip(free[name], ("slide", "turn"), strict=True)
            if count
        ]
        shape += f"; {part.material} ({part.material_source})" * bool(part.material)
        print(
            printable(f"  {name:<{width}} {shape}" + (f"; free: {', '.join(left)}" if left and assembly.mates else ""))
        )
    for joint in joints:
        print(printable(f"  {_joint_line(joint)}"))
    for mate in assembly.mates:
        print(
            printable(
                f"  {mate.name}: {mate.kind} between {mate.a.part} and {mate.b.part}{' (inferred)' * mate.inferred}"
            )
        )
    for number, action in enumerate(_actions(assembly), 1):
        flags = "".join(f", {flag}" for flag in ("undo", "presatisfied", "screw") if action[flag])
        print(
            printable(
                f"  action {number}: {action['child']} to {action['parent']}, snapshot {action['snapshot']}{flags}"
            )
        )
    for line in assumption_lines(assembly.assumptions):
        print(printable(line))
