"""Adds the operator's step for each flexible part. It comes last, unless other parts would enclose the part."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from assembly_base.errors import listed
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.contacts import near_pairs
from cad_assembly_planner.geometry.features.axes import mesh_axes
from cad_assembly_planner.geometry.features.revolution import profile
from cad_assembly_planner.geometry.interference import penetration_depth
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.errors import unmet
from cad_assembly_planner.model.step import InsertionPath, Site, Step
from cad_assembly_planner.model.tolerances import CONTACT_GAP, LARGEST_SNAP
from cad_assembly_planner.sequencing.completion import DEFORMABLE

LEAST_SYMMETRY = 0.9  # springs, seals and straight tubes reach this; a cable can bend around obstacles
RAYS = 60
SAME_AXIS = 0.995  # cosine
LOOP_FILL = 0.4  # of its convex hull, the most that a belt fills
FLANGE = 3e-3  # m by which a belt is eased over the flange of a pulley


def with_flexible_steps(steps: Sequence[Step], site: Site, assembly: Assembly, layout: AssemblyGeometry) -> list[Step]:
    """`site` is that of the finished product. Raises `NoPlanError` if the process file leaves a part no way in."""
    result, workpiece = list(steps), _workpiece_sites(steps, site)
    for unit in filter(None, (tuple(name for name in unit if name not in layout.solids) for unit in assembly.units)):
        stages = {
            index: step for index, step in enumerate(result) if step.site in workpiece and not _is_held(result, index)
        }
        index = _latest_stage(unit, stages, assembly, layout) if stages else -1
        own, onto = (result[index].site, _present(result[index])) if stages else (site, frozenset(site.first))
        later = [_with_part(step, unit) if step.site in workpiece else step for step in result[index + 1 :]]
        step = Step(unit, unit, onto, InsertionPath(own.up), 0.0, own, by_hand=DEFORMABLE)
        result = [*result[: index + 1], step, *later]
    return result


def _workpiece_sites(steps: Sequence[Step], last: Site) -> set[Site | None]:
    """Returns the sites of the main workpiece, without those of subassemblies."""
    sites: set[Site | None] = {last}
    for step in reversed(steps):
        if step.kind == "turn" and step.site in sites:
            sites.add(step.source)
    return sites


def _is_held(steps: Sequence[Step], index: int) -> bool:
    return index + 1 < len(steps) and bool(steps[index + 1].held)


def _present(step: Step) -> frozenset[str]:
    return step.onto | set(step.moves)


def _with_part(step: Step, unit: Unit) -> Step:
    """Adds the flexible unit to a later step: as a part in place, or as a moving part if the step is a turn-over."""
    if step.kind == "turn":
        return replace(step, moves=(*step.moves, *unit))
    return replace(step, onto=step.onto | set(unit))


def _latest_stage(unit: Unit, stages: Mapping[int, Step], assembly: Assembly, layout: AssemblyGeometry) -> int:
    """Returns the index of the last step after which the unit still has a way in, best from above."""
    allowed = _allowed_stages(unit, stages, assembly)
    solid = Solid(assembly.parts[unit[0]])
    if (shape := profile(solid.mesh)).symmetry >= LEAST_SYMMETRY:
        axis, allowed_depth = shape.axis, min(LARGEST_SNAP, solid.mesh.diagonal / 20)
    elif solid.manifold.genus() == 1 and solid.mesh.volume < LOOP_FILL * solid.hull.volume:
        axis, allowed_depth = np.linalg.eigh(solid.mesh.inertia)[1][:, 2], FLANGE
    else:
        return max(allowed)
    touched = {name for name, other in layout.solids.items() if _touch(solid, other)}
    # The ends of a coil tilt its axis of inertia, so the axis of its seat is the truer one.
    axes = (
        own for name in sorted(touched) for own in mesh_axes(layout.solids[name].mesh) if abs(own @ axis) > SAME_AXIS
    )
    axis = next(axes, axis)
    ways = [
        (way, {n for n, other in layout.solids.items() if penetration_depth(solid, other, way, RAYS) > allowed_depth})
        for way in (axis, -axis)
    ]

    def suitability(index: int) -> tuple[bool, bool, bool, int]:
        present, up = _present(stages[index]), stages[index].site.up
        rises = [float(way @ up) for way, blockers in ways if blockers.isdisjoint(present)]
        is_carried = not touched.isdisjoint(present)
        return bool(rises) and is_carried, is_carried, max(rises, default=-1) > -0.5, index

    best = max(allowed, key=suitability)
    if not suitability(best)[0] and any(suitability(index)[0] for index in stages):
        rules = filter(None, (*assembly.process.before, assembly.process.order))
        rule = next(rule for rule in rules if not set(rule.parts).isdisjoint(unit))
        raise unmet(rule, f"{listed(unit)} would then have no way in, or nothing to carry it")
    return best


def _allowed_stages(unit: Unit, stages: Mapping[int, Step], assembly: Assembly) -> list[int]:
    """Returns the stages at which the process file's `before` and `order` let the unit go on."""
    allowed, process = list(stages), assembly.process
    for rule in filter(None, (*process.before, process.order)):
        for place in (place for place, group in enumerate(rule.groups) if not set(group).isdisjoint(unit)):
            known = _present(stages[max(stages)]) - set(unit)
            earlier, later = (
                {n for g in groups for n in g} & known for groups in (rule.groups[:place], rule.groups[place + 1 :])
            )
            allowed = [i for i in allowed if earlier <= _present(stages[i]) and later.isdisjoint(_present(stages[i]))]
            if not allowed:
                raise unmet(rule, f"no stage of the order has room for {listed(unit)} between those parts")
    return allowed


def _touch(a: Solid, b: Solid) -> bool:
    return any(near_pairs([a, b], CONTACT_GAP)) and a.manifold.min_gap(b.manifold, CONTACT_GAP) < CONTACT_GAP
