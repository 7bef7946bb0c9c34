"""The smallest assumption that frees a locked unit: the straight way with the least material in it."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from cad_assembly_planner.assembly import Unit
from cad_assembly_planner.assumption import Assumption
from cad_assembly_planner.geometry.interference import overlaps_on_the_way
from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.geometry.solid import fitted_thickness, thickness
from cad_assembly_planner.plan import Undercut
from cad_assembly_planner.sequencing.product import Freedom
from cad_assembly_planner.step import Step, Way
from cad_assembly_planner.tolerances import EXACT_STEP, LARGEST_SNAP, PLANNED_OVERLAP

WAYS_TRIED = 14  # for each unit: the frame's axes, and then the likeliest of its own
LIKE_UNDERCUTS = 5e-5  # m; between two such, the smaller unit and the higher way go first
BETWEEN_SAMPLES = 1.25  # the overlap may peak this much higher between two measured poses


@dataclass(frozen=True, eq=False)
class SnapFit:
    unit: Unit
    way: Way
    blockers: tuple[str, ...]
    undercut: float


def least_snap_fit(
    freedom: Freedom, units: Sequence[Unit], parts: Collection[str], limit: float, tick: Callable[[], None]
) -> SnapFit | None:
    """Of those with an undercut below the `limit`. The earlier of the `units` wins a tie."""
    best = None
    for unit in units:
        tick()
        others = {name for name in parts if name not in unit}
        for way in sorted(freedom.straight(unit)[:WAYS_TRIED], key=lambda way: -way.direction[2].round(6)):
            if found := _within(freedom, unit, others, way, limit):
                best, limit = found, found.undercut - LIKE_UNDERCUTS
    return best


def _within(freedom: Freedom, unit: Unit, others: Collection[str], way: Way, limit: float) -> SnapFit | None:
    sweeps, blockers, deepest = freedom.layout.sweeps, [], 0.0
    for other in freedom.blockers(unit, others, way) if limit > 0 else ():
        blockers.append(other)
        for name in unit:
            if freedom.is_off_axis(name, other, way.direction):
                deepest = max(deepest, 2 * LARGEST_SNAP)
            elif any(sweeps.blockers([name], [other], way.direction)):
                deepest = max(deepest, sweeps.undercut(name, other, way.direction))
            if deepest >= limit:
                return None
    return SnapFit(unit, way, tuple(blockers), deepest) if limit > 0 else None


def forced_pairs(step: Step, freedom: Freedom) -> Iterator[tuple[str, str, float]]:
    """The parts that pass through each other on a step's way, with the undercut of each pair."""
    sweeps, direction = freedom.layout.sweeps, step.way.direction
    for name in (name for name in step.moves if name in freedom.layout.solids and not step.way.legs):
        for other in sorted(other for other in freedom.snaps[name] if other in step.onto):
            if freedom.is_snapped(name, other, direction) and any(sweeps.blockers([name], [other], direction)):
                yield name, other, sweeps.undercut(name, other, direction)


def snap_fits_of(
    steps: Sequence[Step], freedom: Freedom, units: Sequence[Unit]
) -> tuple[list[Assumption], list[Undercut]]:
    """What the steps assume, and how far the replay of a robot's step must therefore let two parts overlap."""
    assumptions, undercuts, unit_of = [], [], {name: unit for unit in units for name in unit}
    for step in steps:
        deepest: dict[Unit, tuple[float, str, str]] = {}
        for name, other, depth in _suspects(step, freedom):
            if depth <= LARGEST_SNAP:
                if (peak := _peak_overlap(name, other, step.way, freedom.layout)) is None:
                    continue
                undercuts.append(Undercut(name, other, BETWEEN_SAMPLES * peak[0]))
                depth = min(max(depth, peak[1]), LARGEST_SNAP)
            deepest[unit_of[other]] = max(deepest.get(unit_of[other], (-math.inf, "", "")), (depth, name, other))
        for depth, name, other in deepest.values():
            reading = "a snap fit" if depth <= LARGEST_SNAP else "possible, by a joint that the model does not show"
            text = f"On its way in, {name!r} must pass about {depth * 1000:.2f} mm through {other!r}."
            assumptions.append(Assumption("interference", (name, other), f"{text} This is taken to be {reading}."))
    return assumptions, undercuts


def _suspects(step: Step, freedom: Freedom) -> Iterator[tuple[str, str, float]]:
    """The pairs that were forced, and those that overlap when fitted, whose way the search has only sampled."""
    layout, forced = freedom.layout, {(name, other): depth for name, other, depth in forced_pairs(step, freedom)}
    yield from ((*pair, depth) for pair, depth in forced.items())
    is_straight = step.kind == "fit" and not (step.offsets or step.way.legs)
    for name in (name for name in step.moves if is_straight and name in layout.solids):
        for other in (contact.b if contact.a == name else contact.a for contact in layout.contacts_of(name)):
            if other in step.onto and (name, other) not in forced and layout.sweeps.overlap(name, other):
                yield name, other, 0.0


def _peak_overlap(name: str, other: str, way: Way, layout: Layout) -> tuple[float, float] | None:
    """Its greatest mean thickness on the way, and by how much that exceeds the fitted one. None if it does not grow."""
    a, b, fitted = layout.solids[name], layout.solids[other], layout.sweeps.overlap(name, other)
    before = fitted.thickness if fitted else 0.0
    if min(a.least_width, b.least_width) <= before + PLANNED_OVERLAP:
        return None
    peak = max(map(thickness, overlaps_on_the_way(a, b, way.direction, EXACT_STEP)), default=0.0)
    if fitted and peak > before + PLANNED_OVERLAP:
        before = fitted_thickness(a.manifold, b.manifold)
    return (peak, peak - before) if peak > before + PLANNED_OVERLAP else None
