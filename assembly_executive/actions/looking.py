"""Has the camera measure the parts that no fit will guide, and the bases that they go onto.

Force cannot find a place that nothing marks. Such a part ends as far off as it and its base were believed to lie.
"""

from collections.abc import Iterator
from functools import lru_cache

from assembly_executive.job import Station
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.tooling.seats import seats


def survey(plan: Plan, after: int | None, station: Station) -> Iterator[None]:
    """Looks at the start, or `after` a step of the operator. The arms are at home then."""
    wanted, skills = _unguided(plan), plan.with_robots.skills
    later = {name for skill in skills[(-1 if after is None else after) + 1 :] if skill.arm for name in skill.poses}
    lying = plan.assembly.parts if after is None else skills[after].load
    if parts := tuple(name for name in lying if name in wanted and name in later):
        station.survey(parts)
    yield from ()


@lru_cache(maxsize=2)
def _unguided(plan: Plan) -> set[str]:
    """A part may be located by the screws that it takes, but those come too late."""
    skills, found = plan.with_robots.skills, set[str]()
    screwed = {name for joint in plan.joints for name in joint.clamps}
    for index, seat in reversed(seats(plan).items()):
        skill, fit = skills[index], seat.fit
        if not skill.arm or skill.target is None or skill.traits.turns:
            continue
        is_free_to_turn = fit.is_round and skill.part in screwed and not fit.is_female
        if len(fit.guided_axes) < 2 or is_free_to_turn or skill.part in found:
            found.update(skill.load, [skill.target])
    return {name for unit in plan.assembly.units if not found.isdisjoint(unit) for name in unit}
