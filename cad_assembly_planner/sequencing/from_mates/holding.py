"""Decides what the second arm holds during each action of a snapshot."""

from collections.abc import Sequence
from dataclasses import replace

from cad_assembly_planner.mates.action_plan import Action
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import Step, in_nests


def with_holds(done: Sequence[tuple[Step, Action]], actions: Sequence[Action], can_hold: bool) -> list[Step]:
    """Returns the steps with their holds.

    A subassembly's parent is held until its last child is fitted, and any other part until the next part secures it. A
    part is held while all its screws go in, and a bolt while its nut is loose. Blocks that are only stacked, and may be
    removed again, are never held.
    """
    steps = _with_nests([step for step, _ in done], can_hold)
    if not can_hold or any(action.takes_off for action in actions):
        return steps
    parent_of = {action.connection.child: action.connection.parent for action in reversed(actions)}
    heads = {step.site.first for step in steps if step.site.in_hand}
    node = ""  # the graph node of the held part
    for index, (step, (_, action)) in enumerate(zip(steps, done, strict=True)):
        parent, last, held = action.connection.parent, steps[index - 1] if index else None, tuple[str, ...]()
        if step.site.in_hand:
            held = step.site.first
        elif step.kind == "adjust":
            held = _shifted(steps, index)
        elif last is None or step.by_hand or last.by_hand or step.source or last.kind != "fit":
            held = ()
        elif head := next((unit for unit in (last.held, last.grip) if unit in heads and parent in unit), None):
            held = head
        elif last.skill == "screw":
            held = last.held if step.skill == "screw" and parent in (node, parent_of.get(node)) else ()
        elif last.site is step.site:
            node = done[index - 1][1].connection.child
            family = (node, parent_of.get(node))
            held = last.grip if parent in family or parent_of.get(parent, "") == family[1] else ()
        steps[index] = replace(step, held=held, is_needed=step.site.in_hand)
    return steps


def _with_nests(steps: list[Step], can_hold: bool) -> list[Step]:
    """Moves a subassembly to a nest if no arm is free to hold it from its first step to its last."""
    nested = {}
    for site in {step.site for step in steps if step.site.in_hand}:
        own = [index for index, step in enumerate(steps) if site in (step.site, step.source)]
        last = steps[own[-1]]
        is_carried = (
            last.source is site and last.grip in (site.first, steps[own[-1] - 1].grip) and not last.site.in_hand
        )
        if not (can_hold and is_carried and own == list(range(own[0], own[-1] + 1))):
            nested[site] = site.first
    return in_nests(steps, nested)


def _shifted(steps: Sequence[Step], index: int) -> Unit:
    """Returns the unit that another step shifts together with this step's screw, or () if there is none."""
    shifts = (step for step in steps if step.skill == "shift" and step is not steps[index])
    return next((step.grip for step in shifts if steps[index].grip[0] in step.moves), ())
