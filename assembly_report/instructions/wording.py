"""Writes the sentences of a step: what goes where and how, what to hold, and what was assumed."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from assembly_report.instructions.bom import plain_name
from assembly_report.instructions.steps import Placement, WorkStep
from assembly_report.instructions.views import View
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.plan import Plan

STEEP_COSINE, LEVEL_COSINE = 0.9, 0.25
LEAST_TWIST = math.radians(4)
APART = 2e-3  # m
MAX_NAMED = 2  # earlier items that a sentence names
MAX_CITED = 5  # assumptions that a note cites by number
WARNINGS = {
    "interference": "It overlaps a neighbour in the model, so it may be a tight fit",
    "gap": "It touches nothing in the model, and is taken to rest on the nearest part",
    "held_in": "Nothing in the model keeps it in place. Glue, clamp or press it in",
    "fixture": "It may tip or fall until later parts are on. Prop it up",
}


@dataclass(frozen=True)
class Callout:
    """What a step takes: `count` of the item or subassembly whose number or letter is `label`."""

    label: str
    name: str
    fastener: str = ""
    is_subassembly: bool = False
    count: int = 1

    @property
    def reference(self) -> str:
        return f"{'subassembly' if self.is_subassembly else 'item'} {self.label}"


class Wording:
    def __init__(self, plan: Plan, callouts: Mapping[frozenset[str], Callout]) -> None:
        self._plan, self._callouts = plan, callouts
        self._item_of = {name: each for unit, each in callouts.items() if not each.is_subassembly for name in unit}

    def of(
        self, view: View, previous: View | None = None
    ) -> tuple[Callout | None, str, tuple[str, ...], dict[str, str]]:
        """Returns the callout, the instruction, the notes, and the label of each part that they name."""
        step = view.step
        if step.former_up is not None:
            how = "upside down" if step.up @ step.former_up < -STEEP_COSINE else "over"
            return (
                None,
                f"Turn the work {how}, so that it lies as on the right.",
                ("Keep loose parts from falling out.",),
                {},
            )
        first = step.placements[0]
        callout = replace(self._callout(first), count=len(step.placements))
        bases = self._named(name for seat in view.seats for name in seat.parts[:1])
        held = self._named(step.held)
        labels = {name: self._item_of[name].label for name in (*bases, *held)}
        labels |= {each.parts[0]: callout.label for each in step.placements}
        notes = [f"Hold {self._references(held)}, shown in blue, while you do this."] if held else []
        text = self._instruction(step, callout, bases, [seat.gap for seat in view.seats]) + _viewpoint(view, previous)
        return callout, text, (*notes, *self._notes(view)), labels

    def _callout(self, placement: Placement) -> Callout:
        """Loose parts that the plan moves as one are named by their items."""
        if known := self._callouts.get(frozenset(placement.parts)):
            return known
        labels = dict.fromkeys(self._item_of[name].label for name in placement.parts)
        return Callout("+".join(labels), ", ".join(dict.fromkeys(map(plain_name, placement.parts))))

    def _named(self, names: Iterable[str]) -> list[str]:
        """Returns one part of each of the first few items."""
        firsts: dict[str, str] = {}
        for name in names:
            firsts.setdefault(self._item_of[name].label, name)
        return list(firsts.values())[:MAX_NAMED]

    def _references(self, names: Sequence[str]) -> str:
        return " and ".join(self._item_of[name].reference for name in names)

    def _instruction(self, step: WorkStep, callout: Callout, bases: Sequence[str], gaps: Sequence[float]) -> str:
        first, is_one = step.placements[0], callout.count == 1
        what = callout.reference if is_one else f"{callout.count} \N{MULTIPLICATION SIGN} {callout.reference}"
        if not step.onto:
            return f"Start with {what}, lying as shown."
        where = self._references(bases)
        if any(self._plan.assembly.parts[name].deformable for name in first.parts):
            return f"Fit {what} where the green shape shows, on {where}. It is flexible."
        side, sense = _side(first), "clockwise" if first.twist > 0 else "anticlockwise"
        if first.is_screwed and min(gaps) < APART:
            return f"Screw {what} to {where} {side}, turning {sense}."
        fit = f"Fit {what} to {where} {side}."
        if min(gaps) >= APART:
            distance = f", {1000 * gaps[0]:.0f} mm from {where}" if np.ptp(gaps) < APART and len(bases) == 1 else ""
            fit = f"Bring {what} {side} to the place shown in green{distance}. It touches no earlier part."
        if not first.is_straight:
            return f"{fit} It does not go straight in: follow the arrow."
        if abs(first.twist) > LEAST_TWIST:
            return f"{fit} Turn it {sense} by {abs(math.degrees(first.twist)):.0f} degrees as it goes in."
        return fit

    def _notes(self, view: View) -> Iterator[str]:
        for kind, warning in WARNINGS.items():
            numbers = [
                str(number)
                for number, assumption in enumerate(self._plan.assumptions, 1)
                if assumption.kind == kind and _arises(assumption, view)
            ]
            if numbers:
                cited = ", ".join(numbers[:MAX_CITED]) + (" and more" if len(numbers) > MAX_CITED else "")
                yield f"{warning} (assumption{'s' * (len(numbers) > 1)} {cited})."
        for fact in self._plan.assembly.declared:
            if fact.kind in WARNINGS and _arises(fact, view):
                yield fact.text or f"{WARNINGS[fact.kind]}."
        if self._plan.robots and (reason := next((each.by_hand for each in view.step.placements if each.by_hand), "")):
            yield f"In the robot cell, this is work for the operator, since {reason}."


def _arises(assumption: Assumption, view: View) -> bool:
    """Whether the step fits one of the assumption's units, or brings two of its overlapping parts together."""
    step, named = view.step, set(assumption.parts)
    if assumption.kind in ("held_in", "fixture"):
        return any(named.issuperset(each.parts) for each in step.placements)
    # A list of several pairs does not say which part meets which, so only a part that is touched counts.
    met = step.onto if len(named) == 2 else (name for seat in view.seats for name in seat.parts)
    return not named.isdisjoint(step.parts) and not named.isdisjoint(met)


def _viewpoint(view: View, previous: View | None) -> str:
    if view.towards_viewer @ view.step.up < 0:
        return " The picture looks up from underneath."
    if previous and np.cross(view.towards_viewer, view.step.up) @ np.cross(previous.towards_viewer, view.step.up) < 0:
        return " The picture looks from another side than the last one."
    return ""


def _side(placement: Placement) -> str:
    rise = placement.outwards @ placement.up
    if abs(rise) < LEVEL_COSINE:
        return "from the side"
    return f"from {'above' if rise > 0 else 'below'}{'' if abs(rise) > STEEP_COSINE else ' at a slant'}"
