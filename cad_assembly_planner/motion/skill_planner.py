"""Plans the skills of the steps in their order, and decides where each emptied arm waits."""

from dataclasses import replace

import numpy as np

from assembly_base.errors import listed
from assembly_base.progress import Progress
from cad_assembly_planner.geometry.orientations import orientation_name
from cad_assembly_planner.grasping.picking import Pick
from cad_assembly_planner.grasping.search import seated
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import Skill
from cad_assembly_planner.motion.kit_layout import KitLayout
from cad_assembly_planner.motion.motion_planner import MotionError, MotionPlanner, Parking
from cad_assembly_planner.motion.steps.arm_assignment import ArmAssignment, assign_arms
from cad_assembly_planner.motion.steps.delegation import delegated
from cad_assembly_planner.motion.steps.planned_step import PlannedStep
from cad_assembly_planner.motion.steps.step_planner import StepError
from cad_assembly_planner.tooling.kit import Parts


class BlockedStepError(Exception):
    """No motion was found for the step with this index, but another arm or the lack of a hold may give one."""

    def __init__(self, index: int, arm: Arm) -> None:
        self.index, self.arm = index, arm


class SkillPlanner:
    """An emptied arm goes straight to its next part, and waits above it while the other arm works.

    If a step then fails, the steps since are planned again with that arm at home, as the step planner has assumed.
    If it still fails and `may_retry`, `BlockedStepError` is raised. Otherwise, with `may_delegate`, the step is
    replaced in `planned_steps` by one for the operator.
    """

    def __init__(
        self, planned_steps: list[PlannedStep], layout: KitLayout, may_delegate: bool, may_retry: bool
    ) -> None:
        self._steps, self._layout, self._may_delegate = planned_steps, layout, may_delegate
        self._may_retry = may_retry
        self._assignments: list[ArmAssignment] = []
        self._shortcuts: dict[int, int] = {}  # for each release after which the arm is not at home, its next skill
        self._sent_home: set[int] = set()

    def plan(self, motion_planner: MotionPlanner, arms: int, progress: Progress) -> tuple[Skill, ...]:
        self._assignments = assign_arms([planned.step for planned in self._steps], arms)
        before = [motion_planner]  # each step
        while (index := len(before) - 1) < len(self._steps):
            progress("Planning motions", index, len(self._steps))
            try:
                before.append(self._plan_step(index, before[-1].branch()))
            except MotionError as error:
                del before[self._give_way(index, error) + 1 :]
        return tuple(before[-1].skills)

    def _give_way(self, index: int, error: MotionError) -> int:
        """Changes the plan after a step has failed, and returns the step from which to plan again."""
        step_of = [assignment.step for assignment in self._assignments]
        if culprits := [release for release, until in self._shortcuts.items() if step_of[until] >= index]:
            self._sent_home.update(culprits)
            again = step_of[min(culprits)]
            self._shortcuts = {release: until for release, until in self._shortcuts.items() if step_of[release] < again}
            return again
        planned = self._steps[index]
        if self._may_retry and not (planned.step.held and planned.step.is_needed):
            raise BlockedStepError(index, planned.taken[planned.step.grip].arm)
        self._steps[index] = delegated(planned, StepError(planned.step, error.reason, error.remedy), self._may_delegate)
        return index

    def _plan_step(self, index: int, motion_planner: MotionPlanner) -> MotionPlanner:
        planned = self._steps[index]
        step, site = planned.step, planned.after.sites[planned.step.site]
        if refill := self._layout.refills.get(index):
            _add_handling(motion_planner, refill, f"Refill the kit: lay {listed(refill)} in their nests.")
        if step.kind == "turn" and step.by_hand:
            text = f"Turn the product over, so that it lies {orientation_name(step.site.up)}, since {step.by_hand}."
            _add_handling(motion_planner, seated(step, site, step.moves), text)
        elif step.by_hand:
            onto = f" on {step.target!r}" if step.target else " at the workpiece"
            text = f"Fit {listed(step.moves)}{onto}. It is left to you since {step.by_hand}."
            motion_planner.by_hand(seated(step, site, step.moves), step.target, text)
        else:
            for number, assignment in enumerate(self._assignments):
                if assignment.step == index:
                    self._plan_skill(number, motion_planner)
        return motion_planner

    def _plan_skill(self, number: int, motion_planner: MotionPlanner) -> None:
        assignment = self._assignments[number]
        planned, unit = self._steps[assignment.step], assignment.unit
        step, hand = planned.step, planned.taken[unit]
        if assignment.kind == "grasp":
            *turn_over, pick = self._picks(assignment)
            if turn_over and turn_over[0].arm is not hand.arm:
                motion_planner.hand_over(turn_over[0], turn_over[1], pick)
                return
            if turn_over:
                motion_planner.take(turn_over[0])
                motion_planner.finish("grasp", hand.arm)
                motion_planner.put(turn_over[1], Parking())
            motion_planner.take(pick)
            if unit == step.held and pick.lift:
                motion_planner.transfer(hand.arm, hand.joints)
            motion_planner.finish("grasp", hand.arm)
        elif assignment.kind == "ram":
            motion_planner.ram(
                hand.arm, seated(step, planned.after.sites[step.site], step.moves), step.onto, step.target
            )
        elif assignment.kind != "release":
            _plan_move(assignment, planned, motion_planner)
        elif step.kind == "remove":
            motion_planner.put(self._layout.picks[assignment.step, unit][0], self._parking(number, hand.arm))
        elif planned.press:
            motion_planner.release(hand.arm, planned.retreats[unit], Parking())
            parking = self._parking(number, hand.arm)
            motion_planner.press(hand.arm, planned.press, step.moves, step.target, step.onto, parking)
        else:
            retreat = planned.retreats.get(unit) or self._steps[assignment.step + 1].dropped[unit]
            motion_planner.release(hand.arm, retreat, self._parking(number, hand.arm))

    def _picks(self, grasp: ArmAssignment) -> list[Pick]:
        hand = self._steps[grasp.step].taken[grasp.unit]
        return [*hand.giving, hand.pick] if hand.pick else self._layout.picks[grasp.step, grasp.unit]

    def _parking(self, release: int, arm: Arm) -> Parking:
        """Both arms are at home while the operator or the press works, before a stage's handover, and at the end."""
        first = self._assignments[release].step
        for number, later in enumerate(self._assignments[release + 1 :], release + 1):
            planned, is_refilled = self._steps[later.step], later.step > first and later.step in self._layout.refills
            if release in self._sent_home or planned.step.by_hand or is_refilled or later.kind == "ram":
                break
            if (hand := planned.taken[later.unit]).giving and later.kind == "grasp":
                break
            if hand.arm is not arm:
                continue
            self._shortcuts[release], pick = number, self._picks(later)[0]
            # A screw or a part that is already fitted lies close to where the other arm works.
            between = {assignment.kind for assignment in self._assignments[release + 1 : number]}
            if pick.arm is not arm:  # it will be handed over
                return Parking(arm.home)
            if (between and hand.pick) or (between - {"release"} and pick.grasp.driver):
                return Parking(arm.home, tool=pick.grasp.driver)
            return (
                Parking()
                if number == release + 1
                else Parking(pick.approach.joints[-1], pick.grasp.opening, pick.grasp.driver)
            )
        return Parking(arm.home)


