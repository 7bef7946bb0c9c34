"""Says of each join what a run has shown. The verdict, run.json and the report all take their lists from here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from assembly_base.graphs import reachable
from assembly_executive.journal import Execution, Finished
from assembly_judge.replay.collisions import Collision
from assembly_sim.change import Change, ChangeKind
from cad_assembly_planner.model.plan import Plan


class Mark(Enum):
    PROVEN = "proven"
    FAILED = "failed"
    CHANGED = "changed"  # a robot made it, but on a changed model
    OPERATOR = "operator"


@dataclass(frozen=True)
class Join:
    """The skill with this `index` brings a `load` to its seat on other parts. `parts` are those that it newly joins.

    A join that the run has not come to has no `mark`.
    """

    index: int
    load: tuple[str, ...]
    parts: tuple[str, ...]
    mark: Mark | None


def joins_of(
    plan: Plan,
    execution: Execution,
    changes: Sequence[Change],
    misplaced: Sequence[str] = (),
    collisions: Sequence[Collision] = (),
) -> list[Join]:
    """A robot's join has failed too if its part is `misplaced` at the end, or if it comes with a collision.

    It counts as reached only once the part has been let go.
    """
    skills, joins, joined = plan.with_robots.skills, [], set[str]()
    failed = {name for step in execution.failed for name in skills[step.index].load if _is_own(plan, step.index, name)}
    for index, partners in _joining_skills(plan):
        skill = skills[index]
        parts = tuple(name for name in skill.load if name not in joined) or skill.load
        joined.update(skill.load)
        if skill.arm and not {*failed, *(misplaced if not execution.failure else ())}.isdisjoint(parts):
            mark: Mark | None = Mark.FAILED
        elif (plan.with_robots.rest_of_grip(index)[-1] if skill.arm else index) >= len(execution.finished):
            mark = None
        elif not skill.arm:
            mark = Mark.OPERATOR
        elif any(_is_caused(hit, parts, execution.finished[index]) for hit in collisions):
            mark = Mark.FAILED
        else:
            done = execution.finished[index]
            is_changed = any(_affects(plan, change, index, parts, partners, done) for change in changes)
            mark = Mark.CHANGED if is_changed or index < execution.unjudged else Mark.PROVEN
        joins.append(Join(index, skill.load, parts, mark))
    return joins


def skill_marks(plan: Plan, execution: Execution, joins: Sequence[Join]) -> list[Mark | None]:
    """Each skill gets the mark of the join that it serves. One that only sets a base down or holds a part has none."""
    by_load = {frozenset(join.load): join.mark for join in joins}
    failed = {step.index for step in execution.failed} | execution.handed_over
    return [
        Mark.FAILED if index in failed else by_load.get(frozenset(skill.load)) if skill.arm else Mark.OPERATOR
        for index, skill in enumerate(plan.with_robots.skills)
    ]


def _is_caused(hit: Collision, parts: Sequence[str], done: Finished) -> bool:
    return done.start <= hit.seconds <= done.end or hit.a in parts or hit.b in parts


def _is_own(plan: Plan, index: int, name: str) -> bool:
    """A subassembly that is dropped takes nothing from the joins within it."""
    skills = plan.with_robots.skills
    return not any(
        name in s.load and s.seats_load and s.target and set(s.load) < set(skills[index].load) for s in skills
    )


def _joining_skills(plan: Plan) -> Iterator[tuple[int, set[str]]]:
    """Yields the last skill that seats each load on other parts, and those of them that it has a joint with."""
    joining = {frozenset(each.moves) for each in plan.insertions if each.onto}
    seating = ((n, s) for n, s in enumerate(plan.with_robots.skills) if s.seats_load)
    last = {frozenset(s.load): n for n, s in seating if s.target or (not s.arm and frozenset(s.load) in joining)}
    for load, index in sorted(last.items(), key=lambda item: item[1]):
        onto = {name for each in plan.insertions if load == set(each.moves) for name in each.onto}
        partners = {name for joint in plan.joints if joint.pair & load for name in joint.pair & onto}
        yield index, partners | {plan.with_robots.skills[index].target or ""}


def _affects(plan: Plan, change: Change, index: int, parts: Sequence[str], partners: set[str], done: Finished) -> bool:
    """A part that is held by fiat steadies what is joined to it, and a fixture steadies its whole stage."""
    if not set(change.parts).isdisjoint(parts):
        return change.kind is not ChangeKind.STANDARD
    is_over = change.until is not None and change.until < done.start
    if is_over or change.seconds > done.end or change.kind not in (ChangeKind.BOND, ChangeKind.FIXTURE):
        return False
    if change.kind is ChangeKind.FIXTURE:
        earlier = [skill for skill in plan.with_robots.skills[:index] if skill.seats_load and skill.target]
        partners = set(reachable(partners, lambda name: [s.target or "" for s in earlier if name in s.load]))
    return not partners.isdisjoint(change.parts)
