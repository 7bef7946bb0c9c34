"""Works out where each arm must wait for the other, so that both can work at once.

The skills are planned one after another, each with the other arm at rest. An action then waits for the last earlier
action of the other arm that comes near it, or whose result it needs. Every wait points back in the planned order, so
there is no deadlock. None rests on a time, so no delay can make the arms collide.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

import numpy as np

from assembly_base.transforms import Array, apply, invert
from cad_assembly_planner.model.assembly import Part
from cad_assembly_planner.model.plan import Grip, Motion, RobotPlan, Skill, ToolUse, Wait
from cad_assembly_planner.motion.swept_volumes import ArmSpheres, SweptVolume, cover
from cad_assembly_planner.scene.collision_checks import Scene

ARM_CLEARANCE = 0.04  # m between arms that move at once; each may follow a part that lies 20 mm off

Progress = tuple[int, int, int]  # a skill, how many of its actions are done, and the knot that the next has passed
NOTHING = (-1, 0, 0)


@dataclass(frozen=True, eq=False)
class _Action:
    """An action that `joins` parts, lets go of them or takes hold of the product keeps its place in the order."""

    skill: int
    number: int
    volume: SweptVolume
    knots: int  # of a transfer; the other arm waits for the end of any other action
    joins: bool

    def progress(self, knot: int | None = None) -> Progress:
        """Returns how far the arm has got at a knot, or at the action's end."""
        is_within = knot is not None and knot < self.knots - 1
        return (self.skill, self.number, knot or 0) if is_within else (self.skill, self.number + 1, 0)


def with_waits(robots: RobotPlan, parts: Mapping[str, Part], scene: Scene | None = None) -> RobotPlan:
    """Returns the plan with the `waits` of each skill. The skills of a single arm need none."""
    if len(robots.cell.arms) < 2:
        return robots
    skills, waits = robots.skills, [list[Wait]() for _ in robots.skills]
    earlier: dict[str, list[_Action]] = {name: [] for name in robots.cell.arms}
    awaited = dict.fromkeys(robots.cell.arms, NOTHING)
    for action in _actions(robots, parts, scene or Scene(robots.cell, {})):
        arm = skills[action.skill].arm
        others = next(actions for name, actions in earlier.items() if name != arm)
        known = max(awaited[arm], _last_use(skills, action.skill) if action.number == 0 else NOTHING)
        if (needed := _last_in_the_way(action, others, known)) > awaited[arm]:
            waits[action.skill].append(Wait(action.number, *needed))
            awaited[arm] = needed
        earlier[arm].append(action)
    for index in (index for index, skill in enumerate(skills) if skill.arm and not skill.actions):
        waits[index] += _until_other_is_home(skills, index)
    waiting = (replace(s, early=0, waits=tuple(own)) if s.arm else s for s, own in zip(skills, waits, strict=True))
    return replace(robots, skills=tuple(waiting))


def _until_other_is_home(skills: tuple[Skill, ...], index: int) -> list[Wait]:
    """A skill with no actions is the press's. The other arm's last motion before it leads home."""
    moving = (n for n in range(index - 1, -1, -1) if skills[n].arm != skills[index].arm and skills[n].actions)
    return [Wait(0, number, len(skills[number].actions)) for number in islice(moving, 1)]


def _last_in_the_way(action: _Action, others: list[_Action], known: Progress) -> Progress:
    for other in reversed(others):
        if other.progress() <= known:
            break
        if action.joins and other.joins:
            return other.progress()
        if (knot := other.volume.clear_from(action.volume, ARM_CLEARANCE)) is not None:
            return max(other.progress(knot), known)
    return known


def _last_use(skills: tuple[Skill, ...], index: int) -> Progress:
    """Returns the end of the other arm's last skill that moves a part which this skill checks, or the reverse."""
    skill = skills[index]
    for number in range(index - 1, -1, -1):
        other = skills[number]
        moves_checked = not other.traits.lets_go and not skill.poses.keys().isdisjoint(other.load)
        checks_moved = not skill.traits.lets_go and not other.poses.keys().isdisjoint(skill.load)
        if other.arm != skill.arm and other.actions and (moves_checked or checks_moved):
            return number, len(other.actions), 0
    return NOTHING


def _actions(robots: RobotPlan, parts: Mapping[str, Part], scene: Scene) -> Iterator[_Action]:
    """Follows the arms and the parts through the plan."""
    arms, poses, fitted = robots.cell.arms, dict(robots.kit), set[str]()
    spheres, scenes = cache(ArmSpheres), dict.fromkeys(arms, scene)  # each arm's, with the tool that it holds
    joints, loads = {name: arm.home for name, arm in arms.items()}, {name: dict[str, Array]() for name in arms}
    covers = {name: cover(part.mesh.bounds) for name, part in parts.items()}
    for index, skill in enumerate(robots.skills):
        has_mated = False
        for number, action in enumerate(skill.actions):
            arm, is_mate = arms[skill.arm], isinstance(action, Motion) and action.kind == "mate"
            verb = action.verb if isinstance(action, ToolUse) else ""
            if isinstance(action, ToolUse) and verb in ("take", "put_back"):
                scenes[arm.name] = scene.with_tool(arm, scene.cell.tools[action.tool])
            own = scenes[arm.name]
            scenes[arm.name] = scene if verb == "put_back" else own
            tool = own.tool_pose(arm, joints[skill.arm])
            poses |= {name: tool @ offset for name, offset in loads[skill.arm].items()}
            poses |= skill.poses if verb == "drive" else {}
            if isinstance(action, Grip) or skill.pushes:
                holds = action.closes if isinstance(action, Grip) else is_mate
                loads[skill.arm] = {name: invert(tool) @ poses[name] for name in skill.load if holds}
            knots = joints[skill.arm][None] if isinstance(action, Grip) else action.trajectory.positions
            carried = [np.c_[apply(at, covers[n][:, :3]), covers[n][:, 3]] for n, at in loads[skill.arm].items()]
            has_mated, joints[skill.arm] = has_mated or is_mate or verb == "drive", knots[-1]
            is_transfer = isinstance(action, Motion) and action.kind == "transfer"
            takes_fitted = isinstance(action, Grip) and action.closes and not fitted.isdisjoint(skill.load)
            joins = (has_mated and not is_transfer) or takes_fitted or (skill.kind, number) == ("release", 0)
            yield _Action(index, number, spheres(own, arm).swept(knots, carried), len(knots) * is_transfer, joins)
        fitted |= set(skill.poses) if not skill.traits.takes_hold and not skill.is_handling else set()
        poses |= skill.poses
