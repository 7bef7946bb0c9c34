"""Finds where and when a base stands on the table while the robots build on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from assembly_base.transforms import Array, invert
from cad_assembly_planner.model.plan import Plan, Skill


@dataclass(eq=False)
class Stand:
    """Parts stand at these `poses` from the skill that `sets_down` them until the one that `takes_up` them.

    Either is None if they are there from the start, or to the end. `work` lists the robots' skills that join parts
    to them meanwhile.
    """

    poses: Mapping[str, Array]
    sets_down: int | None = None
    takes_up: int | None = None
    work: list[int] = field(default_factory=list)


@lru_cache(maxsize=2)
def stands_of(plan: Plan) -> list[Stand]:
    """A grounded part needs no stand, and one with a start pose is built on as it lies."""
    robots, parts = plan.with_robots, plan.assembly.parts
    stands = [Stand({name: robots.kit[name] for name in unit}) for unit in plan.assembly.units]
    stand_of = {name: stand for stand in stands for name in stand.poses}
    for index, skill in enumerate(robots.skills):
        if _moves_load(plan, index):
            for stand in {stand_of.pop(name) for name in skill.load if name in stand_of}:
                if stand.takes_up is None and not set(stand.poses).isdisjoint(skill.load):
                    stand.takes_up = index
        if skill.traits.fits and skill.target is None:
            stands += (new := [Stand(poses, index) for poses in _groups(plan, skill)])
            stand_of |= {name: stand for stand in new for name in stand.poses}
        elif skill.traits.fits and skill.target in stand_of:
            stand_of |= dict.fromkeys(skill.load, stand := stand_of[skill.target])
            stand.work += [index] * bool(skill.arm)

    def lies_as_given(stand: Stand) -> bool:
        is_laid_out = stand.sets_down is None and any(parts[name].start is not None for name in stand.poses)
        return is_laid_out or not set(stand.poses).isdisjoint(plan.assembly.grounded)

    return [stand for stand in stands if stand.work and not lies_as_given(stand)]


def _moves_load(plan: Plan, index: int) -> bool:
    """An arm may take hold of a part only to steady it."""
    robots = plan.with_robots
    if not (skill := robots.skills[index]).arm:
        return True
    grip = robots.rest_of_grip(index)
    is_handed_on = index + 1 < len(robots.skills) and robots.is_handover(index + 1)
    return skill.traits.takes_hold and (is_handed_on or any(robots.skills[later].traits.fits for later in grip))


def _groups(plan: Plan, skill: Skill) -> Iterator[dict[str, Array]]:
    """A stage that is turned over stands as one. The units of a refill do not."""
    moved = [skill.poses[name] @ invert(plan.assembly.parts[name].pose) for name in skill.load]
    units = [unit for unit in plan.assembly.units if unit[0] in skill.load]
    for group in [skill.load] if skill.arm or np.allclose(moved, moved[0], atol=1e-5) else units:
        yield {name: skill.poses[name] for name in group}
