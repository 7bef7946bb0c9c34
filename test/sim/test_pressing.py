"""Flush parts are let go while they stand proud, and pressed home by the closed fingertips."""

from dataclasses import replace

import numpy as np
import pytest
from manifold3d import Manifold
from samples import assembly_of, block, rod
from skill_checker import faults

from assembly_base.progress import silent
from assembly_base.transforms import pose
from assembly_executive.machine import Executive
from assembly_executive.plan_job import plan_job
from assembly_executive.station import LockstepStation
from assembly_report.credit import planned_credit
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.grasping.search import GraspSearch
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.step import UP, InsertionPath, PathSegment, Site, Step
from cad_assembly_planner.motion.skills import plan_skills
from cad_assembly_planner.motion.steps.step_planner import StepPlanner
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from cad_assembly_planner.scene.collision_checks import Scene
from cad_assembly_planner.sequencing.insertions import insertions
from cad_assembly_planner.tooling.sites import workpiece_pose

PLATE = block((-60, -60, -20), (60, 60, 0))
POCKETED, MAGNET = PLATE - rod(4.1, -3, 1), rod(4, -3, 0)
BEARING = rod(11, -7, 0) - rod(4, -8, 1)


def placing_of(cell, base, part, segments=()):
    assembly = assembly_of({"base": base, "part": part})
    scene, site = Scene(cell, AssemblyGeometry.of(assembly.parts).solids), Site(UP, ("base",))
    step = Step(("part",), ("part",), frozenset({"base"}), InsertionPath(UP, segments), 0.04, site, target="base")
    return assembly, step, StepPlanner(scene, GraspSearch(scene), site, workpiece_pose(scene, site))


def planned(cell, base, part):
    assembly, step, step_planner = placing_of(cell, base, part)
    assert step_planner.can_do(step)
    return Plan(
        assembly, insertions(assembly, [step], step.site), plan_skills(assembly, [step], step_planner, silent)[0]
    )


def simulated(plan):
    job = plan_job(plan)
    return job, welded_cell(job)


@pytest.fixture(scope="module")
def magnet_plan(dual_ur5):
    return planned(dual_ur5, POCKETED, MAGNET)


@pytest.mark.slow
def test_a_flush_magnet_is_let_go_proud_and_pressed_home(magnet_plan, tmp_path):
    save_plan(magnet_plan, tmp_path)
    plan = load_plan(tmp_path / "plan.json")
    _, insert, _, press = skills = plan.robots.skills
    assert [skill.kind for skill in skills] == ["grasp", "insert", "release", "press"]
    assert insert.poses["part"][:3, 3] - press.poses["part"][:3, 3] == pytest.approx([0, 0, 0.002], abs=1e-6)
    assert faults(tmp_path / "plan.json") == []
    assert planned_credit(plan).by_robot == ("part",)
    result = run_job(*simulated(plan))
    assert (result.ok, list(result.collisions), result.execution.log) == (True, [], []), result.summary


def test_a_bearing_is_pressed_on_both_sides_of_its_bore(dual_ur5):
    plan = planned(dual_ur5, PLATE - rod(11.05, -7, 1), BEARING)
    press = plan.robots.skills[-1]
    assert press.kind == "press"
    assert (plan.assembly.parts["part"].pose @ press.part_from_tool)[:2, 3] == pytest.approx([0, 0], abs=1e-5)


@pytest.mark.slow
def test_the_fingers_pass_a_shaft_that_stands_out_of_a_bearing(dual_ur5):
    plan = planned(dual_ur5, PLATE - rod(11.05, -7, 1) + rod(3.95, -8, 6), BEARING)
    press = plan.robots.skills[-1]
    assert press.kind == "press"
    assert 0.008 < press.actions[0].width < 0.022
    result = run_job(*simulated(plan))
    assert (result.ok, list(result.collisions), result.execution.log) == (True, [], []), result.summary


def test_a_leaf_on_the_table_is_pressed_in_flush_with_its_neighbour(dual_ur5):
    frame = block((-40, -40, 0), (40, 40, 0.1)) - block((-15, -8, -1), (15, 8, 1))
    plan = planned(dual_ur5, frame, block((-15, -8, 0), (15, 8, 0.1)))
    assert [skill.kind for skill in plan.robots.skills] == ["grasp", "insert", "release", "press"]


def test_a_low_head_with_a_rounded_rim_is_pressed_home(dual_ur5):
    half = Manifold.cylinder(0.75, 4.5, 4.35, 48)
    head = (half + half.mirror((0, 0, 1))).translate((0, 0, -0.75))
    plan = planned(dual_ur5, PLATE - rod(4.6, -1.5, 1) - rod(2.6, -21, 1), head + rod(2.5, -18, -1))
    grasp, *_, press = plan.robots.skills
    assert press.kind == "press"
    assert next(a.width for a in grasp.actions if getattr(a, "closes", False)) == pytest.approx(0.009, abs=1e-4)


@pytest.mark.parametrize(
    ("base", "part", "segments"),
    [
        (PLATE - rod(4.1, -12, 1), rod(4, -12, -8), ()),
        (POCKETED, MAGNET, (PathSegment.helix(np.zeros(3), UP, 0.001, 0.003),)),
    ],
    ids=["deep counterbore", "thread"],
)
def test_what_fingertips_cannot_seat_is_refused(dual_ur5, base, part, segments):
    _, step, step_planner = placing_of(dual_ur5.without_tools(), base, part, segments)
    assert not step_planner.can_do(step)
    assert "has room for the gripper" in step_planner.failure(step).reason


@pytest.mark.slow
def test_a_blind_cell_tracks_the_pressed_part(magnet_plan):
    job, cell = simulated(magnet_plan)
    station = LockstepStation(job, cell.devices(), believed=job.start)
    station.controller.start()
    execution = Executive(job, station).run()
    assert (execution.failure, execution.log) == (None, [])
    assert station.observe().poses["part"] == pytest.approx(cell.true_pose("part"), abs=1e-4)
    seat = magnet_plan.robots.world_from_assembly @ job.assembly.parts["part"].pose
    assert cell.true_pose("part") == pytest.approx(seat, abs=2e-4)


@pytest.mark.slow
def test_a_press_that_stops_short_of_the_seat_fails_the_run(magnet_plan):
    *others, press = magnet_plan.robots.skills
    too_high = [
        replace(motion, anchor_pose=pose((0, 0, -0.001)) @ motion.anchor_pose)
        if getattr(motion, "anchor", None) == "part"
        else motion
        for motion in press.actions
    ]
    skills = (*others, replace(press, actions=tuple(too_high)))
    result = run_job(*simulated(replace(magnet_plan, robots=replace(magnet_plan.robots, skills=skills))))
    assert (result.ok, result.misplaced, [step.part for step in result.failed]) == (False, ["part"], ["part"])
