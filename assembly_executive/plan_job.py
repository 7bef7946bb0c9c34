"""Turns a plan into a job for the executive."""

from dataclasses import replace
from functools import partial

from assembly_executive.force_control.guides import guides_of
from assembly_executive.job import Job
from assembly_executive.recovery import PlanRecovery
from assembly_executive.skills import skill_class
from assembly_executive.skills.base import Settings
from assembly_executive.task.motion_task import motion_task
from cad_assembly_planner.model.plan import Plan

TRANSFER_FORCE_PER_KG = 25.0  # N that a load puts on the sensor in a fast transfer
TOOL_LENGTH = 0.2  # m from the sensor to the grip


def plan_job(plan: Plan, contact: bool = False, guided: bool = True) -> Job:
    """Builds the job. With `contact`, parts are where the robots believe only roughly, and meet real forces.

    Then each insertion is force-guided, unless `guided` is off, and each arm needs a force sensor.
    """
    added = tuple(name for name, arm in plan.with_robots.cell.arms.items() if contact and not arm.force_sensor)
    plan = _with_force_sensors(plan) if added else plan
    robots = plan.with_robots
    is_felt = contact and guided
    settings = Settings(plan, contact, guides_of(plan) if is_felt else {}, is_felt and robots.cell.camera is not None)
    return Job(
        plan.assembly,
        robots.cell,
        robots.kit,
        tuple(skill_class(skill.kind)(settings, index).stage() for index, skill in enumerate(robots.skills)),
        partial(motion_task, plan, guided=settings.guided, by_pose=contact),
        plan.notes,
        contact,
        plan,
        PlanRecovery(plan, partial(plan_job, contact=contact, guided=guided)),
        added,
    )


def _with_force_sensors(plan: Plan) -> Plan:
    """An arm for which the cell file names no sensor gets one at its last link.

    The cell's limits were not chosen for such a sensor, so they are raised by what the heaviest load puts on it.
    """
    cell = plan.with_robots.cell
    arms = {name: replace(arm, force_sensor=cell.wrist(arm)) for name, arm in cell.arms.items()}
    loads = [skill.load for skill in plan.with_robots.skills if skill.arm]
    force = TRANSFER_FORCE_PER_KG * max(
        [0.0, *map(plan.assembly.mass, loads), *(tool.mass for tool in cell.tools.values())]
    )
    lever = TOOL_LENGTH + max((part.mesh.diagonal for part in plan.assembly.parts.values()), default=0.0) / 2
    max_force, max_torque = cell.safety.max_force + force, cell.safety.max_torque + force * lever
    cell = replace(cell, arms=arms, safety=replace(cell.safety, max_force=max_force, max_torque=max_torque))
    return replace(plan, robots=replace(plan.with_robots, cell=cell))
