"""Turns a plan into a job for the executive."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise, zip_longest

from assembly_base.errors import listed
from assembly_base.transforms import Array, invert, pose_difference
from assembly_executive.job import Action, Job, Observation, Outcome, Request, Stage, Station
from assembly_executive.skills import conditions
from assembly_executive.skills.compliant_grasp import while_yielding
from assembly_executive.skills.gates import gates_of
from assembly_executive.skills.gripping import close_fingers, open_fingers, spread_fingers
from assembly_executive.skills.insertion import guided_motions
from assembly_executive.skills.motion_task import group_name, motion_task
from assembly_executive.skills.moving import move
from assembly_executive.skills.screwdriving import use_tool
from cad_assembly_planner.fixtures.seating import seating_errors
from cad_assembly_planner.fixtures.welds import welded_skills
from cad_assembly_planner.model.plan import Grip, Motion, Plan, Skill, ToolUse
from cad_assembly_planner.model.tolerances import RESULT_ANGLE, RESULT_DISTANCE

ASKEW = 2e-3  # m by which a part that lies a little off may be wider between the fingers
SWUNG, TOOL_LENGTH = 25.0, 0.2  # N for each kg of a load in a fast transfer, and m from the sensor to the grip


def plan_job(plan: Plan, contact: bool = False, guided: bool = True) -> Job:
    """Builds the job. With `contact`, parts are where the robots believe only roughly, and meet real forces.

    Then each straight insertion is force-guided, unless `guided` is off, and each arm has a force sensor.
    """
    plan = _with_force_sensors(plan) if contact else plan
    robots, skills = plan.with_robots, range(len(plan.with_robots.skills))
    insertions = guided_motions(plan) if contact and guided else set()
    welded = welded_skills(plan) if contact else {}
    stages = tuple(_stage(plan, index, insertions, contact, index in welded) for index in skills)
    make_task = partial(motion_task, plan, guided=insertions, by_pose=welded)
    assess = partial(_seating if contact else _assess, plan)
    replanner = _Replanner(plan, contact, guided)
    return Job(
        plan.assembly,
        robots.cell,
        robots.kit,
        stages,
        make_task,
        assess,
        plan.notes,
        contact,
        plan,
        replanner,
        (*robots.nests, *_held_by_operator(plan)),
    )


def _held_by_operator(plan: Plan) -> Iterator[dict[str, Array]]:
    """Yields the poses of the parts that the operator goes on holding. To a simulator, that hand is like a nest."""
    loads = {frozenset(a.moves) for a, b in pairwise(plan.insertions) if b.by_hand and a.moves[0] in b.held}
    for skill in plan.with_robots.skills:
        if skill.kind == "operator" and not skill.is_handling and frozenset(skill.load) in loads:
            yield {name: skill.poses[name] for name in skill.load}


def _with_force_sensors(plan: Plan) -> Plan:
    """An arm for which the cell file names no sensor gets one at its last link.

    The cell's limits were not chosen for such a sensor, so they are raised by what the heaviest load puts on it.
    """
    cell = plan.with_robots.cell
    if all(arm.force_sensor for arm in cell.arms.values()):
        return plan
    arms = {name: replace(arm, force_sensor=cell.wrist(arm)) for name, arm in cell.arms.items()}
    loads = [skill.load for skill in plan.with_robots.skills if skill.arm]
    force = SWUNG * max([0.0, *map(plan.assembly.mass, loads), *(tool.mass for tool in cell.tools.values())])
    lever = TOOL_LENGTH + max((part.mesh.diagonal for part in plan.assembly.parts.values()), default=0.0) / 2
    max_force, max_torque = cell.safety.max_force + force, cell.safety.max_torque + force * lever
    cell = replace(cell, arms=arms, safety=replace(cell.safety, max_force=max_force, max_torque=max_torque))
    return replace(plan, robots=replace(plan.with_robots, cell=cell))


def _stage(plan: Plan, index: int, guided: Collection[Motion], contact: bool, is_welded: bool) -> Stage:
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
            moving: Action = partial(_move, skill, group_name(index, number), is_loaded)
            if number and isinstance(grip := skill.actions[number - 1], Grip) and grip.meanwhile:
                moving = partial(_together, moving, partial(open_fingers, arm, grip.width, slack=ASKEW * contact))
            actions[f"{action.kind}_{number}"] = moving
        elif isinstance(action, ToolUse):
            tool, is_loaded = plan.with_robots.cell.tools[action.tool], action.closes
            actions[f"{action.verb}_{number}"] = partial(use_tool, arm, tool, action, skill.load)
        elif action.meanwhile:
            actions[f"open_{number}"] = lambda _: iter(())  # the transfer does it, also when it is resumed
        elif is_loaded := action.closes:
            catch = spread_fingers if action.inside else close_fingers
            closing: Action = partial(catch, arm, action.width, skill.load, slack=ASKEW * contact)
            if guided and not is_welded:
                closing = partial(while_yielding, plan.with_robots.cell, arm, skill.load, closing)
            actions[f"close_{number}"] = closing
        else:
            actions[f"open_{number}"] = partial(open_fingers, arm, action.width, slack=ASKEW * contact)
    actions["postcondition"] = partial(conditions.after, skill, is_guided=any(m in guided for m in skill.motions))
    if is_welded:
        actions = {name: partial(_after_looking, skill, action) for name, action in actions.items()}
    remark, gates = f"at {skill.target}" if skill.target else "", gates_of(plan.with_robots, skill)
    return Stage(skill.kind, skill.arm, skill.part, actions, remark, skill.early, gates=gates)


def _together(first: Action, second: Action, station: Station) -> Iterator[None]:
    for _ in zip_longest(first(station), second(station)):
        yield


def _after_looking(skill: Skill, action: Action, station: Station) -> Iterator[None]:
    """Nothing can be felt in a welded step, so it works from vision."""
    mated = (entity.part for motion in skill.motions for mate in motion.mates for entity in mate.entities)
    station.look([*skill.poses, *mated])
    yield from action(station)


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
    def __init__(self, plan: Plan, contact: bool, guided: bool) -> None:
        self._plan, self._contact, self._guided = plan, contact, guided

    def replan(self, stage: int, action: int, seen: Observation) -> tuple[Job, int]:
        from cad_assembly_planner.motion.replanning import repair  # its libraries are slow to import

        recovery, next_action = repair(self._plan, stage, action - 1, seen.positions, seen.poses, seen.tools)
        return plan_job(recovery, self._contact, self._guided), next_action + 1

    def withdrawal(self, stage: int, seen: Observation) -> Job:
        from cad_assembly_planner.motion.replanning import withdrawal

        return plan_job(withdrawal(self._plan, stage, seen.positions, seen.poses, seen.tools))

    def fitting(self, stage: int) -> Request:
        skill = self._plan.with_robots.skills[stage]
        return Request(f"Put {listed(skill.load)} where it belongs.", partial(conditions.expected_poses, skill))

    def request(self, stage: int) -> Request:
        from cad_assembly_planner.motion.replanning import origin

        if self._plan.with_robots.skills[stage].kind in ("release", "press", "operator"):
            return self.fitting(stage)
        poses = origin(self._plan, stage)[1]
        return Request(f"Put {listed(poses)} back where the arm took it from.", lambda _: poses)


def _assess(plan: Plan, poses: Mapping[str, Array]) -> dict[str, Outcome]:
    outcomes = {}
    for name, part in plan.assembly.parts.items():
        measured = invert(plan.with_robots.world_from_assembly) @ poses[name]
        distance, angle = pose_difference(measured, part.pose)
        outcomes[name] = Outcome(measured, distance, angle, distance <= RESULT_DISTANCE and angle <= RESULT_ANGLE)
    return outcomes


def _seating(plan: Plan, poses: Mapping[str, Array]) -> dict[str, Outcome]:
    """Judges each part against the parts that it joins, since the product as a whole may lie off its planned place."""
    from_world, errors = invert(plan.with_robots.world_from_assembly), seating_errors(plan, poses)
    return {name: Outcome(from_world @ poses[name], *errors[name]) for name in plan.assembly.parts}
