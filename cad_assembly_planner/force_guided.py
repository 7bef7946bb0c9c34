"""Plans a force-guided job: one that a real cell carries out by feel, such as the five-peg task."""

import math
from collections.abc import Callable
from dataclasses import replace

from assembly_base.errors import InputError
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.scene.inverse_kinematics import END_STOP_MARGIN

# kuka_experimental's files let an axis go 90 degrees from its start. The rest is for parts that lie off their places.
SHORT_TRAVEL = math.radians(84)


def force_guided_plan(source: Plan, cell: Cell, planner: Callable[[Assembly, Cell], Plan] = make_plan) -> Plan:
    """Returns the source as a force-guided plan. Its motions are kept, if it has some that suit.

    If every part has a start pose, the largest is built on where it lies, and the arm keeps within `SHORT_TRAVEL` if
    it can.
    """
    if not all(arm.force_sensor for arm in cell.arms.values()):
        raise InputError("force-guided insertion needs a force_sensor on each arm of the cell. Use the cell kr6.")
    assembly = source.assembly
    is_laid_out = all(part.start is not None for part in assembly.parts.values())
    if source.robots and source.robots.cell.matches(cell) and (source.robots.is_force_guided or not is_laid_out):
        return with_guidance(source, True)
    if not is_laid_out:
        return with_guidance(planner(assembly, cell), True)
    base = max(assembly.parts.values(), key=lambda part: part.mesh.volume)
    assembly = replace(assembly, grounded=assembly.grounded or (base.name,))
    arms = {name: replace(a, travel=min(a.travel, SHORT_TRAVEL + END_STOP_MARGIN)) for name, a in cell.arms.items()}
    plan = planner(assembly, replace(cell, arms=arms))
    if not all(skill.arm for skill in plan.with_robots.skills):
        plan = planner(assembly, cell)
    robots = plan.with_robots
    return replace(plan, robots=replace(robots, cell=replace(robots.cell, arms=cell.arms), is_force_guided=True))


def with_guidance(plan: Plan, is_force_guided: bool) -> Plan:
    return replace(plan, robots=replace(plan.with_robots, is_force_guided=is_force_guided))
