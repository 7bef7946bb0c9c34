"""A plan as a job."""

from collections.abc import Mapping
from functools import partial

from assembly_executive.actions import close_fingers, move, open_fingers
from assembly_executive.job import Action, Job, Outcome, Stage
from assembly_executive.motion_task import group_name, motion_task
from cad_assembly_planner.plan import Plan
from cad_assembly_planner.tolerances import RESULT_ANGLE, RESULT_DISTANCE
from etasl_py_controller.transforms import Array, invert, pose_difference


def plan_job(plan: Plan) -> Job:
    robots = plan.with_robots
    stages = tuple(_stage(plan, index) for index in range(len(robots.skills)))
    return Job(
        plan.assembly, robots.cell, robots.kit, stages, partial(motion_task, plan), partial(_assess, plan), plan.notes
    )


def _stage(plan: Plan, index: int) -> Stage:
    skill = plan.with_robots.skills[index]
    arm, held = plan.with_robots.cell.arms[skill.arm], plan.insertions[skill.insertion].held
    actions: dict[str, Action] = {} if skill.kind == "insert" else {"open": partial(open_fingers, arm, skill.opening)}
    for number, motion in enumerate(skill.motions):
        actions[f"{motion.kind}_{number}"] = partial(move, group_name(index, number))
    if skill.kind == "grasp":
        actions["close"] = partial(close_fingers, arm, skill.width)
    remark = f"while {', '.join(held)} is held" if held and skill.kind == "insert" else ""
    return Stage(skill.kind, skill.arm, skill.part, actions, remark)


def _assess(plan: Plan, poses: Mapping[str, Array]) -> dict[str, Outcome]:
    outcomes = {}
    for name, part in plan.assembly.parts.items():
        measured = invert(plan.with_robots.world_from_assembly) @ poses[name]
        distance, angle = pose_difference(measured, part.pose)
        outcomes[name] = Outcome(measured, distance, angle, distance <= RESULT_DISTANCE and angle <= RESULT_ANGLE)
    return outcomes
