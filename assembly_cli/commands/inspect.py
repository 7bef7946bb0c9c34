"""cad-assembly inspect"""

import sys
from argparse import Namespace

import numpy as np

from assembly_cli.source import check_output, read_input
from assembly_cli.terminal import printable, progress_bar, say
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.connections.actions import action_plan
from cad_assembly_planner.exports.assembly_yaml import save_assembly
from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.mate_inference import with_inferred_mates
from cad_assembly_planner.readers.posing import free_motions
from cad_assembly_planner.readers.structure import structure_json
from etasl_py_controller.files import json_text


def main(options: Namespace) -> bool:
    if options.yaml:
        check_output(options.yaml.parent)
    assembly = read_input(options)
    if not assembly.mates and all(len(part.mesh.faces) and not part.deformable for part in assembly.parts.values()):
        with progress_bar() as progress:
            assembly = with_inferred_mates(assembly, Layout.of(assembly.parts, progress), modelled_threads=True)
    if options.yaml:
        save_assembly(assembly, options.yaml)
        say(f"Wrote {options.yaml}.")
    if options.json:
        sys.stdout.buffer.write(json_text(_described(assembly)).encode())
    else:
        _print(assembly)
    return True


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
            "triangles": len(part.mesh.faces),
            "pose": part.pose.tolist(),
            "free_slides": free[name][0],
            "free_turns": free[name][1],
        }
        for name, part in assembly.parts.items()
    ]
    whole = {"name": assembly.name, "parts": parts, "mates": [mate.to_json() for mate in assembly.mates]}
    return whole | structure_json(assembly) | {"actions": _actions(assembly), "notes": assembly.notes}


def _print(assembly: Assembly) -> None:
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
        print(
            printable(f"  {name:<{width}} {shape}" + (f"; free: {', '.join(left)}" if left and assembly.mates else ""))
        )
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
