"""Steps that the robots can carry out: another order, another orientation, and at last the operator's help."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from assembly_base.progress import Progress
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.plan import RobotPlan
from cad_assembly_planner.model.step import Step, in_nests
from cad_assembly_planner.motion.delegation import reason_of
from cad_assembly_planner.motion.feasibility import Feasibility
from cad_assembly_planner.motion.skills import plan_skills
from cad_assembly_planner.motion.step_planner import StepError
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder
from cad_assembly_planner.sequencing.sequences import SMALL_PRODUCT, AssemblySequence, GeometricOrders, SequenceSource

ORDERS_TRIED = 6  # whole orders whose motions are planned, before the operator is asked
FAILURES_PER_UNIT = 4  # of single steps, before the search with backtracking gives way to the greedy one
# Where the order is fixed, the workpiece is turned by quarters, or raised on a fixture by metres.
STANCES = ((0, 0.0), (0, 0.1), (1, 0.0), (1, 0.1), (2, 0.1), (3, 0.1))


def plan_for_robots(
    assembly: Assembly,
    path_finder: PathFinder,
    sources: Sequence[SequenceSource],
    geometric: GeometricOrders | None,
    cell: Cell,
    progress: Progress,
) -> tuple[AssemblySequence, RobotPlan]:
    """The `sources` are tried first, for an order that needs no operator. `geometric` gives an order in any case."""
    # Where mates give the order, a belt may be slack or elsewhere until its last snapshot, so its mesh says little.
    is_fixed = bool(sources) and not sources[0].is_searched
    search = _Search(assembly, Feasibility(assembly, path_finder, cell, avoids_flexible=not is_fixed), cell, progress)
    if is_fixed:
        return search.in_fixed_order(sources[0])
    if (geometric is None or len(assembly.units) <= SMALL_PRODUCT) and (found := search.by_robots_alone(sources)):
        return found
    return search.with_operator(geometric.greedy(search.robots) if geometric else search.least_refused(sources))


class _Search:
    def __init__(self, assembly: Assembly, robots: Feasibility, cell: Cell, progress: Progress) -> None:
        self._assembly, self.robots, self._cell, self._progress = assembly, robots, cell, progress

    def by_robots_alone(self, sources: Sequence[SequenceSource]) -> tuple[AssemblySequence, RobotPlan] | None:
        """An order that stands is never given up for one that falls, however well that suits the arms."""
        robots, tries = self.robots, 0
        budget = robots.failures + FAILURES_PER_UNIT * len(self._assembly.units)
        stable = [source for source in sources if source.is_stable and source.sequence(lambda _: True)]
        for source in stable or sources:
            robots.place(source.site)
            while tries < ORDERS_TRIED and (
                sequence := source.sequence(lambda s: robots.failures < budget and robots.can(s))
            ):
                tries += 1
                try:
                    return self._carried_out(sequence)
                except StepError as error:
                    if not robots.forbid(error):
                        break
        return None

    def in_fixed_order(self, source: SequenceSource) -> tuple[AssemblySequence, RobotPlan]:
        """The workpiece stands where the arms can do most."""
        sequence = source.sequence(lambda _: True)
        assert sequence is not None
        for step in sequence.steps:
            if reason := self.robots.unfit_for_any_arm(step):
                sequence = _for_operator(sequence, step, reason)
        reached = []
        for stance in STANCES:
            self.robots.place(source.site, *stance)
            try:
                return self._carried_out(sequence, take_turns=False)
            except StepError as error:
                reached.append(sequence.steps.index(_failed(sequence, error)))
        self.robots.place(source.site, *STANCES[reached.index(max(reached))])
        return self.with_operator(sequence, take_turns=False)

    def least_refused(self, sources: Sequence[SequenceSource]) -> AssemblySequence:
        """Of the drafts of a given order, the one with the fewest steps that no arm can do."""
        sequences = [
            (source.is_stable, sequence) for source in sources if (sequence := source.sequence(lambda _: True))
        ]
        for _, sequence in sequences:
            self.robots.place(sequence.site)
        return min(sequences, key=lambda each: (not each[0], sum(not self.robots.can(s) for s in each[1].steps)))[1]

    def with_operator(self, sequence: AssemblySequence, take_turns: bool = True) -> tuple[AssemblySequence, RobotPlan]:
        """Each step that fails loses its hold, if it has one, and else goes to the operator."""
        while True:
            try:
                return self._carried_out(sequence, take_turns, may_delegate=True)
            except StepError as error:
                step = _failed(sequence, error)
                if step.by_hand or step.kind == "remove":
                    raise NoPlanError(str(error), step.grip) from None
                if step.held and step.is_needed and not step.site.in_hand:
                    sequence = _without_holds(sequence, step)
                else:
                    sequence = _for_operator(sequence, step, reason_of(error))

    def _carried_out(
        self, sequence: AssemblySequence, take_turns: bool = True, may_delegate: bool = False
    ) -> tuple[AssemblySequence, RobotPlan]:
        holds = self._cell.place_and_hold and take_turns and len(self._cell.arms) > 1
        steps, step_planner = (
            _each_held(sequence.steps) if holds else sequence.steps,
            self.robots.step_planner(sequence, take_turns),
        )
        robots, planned_steps = plan_skills(self._assembly, steps, step_planner, self._progress, may_delegate)
        poses = planned_steps[-1].after.sites if planned_steps else {}
        return replace(sequence, steps=[planned.step for planned in planned_steps], poses=poses), robots


def _failed(sequence: AssemblySequence, error: StepError) -> Step:
    """The draft's own step, of which the error has a copy."""
    return next(s for s in sequence.steps if s.path is error.step.path and s.onto == error.step.onto)


def _without_holds(sequence: AssemblySequence, *steps: Step) -> AssemblySequence:
    """With no arm on the units that these steps hold. A fixture then takes its place where one is needed."""
    dropped = {step.held for step in steps}
    kept = [
        replace(s, held=(), is_needed=False) if s.held in dropped and not s.site.in_hand else s for s in sequence.steps
    ]
    return replace(sequence, steps=kept, stands=sequence.stands and not any(step.is_needed for step in steps))


def _for_operator(sequence: AssemblySequence, failed: Step, reason: str) -> AssemblySequence:
    """The arms are parked while the operator works, so they hold nothing, and no subassembly stays in a gripper."""
    index = next(
        index for index, step in enumerate(sequence.steps) if step.path is failed.path and step.onto == failed.onto
    )
    step = sequence.steps[index]
    sites = [site for site in (step.site, step.source) if site and site.in_hand]
    steps = in_nests(sequence.steps, {site: site.first for site in sites})
    steps[index] = replace(steps[index], by_hand=reason)
    holding = [steps[index], *(other for other in steps if other.held == step.grip)]
    return _without_holds(replace(sequence, steps=steps), *holding)


def _each_held(steps: list[Step]) -> list[Step]:
    """Each part stays in its gripper while the next goes on."""
    return steps[:1] + [
        replace(step, held=last.grip)
        if last.site is step.site and not (step.held or step.by_hand or last.by_hand)
        else step
        for last, step in pairwise(steps)
    ]
