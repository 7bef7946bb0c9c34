"""Adds the operator's step for each flexible part. It comes last, unless other parts would enclose the part."""

from collections.abc import Sequence
from dataclasses import replace

from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.features.revolution import profile
from cad_assembly_planner.geometry.interference import penetration_depth
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.step import InsertionPath, Site, Step
from cad_assembly_planner.model.tolerances import LARGEST_SNAP
from cad_assembly_planner.sequencing.completion import DEFORMABLE

LEAST_SYMMETRY = 0.9  # springs, seals and straight tubes reach this; belts and cables can bend around obstacles
RAYS = 60


def with_flexible_steps(steps: Sequence[Step], assembly: Assembly, layout: AssemblyGeometry) -> list[Step]:
    result = list(steps)
    for unit in filter(None, (tuple(name for name in unit if name not in layout.solids) for unit in assembly.units)):
        index = _latest_stage(unit, result, assembly, layout)
        before = result[index]
        onto = before.onto | set(before.moves)
        later = [_with_part(s, unit) if s.site in _workpiece_sites(steps) else s for s in result[index + 1 :]]
        step = Step(unit, unit, onto, InsertionPath(before.site.up), 0.0, before.site, by_hand=DEFORMABLE)
        result = [*result[: index + 1], step, *later]
    return result


def _workpiece_sites(steps: Sequence[Step]) -> set[Site | None]:
    """Returns the sites of the main workpiece, without those of subassemblies."""
    return {steps[-1].site, *(step.source for step in steps if step.kind == "turn")}


def _with_part(step: Step, unit: Unit) -> Step:
    """Adds the flexible unit to a later step: as a part in place, or as a moving part if the step is a turn-over."""
    if step.kind == "turn":
        return replace(step, moves=(*step.moves, *unit))
    return replace(step, onto=step.onto | set(unit))


def _latest_stage(unit: Unit, steps: Sequence[Step], assembly: Assembly, layout: AssemblyGeometry) -> int:
    """Returns the index of the last step after which the unit can still slide in along its axis."""
    solid, last = Solid(assembly.parts[unit[0]]), len(steps) - 1
    if (shape := profile(solid.mesh)).symmetry < LEAST_SYMMETRY:
        return last
    allowed_depth = min(LARGEST_SNAP, solid.mesh.diagonal / 20)
    blockers = [
        {
            name
            for name, other in layout.solids.items()
            if penetration_depth(solid, other, sense * shape.axis, RAYS) > allowed_depth
        }
        for sense in (1, -1)
    ]
    workpiece = _workpiece_sites(steps)
    for index, step in reversed(list(enumerate(steps))):
        is_held = index < last and bool(steps[index + 1].held)
        if step.site in workpiece and not is_held and any(b.isdisjoint({*step.onto, *step.moves}) for b in blockers):
            return index
    return last
