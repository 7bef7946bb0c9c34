"""Decides whether a robot or the operator fitted each part. The credit goes to whoever seated it."""

from collections.abc import Collection
from dataclasses import dataclass

from assembly_executive.job import Job
from assembly_executive.journal import Execution
from cad_assembly_planner.model.plan import Plan


@dataclass(frozen=True)
class Credit:
    """Who fitted which part. After a failure, some parts are in no list.

    `standing` parts are grounded, and stood in place from the start.
    """

    by_robot: tuple[str, ...]
    by_operator: tuple[str, ...]
    standing: tuple[str, ...]


def planned_credit(plan: Plan) -> Credit:
    """Returns who will fit each part if every skill goes as planned."""
    skills, seating = plan.with_robots.skills, _seating_skills(plan)
    is_manual = {name: not skills[index].arm for name, index in seating.items()}
    return _credit(plan.assembly.parts, is_manual, seating)


def earned_credit(job: Job, execution: Execution, misplaced: Collection[str] = ()) -> Credit:
    """Returns who fitted each part, from the skills that finished. A `misplaced` part is credited to nobody."""
    seating = _seating_skills(job.plan) if job.plan else {}
    put_right = {call.part for call in execution.calls if call.seated}

    def is_manual(index: int) -> bool:
        return not job.stages[index].arm or job.stages[index].part in put_right

    done = {name: index for name, index in seating.items() if index < len(execution.finished) and name not in misplaced}
    return _credit(job.assembly.parts, {name: is_manual(index) for name, index in done.items()}, seating)


def _seating_skills(plan: Plan) -> dict[str, int]:
    """For each part that is moved, the index of the skill that seats it.

    That is the last one to place its unit alone, since an earlier one may only turn it over or fit it for a while.
    Whoever carries a subassembly seats only those of its parts that nobody has placed before.
    """
    unit_of = {name: unit for unit in plan.assembly.units for name in unit}
    seating: dict[str, int] = {}
    for index, skill in enumerate(plan.with_robots.skills):
        if skill.seats_load:
            units = {unit_of[name] for name in skill.load}
            seating |= {name: index for unit in units for name in unit if len(units) == 1 or name not in seating}
    return seating


def _credit(parts: Collection[str], is_manual: dict[str, bool], moved: Collection[str]) -> Credit:
    return Credit(
        tuple(name for name in parts if name in is_manual and not is_manual[name]),
        tuple(name for name in parts if is_manual.get(name)),
        tuple(name for name in parts if name not in moved),
    )
