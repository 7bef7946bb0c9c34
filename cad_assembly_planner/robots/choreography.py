"""From steps to the skills and motions of the arms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.errors import listed
from cad_assembly_planner.interpretation import Order, interpret
from cad_assembly_planner.plan import RobotPlan
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.robots.delegation import delegated
from cad_assembly_planner.robots.grasping import seated
from cad_assembly_planner.robots.kit import FINGER_ROOM, Kit, Parts
from cad_assembly_planner.robots.kit_layout import lay_out
from cad_assembly_planner.robots.overlap import with_early_grasps
from cad_assembly_planner.robots.placing import Placement, Placing, StepError
from cad_assembly_planner.robots.reaching import Pick
from cad_assembly_planner.robots.rehearsal import MotionError, Rehearsal
from cad_assembly_planner.robots.sites import outline
from cad_assembly_planner.sequencing.orientations import orientation_name
from cad_assembly_planner.step import Step
from etasl_py_controller.transforms import invert


def choreograph(
    assembly: Assembly, steps: Sequence[Step], placing: Placing, progress: Progress, may_delegate: bool = False
) -> tuple[RobotPlan, list[Placement]]:
    """Raises `StepError`. If it `may_delegate`, a step that fails and that no other depends on is the operator's."""
    scene, lying = placing.scene, _lying(assembly, steps, placing)
    placements = placing.place(steps, lying, progress)
    sites = placements[-1].after.sites if placements else {placing.workpiece: placing.world}
    standing: Parts = dict.fromkeys(placing.workpiece.first, placing.world)
    taken = [outline(scene.points({name: at}), FINGER_ROOM) for name, at in lying.items() if name in scene.solids]
    taken += [placing.footprint(site, at) for site, at in sites.items() if not site.in_hand]
    kit = Kit(scene, placing.grasping, taken)
    for site, at in sites.items():
        if not site.in_hand and (own := [step for step in steps if step.site is site]):
            standing |= seated(own[0], at, site.first)
            kit.nests += [seated(own[0], at, unit) for unit in assembly.units if unit[0] in site.first]
    layout = lay_out(assembly, placements, placing, kit, lying, progress, may_delegate)
    start = layout.start | lying | standing
    rehearsal = Rehearsal(scene, assembly.parts, start, scene.cell.home)
    orders = interpret([placement.step for placement in placements], len(scene.cell.arms))
    for index, own_orders in groupby(orders, key=lambda order: order.step):
        progress("Planning motions", index, len(steps))
        if refill := layout.refills.get(index):
            _handle(rehearsal, refill, f"Refill the kit: lay {listed(refill)} in their nests.")
        before = rehearsal.branch()
        try:
            for order in own_orders:
                _rehearse(order, placements, layout.picks, rehearsal)
        except MotionError as error:
            placements[index] = delegated(placements[index], StepError(steps[index], str(error)), may_delegate)
            _rehearse(Order("operator", None, steps[index].grip, index), placements, {}, rehearsal := before)

    def posed(parts: Mapping[str, np.ndarray]) -> Parts:
        return {name: at @ assembly.parts[name].pose for name, at in parts.items()}

    skills = with_early_grasps(rehearsal.skills, scene, assembly.parts)
    nests = (*kit.nests, *({name: lying[name] for name in unit} for unit in assembly.units if unit[0] in lying))
    kit_poses = posed({name: start[name] for name in assembly.parts})
    return RobotPlan(scene.cell, placing.world, kit_poses, skills, tuple(map(posed, nests))), placements


def _handle(rehearsal: Rehearsal, parts: Parts, text: str) -> None:
    rehearsal.by_hand(parts, None, text)
    rehearsal.skills[-1] = replace(rehearsal.skills[-1], is_handling=True)


def _lying(assembly: Assembly, steps: Sequence[Step], placing: Placing) -> Parts:
    """The displacements of the units with a start pose. One part's says where its whole unit lies."""
    lying: Parts = {}
    standing = {name for step in steps if not step.site.in_hand for name in step.site.first}
    for unit in assembly.units:
        part = next((assembly.parts[name] for name in unit if assembly.parts[name].start is not None), None)
        step = next((step for step in steps if unit[0] in step.moves or unit[0] in step.held), None)
        if part and part.start is not None and step and unit[0] not in standing:
            lying |= seated(step, part.start @ invert(step.offset(part.name) @ part.pose), unit)
    return lying


def _rehearse(
    order: Order, placements: Sequence[Placement], picks: Mapping[tuple[int, Unit], list[Pick]], rehearsal: Rehearsal
) -> None:
    placement, unit = placements[order.step], order.unit
    step = placement.step
    if step.kind == "turn":
        text = f"Turn the product over, so that it lies {orientation_name(step.site.up)}, since {step.by_hand}."
        _handle(rehearsal, seated(step, placement.after.sites[step.site], step.moves), text)
        return
    if order.kind == "operator":
        onto = f" on {step.target!r}" if step.target else " at the workpiece"
        text = f"Fit {listed(step.moves)}{onto}. It is left to you since {step.by_hand}."
        rehearsal.by_hand(seated(step, placement.after.sites[step.site], step.moves), step.target, text)
        return
    hand = placement.taken[unit]
    if order.kind == "grasp":
        *turn_over, pick = [hand.pick] if hand.pick else picks[order.step, unit]
        if turn_over:
            rehearsal.take(turn_over[0])
            rehearsal.finish("grasp", hand.arm)
            rehearsal.put(turn_over[1])
        rehearsal.take(pick)
        if unit == step.held and pick.lift:
            rehearsal.transfer(hand.arm, hand.joints)
        rehearsal.finish("grasp", hand.arm)
    elif order.kind != "release":
        _move(order, placement, rehearsal)
    elif step.kind == "remove":
        rehearsal.put(picks[order.step, unit][0])
    elif placement.press:
        rehearsal.release(hand.arm, placement.retreats[unit], goes_home=False)
        rehearsal.press(hand.arm, placement.press, step.moves, step.target, step.onto)
    else:
        rehearsal.release(hand.arm, placement.retreats.get(unit) or placements[order.step + 1].dropped[unit])


def _move(order: Order, placement: Placement, rehearsal: Rehearsal) -> None:
    step, hand, line = placement.step, placement.taken[order.unit], placement.line
    arm, site = hand.arm, placement.after.sites[step.site]
    rehearsal.takes_along(arm, step.moves)
    if line and step.kind == "fit":
        rehearsal.transfer(arm, line.joints[-1], site[:3, :3] @ step.way.direction)
        rehearsal.mate(arm, line.reversed(), step.target, step.onto)
    rehearsal.strokes(arm, placement.strokes, step.target, step.onto)
    if line and step.kind == "remove":
        rehearsal.line(arm, line, clears=step.onto)
    if step.kind != "remove":
        rehearsal.finish(order.kind, arm, step.target, mates=() if placement.press else step.mates)
    elif placement.strokes:
        rehearsal.finish(order.kind, arm)
