"""Splits assembly steps into skills, and assigns each skill to one of the arms."""

from collections.abc import Sequence
from dataclasses import dataclass

from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import Step


@dataclass(frozen=True)
class ArmAssignment:
    """One skill. `arm` is the index of the arm that does it, and `step` the index of the step that it belongs to."""

    kind: str
    arm: int | None
    unit: Unit
    step: int


def kept_after(steps: Sequence[Step], index: int) -> set[Unit]:
    """Returns the units that must stay in a gripper after a step, because the next step holds or moves them."""
    next_step = steps[index + 1] if index + 1 < len(steps) else None
    if next_step is None or next_step.by_hand or "remove" in (steps[index].kind, next_step.kind):
        return set()
    if steps[index].ram_stroke:
        return set()
    return {next_step.held, next_step.grip} & {steps[index].held, steps[index].grip} - {()}


def assign_arms(steps: Sequence[Step], arms: int = 2) -> list[ArmAssignment]:
    """The first free arm moves the part. A part that is only held goes to the last free arm."""
    arm_of: dict[Unit, int] = {}
    assignments = []
    for index, step in enumerate(steps):
        if step.by_hand:
            assignments.append(ArmAssignment("operator", None, step.grip, index))
            continue
        for unit, choice in ((step.held, max), (step.grip, min)):
            if unit and unit not in arm_of:
                arm_of[unit] = choice(set(range(arms)) - set(arm_of.values()))
                assignments.append(ArmAssignment("grasp", arm_of[unit], unit, index))
        assignments.append(ArmAssignment(step.skill, arm_of[step.grip], step.grip, index))
        for unit in (step.held, step.grip):
            if unit and unit not in kept_after(steps, index):
                assignments.append(ArmAssignment("release", arm_of.pop(unit), unit, index))
        if step.ram_stroke:
            assignments.append(ArmAssignment("ram", assignments[-1].arm, step.grip, index))
    return assignments
