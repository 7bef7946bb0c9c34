"""Checks a plan for fingers that can only open fully. The planner opens them just past each part."""

import numpy as np

from assembly_base.errors import InputError
from assembly_base.transforms import invert
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import Grip, Plan
from cad_assembly_planner.scene.collision_checks import Scene

WIDTH_STEP = 0.004  # m between the widths that are checked as the fingers travel


def require_room_to_open(plan: Plan, arm: Arm) -> None:
    robots, parts = plan.with_robots, plan.assembly.parts
    scene = Scene(robots.cell, AssemblyGeometry.of(parts).solids)
    poses, joints, is_open = dict(robots.kit), arm.home, False
    for skill in robots.skills:
        others = {name: at @ invert(parts[name].pose) for name, at in poses.items() if name not in skill.load}
        is_clear = scene.gripper_check(arm, others)
        for action in skill.actions if skill.arm == arm.name else ():
            if isinstance(action, Grip):
                path, is_open = joints[None], not action.closes
                widths = [*np.arange(action.width + WIDTH_STEP, arm.gripper.stroke, WIDTH_STEP), arm.gripper.stroke]
            else:
                path, widths = action.trajectory.positions, [arm.gripper.stroke] * is_open
            tools, joints = np.array([scene.tool_pose(arm, at) for at in path if widths]), path[-1]
            if not all(is_clear(tools, width) for width in widths):
                raise InputError(
                    f"to {skill.kind} {skill.part!r}, fingers that open fully would hit something, and a gripper on a "
                    "digital output cannot open less. Limit its stroke, say so in the cell file, and plan again."
                )
        poses |= skill.poses
