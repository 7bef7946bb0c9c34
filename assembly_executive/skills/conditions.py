"""Checks each skill's preconditions and postconditions against what the cell observes."""

import math
from collections.abc import Iterator, Mapping

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array, invert, pose_difference
from assembly_executive.job import Observation, SkillError, Station
from cad_assembly_planner.model.plan import Skill

NEAR = (0.02, math.radians(10))  # of where the plan expects a part, so that its motions still suit it
SEATED = (1.5e-3, math.radians(1.5))


def before(skill: Skill, station: Station) -> Iterator[None]:
    """Checks a skill's precondition.

    A grasp or a press needs an empty gripper, and its part near the planned pose. Any other skill but a release needs
    its part held, and its target near the planned pose.
    """
    seen = station.observe()
    is_empty = skill.kind in ("grasp", "press")
    if is_empty and skill.arm in seen.holding:
        raise HardwareError("its gripper already holds a part")
    if not is_empty and skill.kind != "release":
        require_held(skill, seen)
    for motion in skill.motions if skill.kind != "release" else ():
        if motion.anchor and motion.anchor_pose is not None and (is_empty or motion.anchor != skill.part):
            _require_near(motion.anchor, seen.poses[motion.anchor], motion.anchor_pose, NEAR, "its planned place")
    yield from ()


def after(skill: Skill, station: Station, is_guided: bool = False) -> Iterator[None]:
    """Checks a skill's postcondition. A guided insertion has felt its seat, which may be off its planned place."""
    seen = station.observe()
    if skill.kind == "release":
        if skill.arm in seen.holding:
            raise HardwareError("the part is still in the gripper")
    elif skill.kind not in ("press", "operator"):
        require_held(skill, seen)
    if skill.kind != "grasp" and not is_guided:
        tolerance, where = (NEAR, "where it was let go") if skill.kind == "release" else (SEATED, "its seat")
        for name, wanted in expected_poses(skill, seen).items():
            _require_near(name, seen.poses[name], wanted, tolerance, where)
    yield from ()


def expected_poses(skill: Skill, seen: Observation) -> Mapping[str, Array]:
    """Returns where the carried parts should be, relative to the observed pose of the skill's target."""
    if skill.target is None:
        return {name: skill.poses[name] for name in skill.load}
    shift = seen.poses[skill.target] @ invert(skill.poses[skill.target])
    return {name: shift @ skill.poses[name] for name in skill.load}


def require_held(skill: Skill, seen: Observation) -> None:
    if skill.arm not in seen.holding:
        raise SkillError("the part has dropped out of the gripper")


def _require_near(name: str, seen: Array, wanted: Array, tolerance: tuple[float, float], where: str) -> None:
    distance, angle = pose_difference(seen, wanted)
    if distance > tolerance[0] or angle > tolerance[1]:
        raise SkillError(f"{name!r} is {distance * 1000:.1f} mm and {math.degrees(angle):.1f} degrees from {where}")
