"""Each part is fitted by a robot in simulation, and the replay finds no collision."""

import numpy as np
import pytest
from manifold3d import Manifold
from samples import assembly_of, block, rod

from assembly_base.progress import silent
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.exports.nests import nest_solid
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.solid import bounds_of
from cad_assembly_planner.grasping.search import GraspSearch
from cad_assembly_planner.model.plan import Grip, Plan
from cad_assembly_planner.model.step import UP, InsertionPath, Site, Step
from cad_assembly_planner.motion.skills import plan_skills
from cad_assembly_planner.motion.steps.step_planner import StepPlanner
from cad_assembly_planner.scene.collision_checks import Scene
from cad_assembly_planner.sequencing.insertions import insertions
from cad_assembly_planner.tooling.sites import workpiece_pose

pytestmark = pytest.mark.slow

PLATE = block((-60, -60, -20), (60, 60, 0))
RING = rod(25, -10, 0, sides=48) - rod(18, -11, 1, sides=48)
BORED = PLATE - rod(25.1, -10, 1, sides=48)
# The base, the part, and the width of the grip in millimetres where only one is possible.
CASES = {
    "leaf": (PLATE, block((-15, -8, 0), (15, 8, 0.1)), None),
    "washer": (PLATE, rod(4, 0, 1) - rod(2, -1, 2), 8),
    "sunk pin": (PLATE - rod(1.05, -15, 1), rod(1, -15, 0.6), 2),
    "blade on edge": (PLATE - block((-101, -0.25, -5), (101, 0.25, 1)), block((-100, -0.2, -5), (100, 0.2, 8)), 0.4),
    "head in a narrow well": (PLATE - block((-12, -13, -8), (12, 13, 1)), block((-11, -3, -8), (11, 3, -2)), 6),
    "head beside a wall": (PLATE + block((4, -60, 0), (20, 60, 30)), rod(3, 0, 4), 6),
    "cone": (PLATE, Manifold.cylinder(20, 15, 10, 48), None),
    "flush ring": (BORED, RING, 13.9),
}


def planned(cell, base, bodies, direction=UP):
    """The base stands there, so that no other order or orientation can avoid the grasp."""
    unit = tuple(bodies)
    assembly = assembly_of({"base": base, **bodies}, preassembled=(unit,) if len(unit) > 1 else ())
    scene, site = Scene(cell, AssemblyGeometry.of(assembly.parts).solids), Site(UP, ("base",))
    steps = [Step(unit, unit, frozenset({"base"}), InsertionPath(direction), 0.04, site, target="base")]
    step_planner = StepPlanner(scene, GraspSearch(scene), site, workpiece_pose(scene, site))
    assert step_planner.can_do(steps[0])
    return Plan(assembly, insertions(assembly, steps, site), plan_skills(assembly, steps, step_planner, silent)[0])


def assert_is_built(plan, dropped=None):
    job = plan_job(plan)
    cell = welded_cell(job)
    if dropped:
        cell.inject("drop", dropped)
    result = run_job(job, cell)
    assert (result.ok, list(result.collisions), cell.mishaps.pending) == (True, [], []), result.summary
    assert bool(result.execution.log) == bool(dropped)


def grip_of(plan):
    return next(a for skill in plan.robots.skills for a in skill.actions if isinstance(a, Grip) and a.closes)


@pytest.mark.parametrize("case", CASES)
def test_an_awkward_part_is_fitted(dual_ur5, case):
    base, part, width = CASES[case]
    plan = planned(dual_ur5, base, {"part": part})
    assert grip_of(plan).inside == (case == "flush ring")
    assert width is None or grip_of(plan).width * 1000 == pytest.approx(width, abs=0.15)
    assert_is_built(plan)


def test_a_pin_goes_in_from_the_side(dual_ur5):
    pin = rod(2, 50, 63).rotate((0, 90, 0)).translate((0, 0, -10))
    assert_is_built(planned(dual_ur5, PLATE - pin, {"pin": pin}, np.array([1.0, 0, 0])))


def test_a_board_is_gripped_at_its_edge(dual_ur5):
    post = block((-40, -40, -120), (40, 40, 0))
    plan = planned(dual_ur5, post, {"board": block((-100, -100, 0), (100, 100, 4))})
    assert grip_of(plan).width == pytest.approx(0.004)
    assert_is_built(plan)


def test_a_unit_is_gripped_by_its_case(dual_ur5):
    case = block((-20, -10, 0), (20, 10, 20)) - block((-18, -8, 2), (18, 8, 18))
    gears = {f"gear{x}": rod(2, 2, 18, x) for x in range(-15, 16, 5)}
    plan = planned(dual_ur5, PLATE, {**gears, "case": case})
    assert plan.robots.skills[0].part == "case"
    assert_is_built(plan)


def test_a_dropped_ring_is_taken_from_inside_again(dual_ur5):
    assert_is_built(planned(dual_ur5, BORED, {"ring": RING}), dropped="ring")


def test_the_nest_of_a_ring_surrounds_it_and_leaves_its_bore_free(dual_ur5):
    plan = planned(dual_ur5, BORED, {"ring": RING})
    (nest,) = (nest for nest in plan.robots.nests if "ring" in nest)
    solid = nest_solid(plan, nest)
    assert np.ptp(bounds_of(solid), axis=0)[:2] == pytest.approx((0.058, 0.058), abs=1e-3)
    assert (solid ^ rod(0.025, -0.01, 0).transform(nest["ring"][:3])).volume() < 1e-12
