"""Changes an assembly so that it agrees with what has been assumed about it."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from cad_assembly_planner.assembly import Assembly, Snapshot
from cad_assembly_planner.assumption import Assumption
from cad_assembly_planner.geometry.graphs import groups_of


def revised(assembly: Assembly, found: Iterable[Assumption]) -> Assembly:
    found = list(found)
    gone, flexible = (
        {name for each in found if each.kind == kind for name in each.parts} for kind in ("left_out", "flexible")
    )
    parts = {
        name: replace(part, deformable=True) if name in flexible else part for name, part in assembly.parts.items()
    }
    groups = [*assembly.preassembled, *(each.parts for each in found if each.kind == "arrives_fitted")]
    members = list(dict.fromkeys(name for group in groups for name in group))
    units = tuple(groups_of(members, ((group[0], name) for group in groups for name in group)))
    # What lies inside one unit no longer matters to the plan.
    inside = [set(unit) for unit in units]
    earlier = (
        each
        for each in assembly.assumptions
        if each.kind == "left_out"
        or (gone.isdisjoint(each.parts) and not (each.kind == "gap" and any(u >= set(each.parts) for u in inside)))
    )
    return without(replace(assembly, parts=parts, preassembled=units, assumptions=(*earlier, *found)), gone)


def without(assembly: Assembly, gone: Collection[str]) -> Assembly:
    """With these parts and their mates taken out."""
    if not gone:
        return assembly
    mates = tuple(mate for mate in assembly.mates if all(entity.part not in gone for entity in mate.entities))
    mate_names = {mate.name for mate in mates}

    def kept(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in gone)

    def trimmed(snapshots: Iterable[Snapshot]) -> tuple[Snapshot, ...]:
        return tuple(
            Snapshot(each.name, *(tuple(n for n in names if n in mate_names) for names in (each.add, each.drop)))
            for each in snapshots
        )

    scopes = (
        replace(scope, parts=kept(scope.parts), grounded=kept(scope.grounded), snapshots=trimmed(scope.snapshots))
        for scope in assembly.subassemblies
    )
    parts = {name: part for name, part in assembly.parts.items() if name not in gone}
    return replace(
        assembly,
        parts=parts,
        mates=mates,
        preassembled=tuple(group for group in map(kept, assembly.preassembled) if len(group) > 1),
        grounded=kept(assembly.grounded),
        snapshots=trimmed(assembly.snapshots),
        subassemblies=tuple(scope for scope in scopes if 1 < len(scope.parts) < len(parts)),
        order=kept(assembly.order),
        declared=tuple(replace(each, parts=kept(each.parts)) for each in assembly.declared if kept(each.parts)),
    )


def spoken_for(assembly: Assembly) -> set[str]:
    """The parts to which the user's file gives a role, so that the planner must not guess another."""
    groups = (assembly.grounded, assembly.order, *(scope.parts for scope in assembly.subassemblies))
    taught = (name for name, part in assembly.parts.items() if part.grasps or part.start is not None)
    staged = (name for mate in assembly.mates if assembly.snapshots or mate.presatisfied for name in mate.parts)
    return {*(name for group in groups for name in group), *taught, *staged}
