"""Steps that the robots can carry out: another order, another orientation, and at last the operator's help."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.cell import Cell
from cad_assembly_planner.drafts import SMALL_PRODUCT, Draft, GeometricOrders, Source
from cad_assembly_planner.errors import NoPlanError
from cad_assembly_planner.plan import RobotPlan
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.robots.choreography import choreograph
from cad_assembly_planner.robots.delegation import reason_of
from cad_assembly_planner.robots.feasibility import Feasibility
from cad_assembly_planner.robots.placing import StepError
from cad_assembly_planner.sequencing.product import Freedom
from cad_assembly_planner.step import Step, in_nests

ORDERS_TRIED = 6  # whole orders whose motions are planned, before the operator is asked
FAILURES_PER_UNIT = 4  # of single steps, before the search with backtracking gives way to the greedy one
# Where the order is fixed, the workpiece is turned by quarters, or raised on a fixture by metres.
STANCES = ((0, 0.0), (0, 0.1), (1, 0.0), (1, 0.1), (2, 0.1), (3, 0.1))


def plan_for_robots(
    assembly: Assembly,
    freedom: Freedom,
    sources: Sequence[Source],
    geometric: GeometricOrders | None,
    cell: Cell,
    progress: Progress,
) -> tuple[Draft, RobotPlan]:
    """The `sources` are tried first, for an order that needs no operator. `geometric` gives an order in any case."""
    # Where mates give the order, a belt may be slack or elsewhere until its last snapshot, so its mesh says little.
    is_fixed = bool(sources) and not sources[0].is_searched
    search = _Search(assembly, Feasibility(assembly, freedom, cell, avoids_flexible=not is_fixed), cell, progress)
    if is_fixed:
        return search.in_fixed_order(sources[0])
    if (geometric is None or len(assembly.units) <= SMALL_PRODUCT) and (found := search.by_robots_alone(sources)):
        return found
    return search.with_operator(geometric.greedy(search.robots) if geometric else search.least_refused(sources))


class _Search:
    def __init__(self, assembly: Assembly, robots: Feasibility, cell: Cell, progress: Progress) -> None:
        self._assembly, self.robots, self._cell, self._progress = assembly, robots, cell, progress

    def by_robots_alone(self, sources: Sequence[Source]) -> tuple[Draft, RobotPlan] | None:
        """An order that stands is never given up for one that falls, however well that suits the arms."""
        robots, tries = self.robots, 0
        budget = robots.failures + FAILURES_PER_UNIT * len(self._assembly.units)
        stable = [source for source in sources if source.is_stable and source.draft(lambda _: True)]
        for source in stable or sources:
            robots.place(source.site)
            while tries < ORDERS_TRIED and (
                draft := source.draft(lambda s: robots.failures < budget and robots.can(s))
            ):
                tries += 1
                try:
                    return self._carried_out(draft)
                except StepError as error:
                    if not robots.forbid(error):
                        break
        return None

    def in_fixed_order(self, source: Source) -> tuple[Draft, RobotPlan]:
        """The workpiece stands where the arms can do most."""
        draft = source.draft(lambda _: True)
        assert draft is not None
        for step in draft.steps:
            if reason := self.robots.unfit_for_any_arm(step):
                draft = _for_operator(draft, step, reason)
        reached = []
        for stance in STANCES:
            self.robots.place(source.site, *stance)
            try:
                return self._carried_out(draft, take_turns=False)
            except StepError as error:
                reached.append(draft.steps.index(_failed(draft, error)))
        self.robots.place(source.site, *STANCES[reached.index(max(reached))])
        return self.with_operator(draft, take_turns=False)

    def least_refused(self, sources: Sequence[Source]) -> Draft:
        """Of the drafts of a given order, the one with the fewest steps that no arm can do."""
        drafts = [(source.is_stable, draft) for source in sources if (draft := source.draft(lambda _: True))]
        for _, draft in drafts:
            self.robots.place(draft.site)
        return min(drafts, key=lambda each: (not each[0], sum(not self.robots.can(s) for s in each[1].steps)))[1]

    def with_operator(self, draft: Draft, take_turns: bool = True) -> tuple[Draft, RobotPlan]:
        """Each step that fails loses its hold, if it has one, and else goes to the operator."""
        while True:
            try:
                return self._carried_out(draft, take_turns, may_delegate=True)
            except StepError as error:
                step = _failed(draft, error)
                if step.by_hand or step.kind == "remove":
                    raise NoPlanError(str(error), step.grip) from None
                if step.held and step.is_needed and not step.site.in_hand:
                    draft = _without_holds(draft, step)
                else:
                    draft = _for_operator(draft, step, reason_of(error))

    def _carried_out(
        self, draft: Draft, take_turns: bool = True, may_delegate: bool = False
    ) -> tuple[Draft, RobotPlan]:
        holds = self._cell.place_and_hold and take_turns and len(self._cell.arms) > 1
        steps, placing = _each_held(draft.steps) if holds else draft.steps, self.robots.placing(draft, take_turns)
        robots, placements = choreograph(self._assembly, steps, placing, self._progress, may_delegate)
        poses = placements[-1].after.sites if placements else {}
        return replace(draft, steps=[placement.step for placement in placements], poses=poses), robots


def _failed(draft: Draft, error: StepError) -> Step:
    """The draft's own step, of which the error has a copy."""
    return next(s for s in draft.steps if s.way is error.step.way and s.onto == error.step.onto)


def _without_holds(draft: Draft, *steps: Step) -> Draft:
    """With no arm on the units that these steps hold. A fixture then takes its place where one is needed."""
    dropped = {step.held for step in steps}
    kept = [
        replace(s, held=(), is_needed=False) if s.held in dropped and not s.site.in_hand else s for s in draft.steps
    ]
    return replace(draft, steps=kept, stands=draft.stands and not any(step.is_needed for step in steps))


def _for_operator(draft: Draft, failed: Step, reason: str) -> Draft:
    """The arms are parked while the operator works, so they hold nothing, and no subassembly stays in a gripper."""
    index = next(index for index, step in enumerate(draft.steps) if step.way is failed.way and step.onto == failed.onto)
    step = draft.steps[index]
    sites = [site for site in (step.site, step.source) if site and site.in_hand]
    steps = in_nests(draft.steps, {site: site.first for site in sites})
    steps[index] = replace(steps[index], by_hand=reason)
    holding = [steps[index], *(other for other in steps if other.held == step.grip)]
    return _without_holds(replace(draft, steps=steps), *holding)


def _each_held(steps: list[Step]) -> list[Step]:
    """Each part stays in its gripper while the next goes on."""
    return steps[:1] + [
        replace(step, held=last.grip)
        if last.site is step.site and not (step.held or step.by_hand or last.by_hand)
        else step
        for last, step in pairwise(steps)
    ]
