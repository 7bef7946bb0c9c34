"""Fits a plan to a calibrated cell. The order and the grasps stay, and the motions move with the fixture or the kit."""

import math
from dataclasses import replace
from functools import partial
from itertools import groupby, zip_longest

import numpy as np

from assembly_base.errors import Error
from assembly_base.transforms import Array, apply, pose
from assembly_run.calibration.calibrating import Calibration
from assembly_run.calibration.clearing import blended, cleared
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.mesh import Mesh, from_manifold
from cad_assembly_planner.model.plan import Motion, Plan, Skill
from cad_assembly_planner.motion.dependencies import with_waits
from cad_assembly_planner.scene.collision_checks import Scene
from cad_assembly_planner.scene.inverse_kinematics import END_STOP_MARGIN, SLIDE_MARGIN, InverseKinematics
from cad_assembly_planner.tooling.nests import nests_of
from etasl_py_controller.robot_model.kinematics import PoseFunction
from etasl_py_controller.robot_model.retiming import is_within_limits, retimed
from etasl_py_controller.robot_model.trajectory import Trajectory

MAX_JOINT_CHANGE = 0.6  # rad; a larger one is another posture of the arm
MARGIN_SHARE = 0.4  # of the room that the planner keeps at the joints' end stops, which a fitted motion may use
AT_HOLDER = 1e-3  # m; the fingers come straight down onto a tool
BENT_ENDS = (0.5, 0.25, 0.1)  # shares of a transfer at each end


def fit_plan(plan: Plan, calibration: Calibration) -> Plan:
    """Returns the fitted plan, which a simulated run must still prove."""
    robots, fitter = plan.with_robots, _Fitter(plan, calibration)
    motions = {old: new for arm in robots.cell.arms.values() for old, new in fitter.motions(arm).items()}
    skills = tuple(
        replace(
            skill,
            actions=tuple(motions[action] if isinstance(action, Motion) else action for action in skill.actions),
            poses=fitter.poses(skill.poses),
        )
        for skill in robots.skills
    )
    fitted = replace(
        robots,
        cell=calibration.cell,
        world_from_assembly=calibration.motions["fixture"] @ robots.world_from_assembly,
        kit=fitter.poses(robots.kit),
        nests=tuple(map(fitter.poses, robots.nests)),
        skills=skills,
    )
    fitted = cleared(fitted, plan.assembly.parts, partial(fitter.nests, plan))
    own, tools = robots.cell, fitted.cell.tools if robots.cell.tools else {}
    fitted = replace(fitted, cell=replace(fitted.cell, tools=tools, vice_force=own.vice_force, press=own.press))
    return replace(plan, robots=with_waits(fitted, plan.assembly.parts))


