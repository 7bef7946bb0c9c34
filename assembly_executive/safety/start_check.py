"""Checks that the arms are where a job expects them, before it starts or resumes."""

import math

import numpy as np

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array
from assembly_executive.job import Job
from assembly_executive.journal import Execution
from cad_assembly_planner.model.cell import Arm

AT_HOME = 0.01  # rad; on an arm a metre long, this is about the margin that transfers keep
ON_PATH = 0.1  # rad from a knot; motions shift with their parts, and knots lie 40 ms apart


def require_planned_start(job: Job, execution: Execution, positions: Array) -> None:
    """No plan leads from anywhere else, so an arm that is elsewhere is not moved."""
    is_fresh = not execution.finished and not any(done for done, _ in execution.begun.values())
    for arm in job.cell.arms.values():
        allowed = arm.home[None] if is_fresh else _remaining_path(job, execution, arm)
        offsets = positions[arm.span] - allowed
        nearest = int(np.abs(offsets).max(axis=1).argmin())
        joint = int(np.abs(offsets[nearest]).argmax())
        if not abs(offsets[nearest, joint]) <= (AT_HOME if is_fresh else ON_PATH):
            wanted = ", ".join(f"{angle + 0.0:.1f}" for angle in np.degrees(allowed[nearest]).round(1))
            raise HardwareError(
                f"Arm {arm.name!r} is not {'at its planned start' if is_fresh else 'on its planned path'}: "
                f"{arm.joints[joint]!r} is {abs(math.degrees(offsets[nearest, joint])):.1f} degrees off. "
                f"Jog it to ({wanted}) degrees, and start again."
            )


def _remaining_path(job: Job, execution: Execution, arm: Arm) -> Array:
    """Returns where the arm's last finished skill left it, and the knots of the skills that it has begun."""
    skills, knots = job.plan.with_robots.skills if job.plan else (), [arm.home[None]]
    for index, skill in enumerate(skills):
        paths = [motion.trajectory.positions for motion in skill.motions if skill.arm == arm.name]
        if index < len(execution.finished):
            knots = [paths[-1][-1:]] if paths else knots
        elif index in execution.begun:
            knots += paths
    return np.vstack(knots)
