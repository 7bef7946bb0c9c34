"""Turns a skill's waits into the gates of its stage, whose actions also check a precondition and a postcondition."""

from functools import partial

import numpy as np

from assembly_base.transforms import Array
from assembly_executive.job import Gate
from cad_assembly_planner.model.plan import Motion, RobotPlan, Skill, Wait


def gates_of(robots: RobotPlan, skill: Skill) -> dict[int, Gate] | None:
    """The wait of a skill's first action holds back the check of its precondition too."""
    if skill.waits is None:
        return None
    return {wait.action and wait.action + 1: _gate(robots, wait) for wait in skill.waits}


def _gate(robots: RobotPlan, wait: Wait) -> Gate:
    other = robots.skills[wait.skill]
    if wait.done == len(other.actions):
        return Gate(wait.skill, wait.done + 2)
    if not (wait.knot and isinstance(transfer := other.actions[wait.done], Motion)):
        return Gate(wait.skill, wait.done + 1)
    span = robots.cell.arms[other.arm].span
    return Gate(wait.skill, wait.done + 1, partial(_has_passed, transfer.trajectory.positions, wait.knot, span))


def _has_passed(knots: Array, knot: int, span: slice, positions: Array) -> bool:
    """The arm may still be half a step short of its nearest knot, so that must be a later one."""
    return bool(np.square(knots - positions[span]).sum(axis=1).argmin() > knot)
