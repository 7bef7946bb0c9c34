"""Steps as the skills of one or two arms."""

from collections.abc import Sequence
from dataclasses import dataclass

from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import Step


@dataclass(frozen=True)
class ArmAssignment:
    """One skill, for the arm with this index, as part of the step with that index."""

    kind: str
    arm: int | None
    unit: Unit
    step: int


def kept_after(steps: Sequence[Step], index: int) -> set[Unit]:
    """What must stay in a gripper after a step, since the next one holds or moves it."""
    following = steps[index + 1] if index + 1 < len(steps) else None
    if following is None or following.by_hand or "remove" in (steps[index].kind, following.kind):
        return set()
    return {following.held, following.grip} & {steps[index].held, steps[index].grip} - {()}


def assign_arms(steps: Sequence[Step], arms: int = 2) -> list[ArmAssignment]:
    """The first free arm does the work. An arm that takes a part only to hold it is the last free one."""
    hands: dict[Unit, int] = {}
    orders = []
    for index, step in enumerate(steps):
        if step.by_hand:
            orders.append(ArmAssignment("operator", None, step.grip, index))
            continue
        for unit, choice in ((step.held, max), (step.grip, min)):
            if unit and unit not in hands:
                hands[unit] = choice(set(range(arms)) - set(hands.values()))
                orders.append(ArmAssignment("grasp", hands[unit], unit, index))
        orders.append(ArmAssignment(step.skill, hands[step.grip], step.grip, index))
        for unit in (step.held, step.grip):
            if unit and unit not in kept_after(steps, index):
                orders.append(ArmAssignment("release", hands.pop(unit), unit, index))
    return orders
