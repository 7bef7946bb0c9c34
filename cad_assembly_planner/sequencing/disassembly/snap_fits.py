"""Frees a locked unit by assuming a snap fit, on the straight path with the smallest undercut."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.interference import overlaps_along_path
from cad_assembly_planner.geometry.solid import fitted_thickness, thickness
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.assumption import Assumption, ListEntry
from cad_assembly_planner.model.joint import Joint, Pair
from cad_assembly_planner.model.plan import Undercut
from cad_assembly_planner.model.step import InsertionPath, Step
from cad_assembly_planner.model.tolerances import DEEPEST_PRESS_FIT, EXACT_STEP, LARGEST_SNAP, PLANNED_OVERLAP
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder

PATHS_TRIED = 14  # for each unit: the frame's axes, and then the likeliest of its own
UNDERCUT_TIE = 5e-5  # m; undercuts this close count as equal, and the smaller unit and more upward path win
BETWEEN_SAMPLES = 1.25  # the overlap may peak this much higher between two measured poses


@dataclass(frozen=True, eq=False)
class SnapFit:
    unit: Unit
    path: InsertionPath
    blockers: tuple[str, ...]
    undercut: float


def least_snap_fit(
    path_finder: PathFinder, units: Sequence[Unit], parts: Collection[str], limit: float, tick: Callable[[], None]
) -> SnapFit | None:
    """Returns the snap fit with the smallest undercut below `limit`. The earlier of the `units` wins a tie."""
    best = None
    for unit in units:
        tick()
        others = {name for name in parts if name not in unit}
        for path in sorted(path_finder.straight(unit)[:PATHS_TRIED], key=lambda path: -path.direction[2].round(6)):
            if found := _snap_fit_within(path_finder, unit, others, path, limit):
                best, limit = found, found.undercut - UNDERCUT_TIE
    return best


def _snap_fit_within(
    path_finder: PathFinder, unit: Unit, others: Collection[str], path: InsertionPath, limit: float
) -> SnapFit | None:
    sweeps, blockers, deepest = path_finder.layout.sweeps, [], 0.0
    for other in path_finder.blockers(unit, others, path) if limit > 0 else ():
        blockers.append(other)
        for name in unit:
            if path_finder.shears_a_screw(name, other, path.direction):
                return None
            if path_finder.is_off_axis(name, other, path.direction):
                deepest = max(deepest, 2 * LARGEST_SNAP)
            elif any(sweeps.blockers([name], [other], path.direction)):
                deepest = max(deepest, sweeps.undercut(name, other, path.direction))
            if deepest >= limit:
                return None
    return SnapFit(unit, path, tuple(blockers), deepest) if limit > 0 else None


def forced_pairs(step: Step, path_finder: PathFinder) -> Iterator[tuple[str, str, float]]:
    """Yields the pairs of parts that pass through each other on a step's path, each with its undercut."""
    sweeps, direction = path_finder.layout.sweeps, step.path.direction
    is_straight = not step.path.segments or step.path.is_screw_motion
    for name in (name for name in step.moves if name in path_finder.layout.solids and is_straight):
        for other in sorted(other for other in path_finder.snaps[name] if other in step.onto):
            if frozenset((name, other)) in path_finder.rings:
                continue
            if path_finder.is_snapped(name, other, direction) and any(sweeps.blockers([name], [other], direction)):
                yield name, other, sweeps.undercut(name, other, direction)


def snap_fits_of(
    steps: Sequence[Step], path_finder: PathFinder, units: Sequence[Unit], joints: Mapping[Pair, Joint]
) -> tuple[list[Assumption], list[Undercut]]:
    """Returns the snap fits that the steps assume, and the overlaps that the replay must therefore allow."""
    assumptions, undercuts, unit_of = [], [], {name: unit for unit in units for name in unit}
    for step in steps:
        deepest: dict[Unit, tuple[float, str, str]] = {}
        for name, other, depth in _overlapping_pairs(step, path_finder):
            if depth <= LARGEST_SNAP:
                if (peak := _peak_overlap(name, other, step.path, path_finder.layout)) is None:
                    continue
                undercuts.append(Undercut(name, other, BETWEEN_SAMPLES * peak[0]))
                depth = min(max(depth, peak[1]), LARGEST_SNAP)
            deepest[unit_of[other]] = max(deepest.get(unit_of[other], (-math.inf, "", "")), (depth, name, other))
        assumptions += [
            _passage(name, other, depth, path_finder.layout, joints.get(frozenset((name, other))))
            for depth, name, other in deepest.values()
        ]
    return assumptions, undercuts


def _passage(name: str, other: str, depth: float, layout: AssemblyGeometry, joint: Joint | None) -> Assumption:
    fitted, through = layout.sweeps.overlap(name, other), f"about {depth * 1000:.2f} mm through {other!r}"
    if joint and joint.meant == "snap":
        explanation = f"This is a conflict: {joint.evidence}."
    elif depth > LARGEST_SNAP:
        explanation = "This is taken to be possible, by a joint that the model does not show."
    elif fitted and fitted.depth > max(DEEPEST_PRESS_FIT, depth):
        explanation = "They overlap more deeply when fitted, so this is taken to have the same cause."
    elif joint and joint.kind == "snap":
        explanation = "This is taken to be a snap fit."
    else:
        explanation = "This is taken to be a slip in the model, or a surface that gives way."
    entry = ListEntry(
        f"{{count}} parts must pass through another on their way in. {explanation} They are:", repr(name), through
    )
    return Assumption(
        "interference", (name, other), f"On its way in, {name!r} must pass {through}. {explanation}", entry
    )


def _overlapping_pairs(step: Step, path_finder: PathFinder) -> Iterator[tuple[str, str, float]]:
    """Yields the forced pairs, and the pairs that overlap when fitted, whose path the search has only sampled."""
    layout, forced = (
        path_finder.layout,
        {(name, other): depth for name, other, depth in forced_pairs(step, path_finder)},
    )
    yield from ((*pair, depth) for pair, depth in forced.items())
    is_straight = step.kind == "fit" and not (step.offsets or step.path.segments)
    for name in (name for name in step.moves if is_straight and name in layout.solids):
        for other in (contact.b if contact.a == name else contact.a for contact in layout.contacts_of(name)):
            is_ring = frozenset((name, other)) in path_finder.rings
            if (
                other in step.onto
                and (name, other) not in forced
                and not is_ring
                and layout.sweeps.overlap(name, other)
            ):
                yield name, other, 0.0


def _peak_overlap(name: str, other: str, path: InsertionPath, layout: AssemblyGeometry) -> tuple[float, float] | None:
    """Returns the overlap's peak mean thickness on the path and its growth, or None if it does not grow."""
    a, b, fitted = layout.solids[name], layout.solids[other], layout.sweeps.overlap(name, other)
    before = fitted.thickness if fitted else 0.0
    if min(a.least_width, b.least_width) <= before + PLANNED_OVERLAP:
        return None
    peak = max(map(thickness, overlaps_along_path(a, b, path.direction, EXACT_STEP)), default=0.0)
    if fitted and peak > before + PLANNED_OVERLAP:
        before = fitted_thickness(a.manifold, b.manifold)
    return (peak, peak - before) if peak > before + PLANNED_OVERLAP else None
