"""When the operator fits each flexible part: last, unless other parts would close it in."""

from collections.abc import Sequence
from dataclasses import replace

from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.features.revolution import profile
from cad_assembly_planner.geometry.interference import deepest_reach
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.step import InsertionPath, Site, Step
from cad_assembly_planner.model.tolerances import LARGEST_SNAP
from cad_assembly_planner.sequencing.completion import DEFORMABLE

LEAST_SYMMETRY = 0.9  # of a spring, a seal or a straight tube; a belt or a cable bends around what is in its way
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
    """As against those of the subassemblies."""
    return {steps[-1].site, *(step.source for step in steps if step.kind == "turn")}


def _with_part(step: Step, unit: Unit) -> Step:
    """A later step of the workpiece finds the part there, and a turn-over takes it along."""
    if step.kind == "turn":
        return replace(step, moves=(*step.moves, *unit))
    return replace(step, onto=step.onto | set(unit))


def _latest_stage(unit: Unit, steps: Sequence[Step], assembly: Assembly, layout: AssemblyGeometry) -> int:
    """The index of the last step after which it can still slide in along its axis."""
    solid, last = Solid(assembly.parts[unit[0]]), len(steps) - 1
    if (shape := profile(solid.mesh)).symmetry < LEAST_SYMMETRY:
        return last
    give = min(LARGEST_SNAP, solid.mesh.diagonal / 20)
    blockers = [
        {name for name, other in layout.solids.items() if deepest_reach(solid, other, sense * shape.axis, RAYS) > give}
        for sense in (1, -1)
    ]
    workpiece = _workpiece_sites(steps)
    for index, step in reversed(list(enumerate(steps))):
        is_held = index < last and bool(steps[index + 1].held)
        if step.site in workpiece and not is_held and any(b.isdisjoint({*step.onto, *step.moves}) for b in blockers):
            return index
    return last
