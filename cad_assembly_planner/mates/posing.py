"""Makes the poses and the mates of an assembly agree, or says which mates cannot be met."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from assembly_base.errors import listed
from assembly_base.transforms import Array, pose
from cad_assembly_planner.mates.connections import graphs
from cad_assembly_planner.mates.solver import MateSolver, is_met
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.mate import Mate


def with_solved_poses(assembly: Assembly, unposed: Collection[str], bodies: Collection[Unit] = ()) -> Assembly:
    poses, mates = assembly.poses, assembly.rigid(assembly.final_mates)
    if not unposed or all(is_met(mate, poses) for mate in mates):
        return assembly
    solver = MateSolver(mates, poses, bodies)
    fixed = [name for name in poses if name not in unposed or name in assembly.grounded] or list(poses)[:1]
    solver.solve(fixed)
    sliding = [
        name
        for name in unposed
        if name not in fixed and not assembly.parts[name].deformable and solver.freedoms(name)[0]
    ]
    notes = [f"The mates leave {listed(sliding)} free to slide. Give a position or another mate."] if sliding else []
    parts = {name: replace(part, pose=solver.poses[name]) for name, part in assembly.parts.items()}
    return replace(assembly, parts=parts, notes=(*assembly.notes, *notes))


def unmet_mates(assembly: Assembly) -> Iterator[tuple[Mate, str]]:
    """Yields each mate that is unmet in the finished product or a snapshot, with a text that says by how much."""
    final = assembly.poses
    stages: list[tuple[Collection[Mate], dict[str, Array], str]] = [(assembly.final_mates, final, "")]
    for scope in (scope for scope in (assembly.whole, *assembly.subassemblies) if scope.snapshots):
        for graph in graphs(assembly, scope)[:-1]:
            poses = {name: graph.offsets.get(name, pose()) @ at for name, at in final.items()}
            stages.append((graph.mates, poses, f" in the snapshot {graph.name!r}"))
    for mates, poses, where in stages:
        for mate in (mate for mate in assembly.rigid(mates) if not is_met(mate, poses)):
            distance, angle = mate.miss(poses)
            yield mate, f"{distance * 1000:.2f} mm and {math.degrees(angle):.2f} degrees{where}"


def free_motions(assembly: Assembly) -> dict[str, tuple[int, int]]:
    """Returns each part's numbers of free translations and rotations, with the other parts fixed."""
    solver = MateSolver(assembly.rigid(assembly.final_mates), assembly.poses)
    return {name: (0, 0) if name in assembly.grounded else solver.freedoms(name) for name in assembly.parts}
