"""The checks of which skills make their preconditions and postconditions. Each works on what is tracked and felt."""

import math
from collections.abc import Mapping

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array, invert, pose_difference
from assembly_executive.failures import Cause, SkillError
from assembly_executive.job import Observation
from cad_assembly_planner.model.plan import Skill

NEAR = (0.02, math.radians(10))  # of where the plan expects a part, so that its motions still suit it
SEATED = (1.5e-3, math.radians(1.5))


def require_held(skill: Skill, seen: Observation) -> None:
    if skill.arm not in seen.holding:
        raise SkillError(Cause.DROPPED)


def require_empty(skill: Skill, seen: Observation) -> None:
    if skill.arm in seen.holding:
        raise HardwareError("its gripper holds a part that it should not")


def require_anchors_in_place(skill: Skill, seen: Observation, but: str = "") -> None:
    """Checks the parts with which the skill's motions shift."""
    for motion in skill.motions:
        if motion.anchor and motion.anchor != but and motion.anchor_pose is not None:
            _require_near(motion.anchor, seen.poses[motion.anchor], motion.anchor_pose, NEAR, "its planned place")


def require_load_in_place(skill: Skill, seen: Observation, tolerance: tuple[float, float], where: str) -> None:
    for name, wanted in expected_poses(skill, seen.poses).items():
        _require_near(name, seen.poses[name], wanted, tolerance, where)


def expected_poses(skill: Skill, poses: Mapping[str, Array]) -> dict[str, Array]:
    """Returns where the carried parts should be, relative to the given pose of the skill's target."""
    if skill.target is None:
        return {name: skill.poses[name] for name in skill.load}
    shift = poses[skill.target] @ invert(skill.poses[skill.target])
    return {name: shift @ skill.poses[name] for name in skill.load}


def _require_near(name: str, seen: Array, wanted: Array, tolerance: tuple[float, float], where: str) -> None:
    distance, angle = pose_difference(seen, wanted)
    if distance > tolerance[0] or angle > tolerance[1]:
        off = f"{distance * 1000:.1f} mm and {math.degrees(angle):.1f} degrees"
        raise SkillError(Cause.MISPLACED, f"{name!r} is {off} from {where}")
