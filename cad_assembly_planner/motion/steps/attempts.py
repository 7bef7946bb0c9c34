"""Plans one attempt at a step: the joint paths at the assembly site, for one arm and one grasp."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from assembly_base.transforms import Array, invert
from cad_assembly_planner.grasping.grasp import Grasp
from cad_assembly_planner.grasping.picking import BRANCHES, SceneState
from cad_assembly_planner.grasping.search import GraspSearch, seated, step_key
from cad_assembly_planner.grasping.strokes import Regrasps, Stroke, StrokePlanner
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.step import Step
from cad_assembly_planner.motion.handover import handover_to_grasp
from cad_assembly_planner.motion.steps.planned_step import CellState, HeldUnit
from cad_assembly_planner.scene.collision_checks import Load, Scene
from cad_assembly_planner.scene.lines import Line

OVER_FIXTURE = 0.04  # m from which the first unit is lowered, so that it comes in over its fixture's walls
GRASPS_IN_TURN = 4  # failed grasps of one arm, before the other arm is tried
HANDOVERS_TRIED = 4  # grasps of the arm that takes over
COMPARED = 4  # attempts at most, of which the quickest is taken
# Rough costs in seconds, by which attempts are compared.
RADIAN_COST, REGRASP_COST, SAME_ARM_COST, LATER_GRASP_COST, SHUNNED_COST = 0.9, 2.0, 1.5, 0.2, 100.0
METRE_COST = 12.0  # of an insertion that begins farther out than the part needs, for the gripper's sake
QUICK_ENOUGH = 1.6

Attempt = tuple[HeldUnit, Line | None, list[Stroke]]


class AttemptPlanner:
    def __init__(self, scene: Scene, grasp_search: GraspSearch) -> None:
        self._scene, self._regrasps = scene, Regrasps(grasp_search)
        self._grasp_search = grasp_search
        self._attempted: dict[Hashable, Attempt | None] = {}

    def attempts(
        self, step: Step, state: CellState, arm: Arm, grasps: Iterator[Grasp] | list[Grasp], hand: HeldUnit | None
    ) -> Iterator[Attempt | None]:
        """Yields one attempt for each grasp. Results are cached by the cell's state."""
        around = state.around(self._scene, but=step.grip)
        placed = frozenset((name, at.tobytes()) for name, at in state.placed.items() if name in self._scene.solids)
        setting = (step_key(step, state.sites[step.site]), step.source, placed, around.positions.tobytes(), arm, hand)
        for grasp in grasps:
            if (setting, grasp) not in self._attempted:
                self._attempted[setting, grasp] = self._attempt(step, state.sites[step.site], around, arm, grasp, hand)
            yield self._attempted[setting, grasp]

    def handed_over(self, step: Step, state: CellState, arm: Arm, grasps: Iterator[Grasp]) -> Iterator[Attempt | None]:
        """Yields one attempt for each grasp, in which the other arm fetches the parts and offers them."""
        around = state.around(self._scene)
        attempts = filter(None, self.attempts(replace(step, source=None), state, arm, grasps, None))
        for hand, line, strokes in islice(attempts, HANDOVERS_TRIED):
            near = (arm.home + hand.joints) / 2
            picks = handover_to_grasp(around, self._grasp_search, step.moves, arm, hand.grasp, near)
            yield (replace(hand, pick=picks[-1], giving=tuple(picks[:-1])), line, strokes) if picks else None

    def _attempt(
        self, step: Step, site: Array, around: SceneState, arm: Arm, grasp: Grasp, hand: HeldUnit | None
    ) -> Attempt | None:
        kinematics, path, is_removal = self._scene.kinematics[arm], step.path, step.kind == "remove"
        direction, begin = site[:3, :3] @ path.direction, site if is_removal else site @ path.exit
        outside = {name: begin @ invert(site) @ at for name, at in seated(step, site, step.moves).items()}
        segments = [
            segment.moved(site)
            for segment in (path.segments if is_removal else [segment.reversed() for segment in path.segments[::-1]])
        ]
        tool = outside[grasp.part] @ grasp.assembly_from_tool
        load, near = Load.of(outside, tool, direction, step.onto), arm.home.copy()
        near[-1] -= np.clip(sum(segment.turn @ tool[:3, :3] @ kinematics.spin for segment in segments) / 2, -4.7, 4.7)
        arrives = step.kind in ("fit", "turn")
        if not arrives:
            pick = None if hand else around.pick(arm, grasp, step.moves, near, lifts=False)
            starts = [hand.joints] if hand else [pick.approach.joints[0]] if pick else []
        else:
            pick, starts = None, list(kinematics.solve(tool, near)[:BRANCHES])
        for start in starts:
            line = None
            if arrives:
                travel = step.travel if step.onto else max(step.travel, OVER_FIXTURE)
                line = around.exit_line(arm, start, direction, travel, grasp.width, load)
                if line is None:
                    continue
            if (strokes := StrokePlanner(self._regrasps, around, arm, grasp, load).along(segments, start)) is None:
                continue
            if (
                is_removal
                and (line := self._removal_line(step, around, arm, grasp, load, start, strokes, direction)) is None
            ):
                continue
            if step.source and not hand and not (pick := around.pick(arm, grasp, step.moves, (arm.home + start) / 2)):
                return None
            return hand or HeldUnit(arm, grasp, start, pick), line, strokes
        return None

    def _removal_line(
        self,
        step: Step,
        around: SceneState,
        arm: Arm,
        grasp: Grasp,
        load: Load,
        start: Array,
        strokes: list[Stroke],
        direction: Array,
    ) -> Line | None:
        if strokes:
            start, turned = strokes[-1].line.joints[-1], strokes[-1].grasp
            regripped = invert(turned.assembly_from_tool) @ grasp.assembly_from_tool
            load = replace(load, parts={name: regripped @ offset for name, offset in load.parts.items()})
        return around.exit_line(arm, start, direction, step.travel, grasp.width, load)


def regrasps(strokes: Sequence[Stroke]) -> int:
    return sum(stroke.opening is not None for stroke in strokes)


def quickest_first(
    step: Step, attempts: Iterator[Attempt], last_arm: Arm | None, shunned: Arm | None
) -> Iterator[Attempt]:
    """Looks at further attempts while all so far are slow: far from home, with a long way in, or with many regrasps."""
    costs: list[tuple[float, Attempt]] = []
    for rank, attempt in enumerate(islice(attempts, COMPARED)):
        hand, line, strokes = attempt
        cost = RADIAN_COST * np.abs(hand.joints - hand.arm.home)[:-1].max() + REGRASP_COST * max(
            regrasps(strokes) - 1, 0
        )
        cost += METRE_COST * max(line.length - step.travel - OVER_FIXTURE, 0.0) if line else 0.0
        cost += SHUNNED_COST * (hand.arm is shunned)
        costs.append((cost + SAME_ARM_COST * (hand.arm is last_arm) + LATER_GRASP_COST * rank, attempt))
        if cost < QUICK_ENOUGH:
            break
    yield from (attempt for _, attempt in sorted(costs, key=lambda entry: entry[0]))
    yield from attempts


def round_robin(attempts_by_arm: list[Iterator[Attempt | None]]) -> Iterator[Attempt]:
    """Yields the successful attempts of the arms in round-robin order."""
    while attempts_by_arm:
        tried, (first, *attempts_by_arm) = 0, attempts_by_arm
        for attempt in islice(first, GRASPS_IN_TURN):
            tried += 1
            if attempt:
                yield attempt
                break
        if tried:
            attempts_by_arm.append(first)
