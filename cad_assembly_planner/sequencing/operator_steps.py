"""Hands steps of a sequence to the operator, with all the steps that cannot be parted from them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from assembly_base.errors import listed
from cad_assembly_planner.model.reason import Obstacle, Reason
from cad_assembly_planner.model.step import Step, in_nests


def with_manual_steps(steps: Sequence[Step], reason_for: Callable[[Step], str]) -> list[Step]:
    """Returns the steps with each one that has a reason given to the operator."""
    found = list(steps)
    for index, step in enumerate(steps):
        if reason := step.by_hand or reason_for(step):
            found = for_operator(found, index, reason)
    return found


def for_operator(steps: Sequence[Step], index: int, reason: str) -> list[Step]:
    """Gives a step to the operator.

    The arms are parked while the operator works, so they hold nothing, and no subassembly stays in a gripper. Where a
    part must be held from one step to the next, the operator holds it, and so does all of those steps.
    """
    sites = [site for site in (steps[index].site, steps[index].source) if site and site.in_hand]
    found = in_nests(steps, {site: site.first for site in sites}) if sites else list(steps)
    first = last = index
    while first > 0 and _needs_hold(found[first]) and found[first - 1].site is found[first].site:
        first -= 1
    while last + 1 < len(found) and _needs_hold(found[last + 1]) and found[last + 1].site is found[last].site:
        last += 1
    for number in range(first, last + 1):
        step = found[number]
        why = reason if number == index else step.by_hand or holding_reason(step)
        found[number] = replace(step, by_hand=why, held=step.held if _needs_hold(step) else ())
    moved = {step.grip for step in found[first : last + 1]}
    return [replace(step, held=()) if step.held in moved and not step.is_needed else step for step in found]


def holding_reason(step: Step) -> str:
    if _needs_hold(step):
        return Reason(Obstacle.HOLD, f"you are holding {listed(step.held[:3])} meanwhile")
    return Reason(Obstacle.HOLD, "you must hold it during the next step")


def _needs_hold(step: Step) -> bool:
    return bool(step.held) and step.is_needed
