"""Adds the joints of a CAD file to an assembly as mates. Where they disagree with the saved poses, the poses win."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assembly_base.errors import InputError
from assembly_base.graphs import reachable
from assembly_base.transforms import apply, invert
from cad_assembly_planner.mates.posing import unmet_mates
from cad_assembly_planner.model.assembly import MAX_MATES, Assembly
from cad_assembly_planner.model.mate import OFFSET_MATES, Mate
from cad_assembly_planner.readers.conventions import UPRIGHT
from cad_assembly_planner.readers.names import with_distinct_names
from cad_assembly_planner.readers.options import ReadOptions, turned
from cad_assembly_planner.readers.own_formats.mate_entry import suffixes


def with_joints(assembly: Assembly, joints: Sequence[Mate], options: ReadOptions) -> Assembly:
    """Returns the assembly with the joints as mates. The end nearer to the grounded parts becomes the parent."""
    if len(joints) > MAX_MATES:
        raise InputError(f"{options.source}: it has over the limit of {MAX_MATES} mates. Plan it in subassemblies.")
    touching: dict[str, list[str]] = {name: [] for name in assembly.parts}
    for a, b in (joint.parts for joint in joints):
        touching[a].append(b)
        touching[b].append(a)
    depth = {name: index for index, name in enumerate(reachable(assembly.grounded, touching.__getitem__))}
    ordered = (replace(j, a=j.b, b=j.a) if depth.get(j.b.part, 0) < depth.get(j.a.part, 0) else j for j in joints)
    assembly = replace(assembly, mates=with_distinct_names(_measured(joint, assembly) for joint in ordered))
    unmet = dict(unmet_mates(assembly))
    notes = [
        f"The saved poses miss the mate {mate.name!r} by {miss}. The poses are kept." for mate, miss in unmet.items()
    ]
    mates = filter(None, (_reconciled(mate, assembly) if mate in unmet else mate for mate in assembly.mates))
    return turned(replace(assembly, mates=tuple(mates), notes=(*assembly.notes, *notes)), UPRIGHT[options.up or "z"])


def _measured(mate: Mate, assembly: Assembly) -> Mate:
    """Takes the mate's gap, distance, angle and twist from the saved poses, since files omit or offset them."""
    poses = {name: assembly.parts[name].pose for name in mate.parts}
    presatisfied, _, group = suffixes(mate.name)
    mate = replace(mate, presatisfied=presatisfied, group=group)
    seen = mate.a.on(mate.b.part, invert(poses[mate.b.part]) @ poses[mate.a.part])
    if seen.reference is not None and mate.b.direction is not None and abs(seen.reference @ mate.b.direction) < 0.02:
        mate = replace(mate, b=replace(mate.b, reference=seen.reference))
    if mate.kind in OFFSET_MATES and seen.direction is not None:
        return replace(mate, value=round(float((mate.b.point - seen.point) @ seen.direction), 9))
    if mate.kind == "angle" and seen.direction is not None and mate.b.direction is not None:
        angle = float(np.arccos(np.clip(seen.direction @ mate.b.direction, -1, 1)))
        return replace(mate, value=np.pi / 2 - angle if (mate.a.kind == "plane") != (mate.b.kind == "plane") else angle)
    if mate.kind == "distance":
        probe = (
            float(np.linalg.norm(apply(poses[mate.a.part], mate.a.point) - apply(poses[mate.b.part], mate.b.point))) + 1
        )
        return replace(mate, value=round(probe + float(replace(mate, value=probe).residuals(poses)[0]), 9))
    return mate


def _reconciled(mate: Mate, assembly: Assembly) -> Mate | None:
    """Moves an unmet joint's child frame onto its parent frame. Returns None for any other kind of mate."""
    if mate.a.kind != "frame" or mate.kind in ("perpendicular", "angle", "distance"):
        return None
    child_from_parent = invert(assembly.parts[mate.b.part].pose) @ assembly.parts[mate.a.part].pose
    return replace(mate, b=mate.a.on(mate.b.part, child_from_parent), value=0.0, alignment="closest")
