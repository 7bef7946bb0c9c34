"""Plans the recovery of a skill that has lost its part, from the observed state of the cell."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile

import numpy as np

from assembly_base.errors import listed
from assembly_base.transforms import Array, invert, pose_difference
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.grasping.grasp import Grasp
from cad_assembly_planner.grasping.picking import Pick
from cad_assembly_planner.grasping.search import GraspSearch
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.plan import Grip, Motion, Plan, Skill, ToolUse
from cad_assembly_planner.motion.motion_planner import MotionError, MotionPlanner, Parking
from cad_assembly_planner.scene.collision_checks import Scene

UNSEATED_DISTANCE = 0.03  # m; a part this far from its goal is no longer partly inserted


def origin(plan: Plan, index: int) -> tuple[Skill, dict[str, Array]]:
    """Returns the grasp skill that took a skill's part, and the poses from which its load was picked."""
    robots, number = plan.with_robots, _last_grasp(plan, index)
    grasp = robots.skills[number - robots.is_handover(number)]
    approach = next(motion for motion in grasp.motions if motion.anchor_pose is not None)
    assert approach.anchor_pose is not None
    return robots.skills[number], {
        name: approach.anchor_pose @ invert(grasp.poses[grasp.part]) @ grasp.poses[name] for name in grasp.load
    }


def _last_grasp(plan: Plan, index: int) -> int:
    skills = plan.with_robots.skills
    return next(n for n in range(index, -1, -1) if skills[n].kind == "grasp" and skills[n].arm == skills[index].arm)


def repair(
    plan: Plan,
    index: int,
    failed: int,
    positions: Array,
    poses: Mapping[str, Array],
    tools: Mapping[str, str] | None = None,
) -> tuple[Plan, int]:
    """Returns a plan that fetches the part again, and the index of the action at which the skill then resumes.

    If the planned grasp is out of reach where the part lies, the part is first put back in its nest. Raises
    `NoPlanError` if there is no such plan. `tools` names the tool that an arm holds.
    """
    robots, parts = plan.with_robots, plan.assembly.parts
    skill, (source, nest) = robots.skills[index], origin(plan, index)
    resume_at, goal = resume_point(plan, index, failed, source, poses)
    scene, arm = _scene(plan, tools), robots.cell.arms[skill.arm]
    motion_planner = MotionPlanner(
        scene, parts, {name: at @ invert(parts[name].pose) for name, at in poses.items()}, positions
    )
    grasp, lifts = _planned_grasp(plan, source)
    lifts |= skill is not source and robots.is_handover(_last_grasp(plan, index))
    tooled = scene.with_tool(arm, grasp.driver)

    def picked() -> Pick | None:
        return replace(motion_planner.around, scene=tooled).pick(arm, grasp, source.load, goal, lifts)

    try:
        if scene is tooled:
            motion_planner.set_load(arm, grasp, source.load)
            retreat = motion_planner.around.retreat(arm, positions[arm.span], grasp.opening)
            motion_planner.release(arm, retreat, Parking(arm.home, tool=grasp.driver))
        if (pick := picked()) is None and lifts and not grasp.driver:
            _put_back(
                motion_planner,
                GraspSearch(scene),
                skill,
                {name: at @ invert(parts[name].pose) for name, at in nest.items()},
                scene,
            )
            pick = picked()
        if pick is None:
            raise MotionError("cannot be grasped where it lies.")
        motion_planner.take(pick)
        if lifts:
            motion_planner.transfer(arm, goal)
        motion_planner.finish("grasp", arm)
    except MotionError as error:
        raise NoPlanError(f"{listed(source.load)} {error}") from None
    return replace(plan, robots=replace(robots, kit=dict(poses), skills=tuple(motion_planner.skills))), resume_at


def _scene(plan: Plan, tools: Mapping[str, str] | None) -> Scene:
    cell = plan.with_robots.cell
    mounts = frozenset((cell.arms[arm], cell.tools[name]) for arm, name in (tools or {}).items())
    return Scene(cell, AssemblyGeometry.of(plan.assembly.parts).solids, mounts)


