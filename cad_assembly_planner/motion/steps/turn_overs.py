"""Chooses the turn-overs that the robots should try. The step planner then looks for a grasp or a handover."""

from collections.abc import Sequence
from dataclasses import replace

from assembly_base.errors import listed
from cad_assembly_planner.model.reason import Obstacle, Reason, obstacle_of
from cad_assembly_planner.model.step import Step
from cad_assembly_planner.motion.steps.feasibility import Feasibility
from cad_assembly_planner.sequencing.by_joints.disassembler import TURN_OVER
from cad_assembly_planner.sequencing.disassembly.product import Product


def with_robot_turns(steps: Sequence[Step], product: Product, robots: Feasibility) -> list[Step]:
    """Returns the steps with each turn-over given to the robots, or with the reason why it is the operator's.

    Where the operator does all the work before and after a turn-over, the robots would gain nothing by it.
    """
    worked_at = {step.site for step in steps if step.kind != "turn" and not step.by_hand}
    found = list(steps)
    for index, step in enumerate(steps):
        if step.kind == "turn" and not worked_at.isdisjoint((step.site, step.source)):
            reason = _insecure(step, product) or robots.unfit_to_turn(step)
            found[index] = replace(step, by_hand=reason and turn_reason(reason))
    return found


def turn_reason(reason: str) -> str:
    """Returns why the operator turns a stage over, given why the robots do not."""
    return Reason(obstacle_of(reason), f"{TURN_OVER}, and {reason}")


def is_robot_turn(step: Step) -> bool:
    return step.kind == "turn" and not step.by_hand


def _insecure(step: Step, product: Product) -> str:
    """An arm may tilt its load any way in a transfer, so each part must be joined to the base or be captive."""
    if flexible := [name for name in step.moves if name not in product.solids]:
        return Reason(Obstacle.FLEXIBLE, f"{listed(flexible[:3])} could slip in a robot's hand")
    units, path_finder = list(dict.fromkeys(product.unit_of[name] for name in step.moves)), product.path_finder
    for body in product.bonds.bodies([step.site.base, *units], set(units))[1:]:
        loose = tuple(name for unit in body for name in unit)
        others = frozenset(step.moves).difference(loose)
        if any(path_finder.is_free(loose, others, path) for path in path_finder.paths(loose, others)):
            return Reason(Obstacle.HOLD, f"{listed(loose[:3])} could fall out in a robot's hand")
    return ""
