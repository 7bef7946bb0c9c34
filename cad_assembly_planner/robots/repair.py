"""New motions for a skill that has lost its part, from the cell as it is observed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.plan import Grip, Motion, Plan, Skill
from cad_assembly_planner.robots.grasp import Grasp
from cad_assembly_planner.robots.grasping import Grasping
from cad_assembly_planner.robots.reaching import Pick
from cad_assembly_planner.robots.rehearsal import MotionError, Rehearsal
from cad_assembly_planner.robots.scene import Scene
from etasl_py_controller.transforms import Array, invert, pose_difference

LEFT_ITS_SEAT = 0.03  # m from where the skill would have put it


def origin(plan: Plan, index: int) -> tuple[Skill, dict[str, Array]]:
    """The grasp that a skill's part came from, and where that found its load."""
    skills = plan.with_robots.skills
    grasp = next(skill for skill in skills[index::-1] if skill.kind == "grasp" and skill.arm == skills[index].arm)
    approach = next(motion for motion in grasp.motions if motion.anchor_pose is not None)
    assert approach.anchor_pose is not None
    return grasp, {
        name: approach.anchor_pose @ invert(grasp.poses[grasp.part]) @ grasp.poses[name] for name in grasp.load
    }


def repair(plan: Plan, index: int, failed: int, positions: Array, poses: Mapping[str, Array]) -> tuple[Plan, int]:
    """A plan that fetches the part again, and the action of the skill with which to go on after it.

    A part that lies so that its grasp cannot be had is first put back where it came from. Raises `NoPlanError`.
    """
    robots, parts = plan.with_robots, plan.assembly.parts
    skill, (source, nest) = robots.skills[index], origin(plan, index)
    onwards, goal = _rejoining(plan, index, failed, source, poses)
    scene, arm = Scene(robots.cell, Layout.of(parts).solids), robots.cell.arms[skill.arm]
    rehearsal = Rehearsal(scene, parts, {name: at @ invert(parts[name].pose) for name, at in poses.items()}, positions)
    closing = next(number for number, action in enumerate(source.actions) if isinstance(action, Grip) and action.closes)
    assert source.part_from_tool is not None
    eased, closed = [action for action in source.actions[: closing + 1] if isinstance(action, Grip)][-2:]
    tool, clearance = parts[source.part].pose @ source.part_from_tool, abs(eased.width - closed.width) / 2
    grasp = Grasp(source.part, tool, closed.width, clearance, closed.inside)
    lifts = closing + 1 < len(source.actions)

    def picked() -> Pick | None:
        return rehearsal.around.pick(arm, grasp, source.load, goal, lifts)

    try:
        rehearsal.carries(arm, grasp, source.load)
        rehearsal.release(arm, rehearsal.around.retreat(arm, positions[arm.span], grasp.opening))
        if (pick := picked()) is None and lifts:
            _put_back(
                rehearsal,
                Grasping(scene),
                skill,
                {name: at @ invert(parts[name].pose) for name, at in nest.items()},
                scene,
            )
            pick = picked()
        if pick is None:
            raise MotionError("cannot be grasped where it lies.")
        rehearsal.take(pick)
        if lifts:
            rehearsal.transfer(arm, goal)
        rehearsal.finish("grasp", arm)
    except MotionError as error:
        raise NoPlanError(f"{listed(source.load)} {error}") from None
    return replace(plan, robots=replace(robots, kit=dict(poses), skills=tuple(rehearsal.skills))), onwards


def _rejoining(plan: Plan, index: int, failed: int, source: Skill, poses: Mapping[str, Array]) -> tuple[int, Array]:
    """The action to go on with, and the joint positions at which it starts."""
    skills = plan.with_robots.skills
    skill = skills[index]
    if skill is source:
        return len(skill.actions), skill.motions[-1].trajectory.positions[-1]
    previous = next(other for other in skills[index - 1 :: -1] if other.arm == skill.arm)
    first = next(
        (n for n, action in enumerate(skill.actions) if isinstance(action, Motion) and action.kind != "transfer"), 0
    )
    has_left = pose_difference(poses[skill.part], skill.poses[skill.part])[0] > LEFT_ITS_SEAT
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


def _put_back(rehearsal: Rehearsal, grasping: Grasping, skill: Skill, nest: dict[str, Array], scene: Scene) -> None:
    arm, around, unit = scene.cell.arms[skill.arm], rehearsal.around, tuple(nest)
    for grasp in grasping.at_rest(unit, arm, around.placed):
        pick = around.pick(arm, grasp, unit, arm.home)
        if pick and (put := around.with_parts(nest).pick(arm, grasp, unit, arm.home)):
            rehearsal.take(pick)
            rehearsal.finish("grasp", arm)
            rehearsal.put(put)
            return
