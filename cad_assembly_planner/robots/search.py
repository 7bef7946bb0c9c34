"""Steps that the robots can carry out: another order, another orientation, and at last the operator's help."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.cell import Cell
from cad_assembly_planner.drafts import Draft, Source
from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.plan import RobotPlan
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.robots.choreography import choreograph
from cad_assembly_planner.robots.grasping import Grasping
from cad_assembly_planner.robots.placing import Placing, StepError
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.robots.sites import workpiece_pose
from cad_assembly_planner.step import Site, Step, in_nests

ORDERS_TRIED = 6  # for each source
# Where the order is fixed, the workpiece is turned by quarters, or raised on a fixture by metres.
STANCES = ((0, 0.0), (0, 0.1), (1, 0.0), (1, 0.1), (2, 0.1), (3, 0.1))
MAX_OPERATOR_SHARE = 0.5  # of the units; beyond this the cell does not suit the product


def plan_for_robots(
    assembly: Assembly, layout: Layout, sources: Sequence[Source], cell: Cell, progress: Progress
) -> tuple[Draft, RobotPlan]:
    scene = Scene(cell, layout.solids)
    grasping, by_hand = Grasping(scene), _too_heavy(assembly, cell)

    @cache
    def trial_of(site: Site, is_searched: bool, stance: tuple[int, float]) -> _Trial:
        return _Trial(Placing(scene, grasping, site, workpiece_pose(scene, site, *stance), is_searched), by_hand)

    attempts = [(source, stance) for source in sources for stance in STANCES[: 1 if source.is_searched else None]]
    first_failure: StepError | None = None
    put_off: list[tuple[int, Draft, _Trial]] = []  # with the number of units that they leave to the operator

    def carried_out(draft: Draft, trial: _Trial) -> tuple[Draft, RobotPlan] | None:
        try:
            return draft, choreograph(assembly, draft.steps, trial.placing, progress)
        except StepError as error:
            trial.failures.append(error)
            return None

    while True:
        trials = [trial_of(source.site, source.is_searched, stance) for source, stance in attempts]
        for (source, _), trial in zip(attempts, trials, strict=True):
            for _ in range(ORDERS_TRIED if source.is_searched else 1):
                if (draft := source.draft(trial.accepts)) is None:
                    break
                steps, manual = _with_operator(draft.steps, by_hand)
                holds = cell.place_and_hold and source.is_searched and len(cell.arms) > 1
                draft = replace(draft, steps=_each_held(steps) if holds else steps)
                if manual > len(by_hand):
                    put_off.append((manual, draft, trial))
                    break
                if found := carried_out(draft, trial):
                    return found
        failure = _first_failure(trials)
        is_last = failure is None or not _operator_may_take(failure.step, by_hand, assembly)
        put_off.sort(key=lambda entry: entry[0])
        while put_off and (is_last or put_off[0][0] <= len(by_hand) + 1):
            if found := carried_out(*put_off.pop(0)[1:]):
                return found
        failure = failure or _first_failure(trials)
        first_failure = first_failure or failure
        if failure is None or not _operator_may_take(failure.step, by_hand, assembly):
            break
        by_hand[failure.step.grip] = f"it {failure.reason.partition('. ')[0].rstrip('.')}"
        for trial in trials:
            trial.forget(failure.step.grip)
    if first_failure:
        raise NoPlanError(str(first_failure), first_failure.step.grip)
    raise NoPlanError("no order was found that suits the arms. Give an order, or plan without a cell.")


def _first_failure(trials: Sequence["_Trial"]) -> StepError | None:
    return next(filter(None, (trial.first_failure() for trial in trials)), None)


def _operator_may_take(step: Step, by_hand: dict[Unit, str], assembly: Assembly) -> bool:
    has_room = len(by_hand) + 1 <= MAX_OPERATOR_SHARE * len(assembly.units)
    return step.kind == "fit" and step.grip not in by_hand and has_room


def _too_heavy(assembly: Assembly, cell: Cell) -> dict[Unit, str]:
    """With the reason. A grounded part is never lifted."""
    payload, heavy = max(arm.payload for arm in cell.arms.values()), {}
    for unit in (unit for unit in assembly.units if set(unit).isdisjoint(assembly.grounded)):
        if (mass := assembly.mass(unit)) > payload:
            heavy[unit] = f"it weighs {mass:.3g} kg, and the arms lift {payload:g} kg"
    if len(heavy) > MAX_OPERATOR_SHARE * len(assembly.units):
        unit, reason = next(iter(heavy.items()))
        raise NoPlanError(f"{listed(unit)}{reason.removeprefix('it')}. Check the units and the parts' density.", unit)
    return heavy


def _with_operator(steps: Sequence[Step], by_hand: dict[Unit, str]) -> tuple[list[Step], int]:
    """The arms are parked while the operator works, so the operator also takes over what they would hold.

    A subassembly on which the operator works lies in a nest, and not in a gripper. Also returns how many units are
    then the operator's.
    """
    manual, known = dict(by_hand), 0
    while len(manual) > known:
        known = len(manual)
        sites = [step.site for step in steps if manual.keys() & {step.grip, step.held}]
        sites += [step.source for step in steps if step.source and step.grip in manual]
        steps = in_nests(steps, {site: site.first for site in sites if site.in_hand})
        for step in (step for step in steps if step.is_needed and manual.keys() & {step.grip, step.held}):
            manual.setdefault(step.held, "it must be held for the next step by hand")
            manual.setdefault(step.grip, f"it goes on while {listed(step.held)} is held by hand")
    return [
        replace(step, held=(), is_needed=False, by_hand=manual.get(step.grip, step.by_hand))
        if manual.keys() & {step.grip, step.held}
        else step
        for step in steps
    ], len(manual)


def _each_held(steps: list[Step]) -> list[Step]:
    """Each part stays in its gripper while the next goes on."""
    return steps[:1] + [
        replace(step, held=last.grip)
        if last.site is step.site and not (step.held or step.by_hand or last.by_hand)
        else step
        for last, step in pairwise(steps)
    ]


class _Trial:
    """What has been learnt about one orientation."""

    def __init__(self, placing: Placing, by_hand: dict[Unit, str]) -> None:
        self.placing, self._by_hand = placing, by_hand
        self.failures: list[StepError] = []
        self._ungraspable: list[Step] = []

    def accepts(self, step: Step) -> bool:
        if step.grip in self._by_hand:
            return True
        if any(_covers(known, step) for known in (*(failure.step for failure in self.failures), *self._ungraspable)):
            return False
        if not self.placing.has_grasp(step):
            self._ungraspable.append(replace(step, held=(), is_needed=False))
            return False
        return True

    def first_failure(self) -> StepError | None:
        if self.failures or not self._ungraspable:
            return next(iter(self.failures), None)
        return self.placing.failure(min(self._ungraspable, key=lambda step: len(step.onto)))

    def forget(self, unit: Unit) -> None:
        self.failures = []
        self._ungraspable = [step for step in self._ungraspable if step.grip != unit]


def _covers(failed: Step, step: Step) -> bool:
    """More parts in the way, or a hold on top, cannot help."""
    same = failed.moves == step.moves and np.array_equal(failed.way.direction, step.way.direction)
    return same and failed.onto <= step.onto and (not failed.is_needed or failed.held == step.held)