def _add_handling(motion_planner: MotionPlanner, parts: Parts, text: str) -> None:
    motion_planner.by_hand(parts, None, text)
    motion_planner.skills[-1] = replace(motion_planner.skills[-1], is_handling=True)


def _plan_move(assignment: ArmAssignment, planned: PlannedStep, motion_planner: MotionPlanner) -> None:
    step, hand, line = planned.step, planned.taken[assignment.unit], planned.line
    arm, site = hand.arm, planned.after.sites[step.site]
    motion_planner.change_load(arm, step.moves)
    if line and step.kind in ("fit", "turn"):
        motion_planner.transfer(arm, line.joints[-1], site[:3, :3] @ step.path.direction)
        motion_planner.mate(arm, line.reversed(), step.target, step.onto)
    if hand.grasp.driver:
        is_final = step.target is not None and np.allclose(
            step.offset(step.moves[0]), step.offset(step.target), atol=1e-7
        )
        motion_planner.drive(arm, step.path.segments[0].reversed().moved(site), is_final and step.skill == "screw")
    motion_planner.strokes(arm, planned.strokes, step.target, step.onto)
    if line and step.kind == "remove":
        motion_planner.line(arm, line, clears=step.onto)
    if step.kind != "remove":
        motion_planner.finish(
            assignment.kind, arm, step.target, mates=() if planned.press or step.ram_stroke else step.mates
        )
    elif planned.strokes:
        motion_planner.finish(assignment.kind, arm)
