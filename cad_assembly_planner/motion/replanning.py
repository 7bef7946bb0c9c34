"""Plans the recovery of a skill that has lost its part, from the observed state of the cell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from assembly_base.errors import listed
from assembly_base.transforms import Array, invert, pose
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.grasping.grasp import Grasp
from cad_assembly_planner.grasping.picking import Pick
from cad_assembly_planner.grasping.search import GraspSearch
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.plan import Grip, Motion, Plan, Skill, ToolUse
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE
from cad_assembly_planner.motion.motion_planner import MotionError, MotionPlanner, Parking
from cad_assembly_planner.scene.collision_checks import Scene

AT_HOME = 1e-3  # rad
NOWHERE = pose((0, 0, 100))  # for a part whose place nobody knows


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
    return next(n for n in range(index, -1, -1) if skills[n].traits.takes_hold and skills[n].arm == skills[index].arm)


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
    resume_at, goal = resume_point(plan, index, failed)
    scene, arm = _scene(plan, tools), robots.cell.arms[skill.arm]
    motion_planner = MotionPlanner(scene, parts, _placed(plan, poses), positions)
    grasp, lifts = _planned_grasp(plan, source)
    lifts |= skill is not source and robots.is_handover(_last_grasp(plan, index))
    tooled = scene.with_tool(arm, grasp.driver)

    def picked() -> Pick | None:
        return replace(motion_planner.around, scene=tooled).pick(arm, grasp, source.load, goal, lifts)

    try:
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
            raise MotionError("cannot be grasped where it lies")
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


def going_home(
    plan: Plan,
    arms: Sequence[str],
    lost: Unit,
    positions: Array,
    poses: Mapping[str, Array],
    tools: Mapping[str, str] | None = None,
) -> Plan:
    """Returns a plan in which each of the arms lets go, backs off and goes home. Raises `NoPlanError`.

    Nobody knows where the `lost` unit is now. The arms keep clear of where it was last believed to be, if they can.
    """
    scene, cell = _scene(plan, tools), plan.with_robots.cell
    for without in ((), lost):
        planner = MotionPlanner(scene, plan.assembly.parts, _placed(plan, poses, without), positions)
        try:
            for arm in (cell.arms[name] for name in arms):
                if np.abs(positions[arm.span] - arm.home).max() > AT_HOME:
                    _back_off(planner, scene, arm, lost)
        except MotionError as error:
            reason = str(error)
            continue
        return _of_empty_arms(plan, poses, planner)
    raise NoPlanError(f"{listed(lost)} {reason}")


def rejoining(
    plan: Plan, index: int, positions: Array, poses: Mapping[str, Array], tools: Mapping[str, str] | None = None
) -> tuple[Plan, int]:
    """Returns a plan that takes an empty arm to the end of a skill's last transfer, and the action that follows it."""
    skill, scene = plan.with_robots.skills[index], _scene(plan, tools)
    arm, motions = scene.cell.arms[skill.arm], [(n, m) for n, m in enumerate(skill.actions) if isinstance(m, Motion)]
    following = [(n, m) for (_, last), (n, m) in pairwise(motions) if last.kind == "transfer" != m.kind]
    number, motion = following[-1] if following else motions[0]
    planner = MotionPlanner(scene, plan.assembly.parts, _placed(plan, poses, skill.load), positions)
    try:
        planner.transfer(arm, np.array(motion.trajectory.positions[0]))
    except MotionError as error:
        raise NoPlanError(f"{listed(skill.load)} {error}") from None
    planner.set_load(arm, Grasp(skill.part, pose(), 0.0, 0.0), skill.load)
    planner.finish("release", arm)
    return _of_empty_arms(plan, poses, planner), number


def _back_off(planner: MotionPlanner, scene: Scene, arm: Arm, lost: Unit) -> None:
    driver, joints = scene.tool_of(arm), planner.positions[arm.span]
    width = 0.0 if arm.finger is None else arm.gripper.width(planner.positions[arm.finger])
    opening = driver.grip if driver else min(width + 2 * FINGER_CLEARANCE, arm.gripper.stroke)
    planner.set_load(arm, Grasp(lost[0], pose(), opening, 0.0, driver=driver), lost)
    planner.release(arm, planner.around.retreat(arm, joints, opening), Parking(arm.home, tool=driver))


def _placed(plan: Plan, poses: Mapping[str, Array], without: Unit = ()) -> dict[str, Array]:
    placed = {name: at @ invert(plan.assembly.parts[name].pose) for name, at in poses.items()}
    return placed | dict.fromkeys(without, NOWHERE)


def _of_empty_arms(plan: Plan, poses: Mapping[str, Array], planner: MotionPlanner) -> Plan:
    """A release with no load checks nothing of any part."""
    skills = tuple(replace(skill, load=(), poses={}) for skill in planner.skills)
    return replace(plan, robots=replace(plan.with_robots, kit=dict(poses), skills=skills))


def resume_point(plan: Plan, index: int, failed: int) -> tuple[int, Array]:
    """Returns the index of the action at which the skill resumes, and the joint positions at its start."""
    skills = plan.with_robots.skills
    skill, source = skills[index], skills[_last_grasp(plan, index)]
    if skill is source:
        if plan.with_robots.is_handover(index) or not any(m.anchor_pose is not None for m in skill.motions):
            raise NoPlanError(f"{listed(skill.load)} is in the other gripper.")
        return len(skill.actions), skill.motions[-1].trajectory.positions[-1]
    previous = next(other for other in skills[index - 1 :: -1] if other.arm == skill.arm)
    first = next(
        (n for n, action in enumerate(skill.actions) if isinstance(action, Motion) and action.kind != "transfer"), 0
    )
    motion = skill.actions[first]
    if previous is source and skill.load == source.load and first and failed <= first and isinstance(motion, Motion):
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
