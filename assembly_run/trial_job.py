"""Proves a cell by planning a small job in it: a peg into a block, both sized to suit its grippers."""

from manifold3d import Manifold

from assembly_base.errors import Error
from assembly_base.transforms import pose
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.mesh import from_manifold
from cad_assembly_planner.planning import make_plan

WIDTH = 0.04  # m of the block, unless the fingers open less than twice that


def trial_problem(cell: Cell) -> str | None:
    """Returns why the arms cannot do the job by themselves, or None."""
    grippers = [arm.gripper for arm in cell.arms.values()]
    cups = [float(gripper.pad[0]) for gripper in grippers if gripper.is_vacuum]
    width = max(WIDTH, 3 * max(cups)) if cups else min(WIDTH, *(gripper.stroke / 2 for gripper in grippers))
    radius = 0.75 * max(cups) if cups else width / 8
    depth, side = 3 * width / 8, 2.5 * width if cups else width
    peg = Manifold.cylinder(depth + 0.03, radius, radius, 32).translate((0, 0, width / 2 - depth))
    block = Manifold.cube((side, width, width / 2)).translate((-width / 2, -width / 2, 0)) - peg.scale((1.01, 1.01, 1))
    parts = {name: Part(name, from_manifold(solid), pose()) for name, solid in (("block", block), ("peg", peg))}
    try:
        plan = make_plan(Assembly("trial", parts), cell)
    except Error as error:
        return str(error)
    return next((skill.text for skill in plan.with_robots.skills if not skill.arm), None)