def _planned_grasp(plan: Plan, source: Skill) -> tuple[Grasp, bool]:
    """Returns the grasp of a grasp skill, and whether it lifts the part."""
    closing = next(number for number, action in enumerate(source.actions) if isinstance(action, Grip) and action.closes)
    *opened, closed = (action for action in source.actions[: closing + 1] if isinstance(action, Grip))
    assert source.part_from_tool is not None
    cell, tool = plan.with_robots.cell, plan.assembly.parts[source.part].pose @ source.part_from_tool
    if isinstance(closed, ToolUse):
        driver = cell.tools[closed.tool]
        tip = tool @ driver.in_gripper(cell.arms[source.arm].gripper) @ driver.tip
        grasp = Grasp(source.part, tip, closed.width, 0.0, driver=driver)
    else:
        grasp = Grasp(source.part, tool, closed.width, abs(opened[-1].width - closed.width) / 2, closed.inside)
    return grasp, closing + 1 < len(source.actions)


def withdrawal(
    plan: Plan, index: int, positions: Array, poses: Mapping[str, Array], tools: Mapping[str, str] | None = None
) -> Plan:
    """Returns a plan that takes an emptied arm from a failed insertion to where its release would have retreated."""
    robots, parts = plan.with_robots, plan.assembly.parts
    skill = robots.skills[index]
    release = next(other for other in robots.skills[index:] if other.arm == skill.arm and other.kind == "release")
    if isinstance(release.actions[0], ToolUse):  # a driver has not moved since the screw met its thread
        backing_off = replace(release, actions=release.actions[:2], load=(), poses={}, waits=None)
        return replace(plan, robots=replace(robots, kit=dict(poses), skills=(backing_off,)))
    scene, arm = _scene(plan, tools), robots.cell.arms[skill.arm]
    placed = {name: at @ invert(parts[name].pose) for name, at in poses.items()}
    motion_planner, opening = MotionPlanner(scene, parts, placed, positions), release.actions[0]
    assert isinstance(opening, Grip)
    assert skill.part_from_tool is not None
    motion_planner.set_load(
        arm, Grasp(skill.part, parts[skill.part].pose @ skill.part_from_tool, opening.width, 0.0), skill.load
    )
    retreats = [motion.trajectory.positions[-1] for motion in takewhile(lambda m: m.kind == "line", release.motions)]
    try:
        motion_planner.release(arm, None, Parking(retreats[-1] if retreats else arm.home))
    except MotionError as error:
        raise NoPlanError(f"{listed(skill.load)} {error}") from None
    moved = replace(motion_planner.skills[0], load=(), poses={})
    return replace(plan, robots=replace(robots, kit=dict(poses), skills=(moved,)))


def resume_point(plan: Plan, index: int, failed: int, source: Skill, poses: Mapping[str, Array]) -> tuple[int, Array]:
    """Returns the index of the action at which the skill resumes, and the joint positions at its start."""
    skills = plan.with_robots.skills
    skill = skills[index]
    if skill is source:
        return len(skill.actions), skill.motions[-1].trajectory.positions[-1]
    previous = next(other for other in skills[index - 1 :: -1] if other.arm == skill.arm)
    first = next(
        (n for n, action in enumerate(skill.actions) if isinstance(action, Motion) and action.kind != "transfer"), 0
    )
    has_left = pose_difference(poses[skill.part], skill.poses[skill.part])[0] > UNSEATED_DISTANCE
    motion = skill.actions[first]
    if (
        previous is source
        and skill.load == source.load
        and first
        and (failed <= first or has_left)
        and isinstance(motion, Motion)
    ):
        return first, np.array(motion.trajectory.positions[0])
    raise NoPlanError(f"{listed(skill.load)} is already partly fitted.")


def _put_back(
    motion_planner: MotionPlanner, grasp_search: GraspSearch, skill: Skill, nest: dict[str, Array], scene: Scene
) -> None:
    arm, around, unit = scene.cell.arms[skill.arm], motion_planner.around, tuple(nest)
    for grasp in grasp_search.at_rest(unit, arm, around.placed):
        pick = around.pick(arm, grasp, unit, arm.home)
        if pick and (put := around.with_parts(nest).pick(arm, grasp, unit, arm.home)):
            motion_planner.take(pick)
            motion_planner.finish("grasp", arm)
            motion_planner.put(put, Parking(arm.home))
            return
