"""Turns a plan into a job for the executive."""

from collections.abc import Iterator, Mapping
from functools import partial

from assembly_base.errors import listed
from assembly_base.transforms import Array, invert, pose_difference
from assembly_executive.job import Action, Job, Observation, Outcome, Request, Stage, Station
from assembly_executive.skills import conditions
from assembly_executive.skills.gripping import close_fingers, open_fingers, spread_fingers
from assembly_executive.skills.motion_task import group_name, motion_task
from assembly_executive.skills.moving import move
from cad_assembly_planner.model.plan import Grip, Plan, Skill
from cad_assembly_planner.model.tolerances import RESULT_ANGLE, RESULT_DISTANCE


def plan_job(plan: Plan) -> Job:
    robots = plan.with_robots
    stages = tuple(_stage(plan, index) for index in range(len(robots.skills)))
    make_task, assess = partial(motion_task, plan), partial(_assess, plan)
    return Job(
        plan.assembly,
        robots.cell,
        robots.kit,
        stages,
        make_task,
        assess,
        plan.notes,
        False,
        plan,
        _Replanner(plan),
        robots.nests,
    )


def _stage(plan: Plan, index: int) -> Stage:
    """Builds one skill's stage. Its first action checks the precondition, so skill action n is stage action n + 1."""
    skill = plan.with_robots.skills[index]
    if skill.kind == "operator":
        request = Request(skill.text, partial(conditions.expected_poses, skill))
        return Stage(
            skill.kind, "", skill.part, {"postcondition": partial(conditions.after, skill)}, skill.text, 0, request
        )
    arm, is_loaded = plan.with_robots.cell.arms[skill.arm], skill.kind not in ("grasp", "press")
    actions: dict[str, Action] = {"precondition": partial(conditions.before, skill)}
    for number, action in enumerate(skill.actions):
        if not isinstance(action, Grip) and (skill.kind, action.kind) == ("press", "mate"):
            actions[f"push_{number}"] = partial(_push, skill, group_name(index, number))
        elif not isinstance(action, Grip):
            actions[f"{action.kind}_{number}"] = partial(_move, skill, group_name(index, number), is_loaded)
        elif is_loaded := action.closes:
            catch = spread_fingers if action.inside else close_fingers
            actions[f"close_{number}"] = partial(catch, arm, action.width, skill.load)
        else:
            actions[f"open_{number}"] = partial(open_fingers, arm, action.width)
    actions["postcondition"] = partial(conditions.after, skill)
    return Stage(skill.kind, skill.arm, skill.part, actions, f"at {skill.target}" if skill.target else "", skill.early)


def _move(skill: Skill, group: str, is_loaded: bool, station: Station) -> Iterator[None]:
    if is_loaded:
        conditions.require_held(skill, station.observe())
    yield from move(group, station, is_alone=False)


def _push(skill: Skill, group: str, station: Station) -> Iterator[None]:
    station.push(skill.arm, skill.load)
    try:
        yield from move(group, station, is_alone=False)
    finally:
        station.push(skill.arm, ())


class _Replanner:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def replan(self, stage: int, action: int, seen: Observation) -> tuple[Job, int]:
        from cad_assembly_planner.motion.replanning import repair  # its libraries are slow to import

        recovery, next_action = repair(self._plan, stage, action - 1, seen.positions, seen.poses)
        return plan_job(recovery), next_action + 1

    def request(self, stage: int) -> Request:
        from cad_assembly_planner.motion.replanning import origin

        skill = self._plan.with_robots.skills[stage]
        if skill.kind in ("release", "press", "operator"):
            return Request(f"Put {listed(skill.load)} where it belongs.", partial(conditions.expected_poses, skill))
        poses = origin(self._plan, stage)[1]
        return Request(f"Put {listed(poses)} back where the arm took it from.", lambda _: poses)


def _assess(plan: Plan, poses: Mapping[str, Array]) -> dict[str, Outcome]:
    outcomes = {}
    for name, part in plan.assembly.parts.items():
        measured = invert(plan.with_robots.world_from_assembly) @ poses[name]
        distance, angle = pose_difference(measured, part.pose)
        outcomes[name] = Outcome(measured, distance, angle, distance <= RESULT_DISTANCE and angle <= RESULT_ANGLE)
    return outcomes