class _Fitter:
    def __init__(self, plan: Plan, calibration: Calibration) -> None:
        self._robots, self._parts, self._calibration = plan.with_robots, plan.assembly.parts, calibration
        self._scene = Scene(calibration.cell, {})
        product = self._robots.world_from_assembly
        corners = np.vstack([apply(product @ part.pose, part.mesh.vertices)[:, :2] for part in self._parts.values()])
        self._footprint = np.array([corners.min(axis=0), corners.max(axis=0)])

    def poses(self, planned: dict[str, Array]) -> dict[str, Array]:
        return {name: self._part_pose(name, at) for name, at in planned.items()}

    def nests(self, plan: Plan) -> list[Mesh]:
        meshes = (from_manifold(nest.solid) for nest in nests_of(plan) if not nest.solid.is_empty())
        return [mesh.moved(self._motion_at(mesh.bounds.mean(axis=0))) for mesh in meshes]

    def motions(self, arm: Arm) -> dict[Motion, Motion]:
        """Straight motions that follow each other move as one. The transfers between them bend to join them up."""
        own = [(skill, motion) for skill in self._robots.skills if skill.arm == arm.name for motion in skill.motions]
        tool = PoseFunction(self._robots.cell.robot, arm.joints, [(arm.tool, pose())])
        kinematics, cell = self._scene.kinematics[self._calibration.cell.arms[arm.name]], self._calibration.cell
        slides = [cell.robot.joints[joint].kind == "prismatic" for joint in arm.joints]
        room = MARGIN_SHARE * np.where(slides, SLIDE_MARGIN, END_STOP_MARGIN)
        kinematics.lower, kinematics.upper = kinematics.lower - room, kinematics.upper + room
        offsets: dict[Motion, Array] = {}
        for is_transfer, run in groupby(own, lambda pair: pair[1].kind == "transfer"):
            if not is_transfer:
                tools = {pair: np.array([tool(at)[0] for at in pair[1].trajectory.positions]) for pair in run}
                places = np.vstack(list(tools.values()))[:, :3, 3]
                shift = self._motion_at(places[places[:, 2].argmin()])
                for (skill, motion), path in tools.items():
                    offsets[motion] = _offsets(kinematics, shift @ path, motion.trajectory.positions, skill)
        last = np.zeros(len(arm.joints))
        for (skill, motion), following in zip_longest(own, (motion for _, motion in own[1:])):
            knots = motion.trajectory.positions
            if motion not in offsets:
                if following in offsets:
                    end = offsets[following][0]
                elif np.allclose(knots[-1], arm.home, atol=1e-6):
                    end = 0 * last
                else:
                    goal = tool(knots[-1])
                    end = _offsets(kinematics, self._motion_at(goal[0, :3, 3]) @ goal, knots[-1:], skill)[0]
                offsets[motion] = self._bent(arm, knots, last, end)
            elif np.abs(offsets[motion][0] - last).max() > 1e-7:  # it starts at home
                offsets[motion] += blended(knots, last - offsets[motion][0], 0 * last)
            last = offsets[motion][-1]
        return {motion: self._moved(skill, motion, offsets[motion], arm) for skill, motion in own}

    def _bent(self, arm: Arm, knots: Array, first: Array, last: Array) -> Array:
        """Returns a transfer's offsets. If the arm would hit itself or the cell, the middle stays as planned."""
        cell = self._calibration.cell
        check, none = self._scene.arm_check(cell.arms[arm.name], cell.home, {}), 0 * first
        choices = [blended(knots, first, last)]
        choices += [blended(knots, first, none, end) + blended(knots[::-1], last, none, end)[::-1] for end in BENT_ENDS]
        return next((offsets for offsets in choices if check.are_free(knots + offsets)), choices[0])

    def _moved(self, skill: Skill, motion: Motion, offsets: Array, arm: Arm) -> Motion:
        old, limits = motion.trajectory, [self._calibration.cell.limits[joint] for joint in arm.joints]
        rates = np.gradient(offsets, old.times, axis=0)
        rates[[0, -1]] = 0
        trajectory = Trajectory(old.times, old.positions + offsets, old.velocities + rates)
        if not is_within_limits(trajectory, limits) and is_within_limits(old, limits):
            trajectory = retimed(trajectory, limits)
        anchor, anchor_pose, seat = motion.anchor, motion.anchor_pose, motion.seat
        return replace(
            motion,
            trajectory=trajectory,
            anchor_pose=None if anchor is None or anchor_pose is None else self._part_pose(anchor, anchor_pose),
            seat=None if seat is None else self._part_pose(skill.part, seat),
        )

    def _part_pose(self, name: str, planned: Array) -> Array:
        return self._motion_at(apply(planned, self._parts[name].mesh.bounds.mean(axis=0))) @ planned

    def _motion_at(self, point: Array) -> Array:
        """What is nearer to a kit area than to the product moves with the kit, and the rest with the fixture.

        A tool's holder stays where the cell file has it.
        """

        def distance(area: Array) -> float:
            return float(np.linalg.norm(point[:2] - np.clip(point[:2], *area)))

        if any(math.dist(point[:2], tool.holder[:2]) < AT_HOLDER for tool in self._robots.cell.tools.values()):
            return pose()
        is_kit = min(map(distance, self._robots.cell.kit_areas)) < distance(self._footprint)
        return self._calibration.motions["kit" if is_kit else "fixture"]


def _offsets(kinematics: InverseKinematics, tools: Array, planned: Array, skill: Skill) -> Array:
    """Returns what must be added to each row of planned joint positions for the tool to reach its pose."""
    offsets = [np.zeros(planned.shape[1])]
    for tool, joints in zip(tools, planned, strict=True):
        solutions = kinematics.solve(tool, joints + offsets[-1], nearest_only=True)
        if not len(solutions) or np.abs(solutions[0] - joints).max() > MAX_JOINT_CHANGE:
            raise Error(f"Arm {skill.arm!r} can no longer {skill.kind} {skill.part!r}. Plan again with the new cell.")
        offsets.append(solutions[0] - joints)
    return np.array(offsets[1:])
