from dataclasses import replace

import numpy as np
import pytest
from samples import assembly_of, block, peg_in_block, product_of, rod

from assembly_base.progress import silent
from assembly_base.transforms import pose, rpy_rotation
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.grasping.search import GraspSearch
from cad_assembly_planner.grasping.strokes import Regrasps
from cad_assembly_planner.model.step import UP, InsertionPath, Site, Step
from cad_assembly_planner.motion.steps.feasibility import Feasibility
from cad_assembly_planner.motion.steps.step_planner import StepError, StepPlanner
from cad_assembly_planner.scene.collision_checks import Scene
from cad_assembly_planner.tooling.sites import workpiece_pose


def placing_of(solids, cell):
    scene, site = Scene(cell, AssemblyGeometry.of(assembly_of(solids).parts).solids), Site(UP)
    return StepPlanner(scene, GraspSearch(scene), site, workpiece_pose(scene, site))


def fit(name, onto, site, direction=UP):
    return Step((name,), (name,), frozenset(onto), InsertionPath(direction), 0.03, site)


def test_a_step_is_possible_only_with_room_for_the_fingers(dual_ur5):
    step_planner = placing_of(peg_in_block() | {"sleeve": rod(20, 20, 60) - rod(6, 19, 61)}, dual_ur5)
    assert step_planner.can_do(fit("peg", ["block"], step_planner.workpiece))
    assert not step_planner.can_do(fit("peg", ["block", "sleeve"], step_planner.workpiece))


def test_a_step_out_of_reach_has_a_grasp_but_is_not_possible(dual_ur5):
    step_planner, far = placing_of(peg_in_block(), dual_ur5), Site(UP)
    step_planner.fixed_sites[far] = pose((3, 0, 0))
    assert step_planner.has_grasp(fit("peg", ["block"], far))
    assert not step_planner.can_do(fit("peg", ["block"], far))


@pytest.mark.parametrize("x", [40, 1140])
def test_a_product_too_large_for_the_middle_stands_with_its_light_parts_in_reach(dual_ur5, x):
    solids = {"bed": block((0, 0, 0), (1200, 1150, 40)), "knob": block((x, 640, 40), (x + 20, 660, 70))}
    step_planner = placing_of(solids, dual_ur5)
    assert step_planner.can_do(fit("knob", ["bed"], step_planner.workpiece))


def test_a_needed_hold_must_be_possible_too(dual_ur5):
    solids = peg_in_block() | {"slab": block((-200, -200, -200), (200, 200, 0))}
    step_planner = placing_of(solids, dual_ur5)
    step = fit("peg", ["block", "slab"], step_planner.workpiece)
    assert step_planner.can_do(replace(step, held=("block",), is_needed=True))
    assert not step_planner.can_do(replace(step, held=("slab",), is_needed=True))


def test_the_work_goes_on_at_a_fixed_site_once_the_product_is_turned_over(dual_ur5):
    step_planner, over = (
        placing_of({"block": block((-20, -20, 0), (20, 20, 20)), "foot": rod(8, -15, 0)}, dual_ur5),
        Site(-UP),
    )
    step_planner.fixed_sites[over] = workpiece_pose(step_planner.scene, over)
    turn = replace(fit("block", [], over), source=step_planner.workpiece, by_hand="it is turned over")
    last = step_planner.place(
        [fit("block", [], step_planner.workpiece), turn, fit("foot", ["block"], over, -UP)], {}, silent
    )[-1]
    assert np.array([last.after.placed[name] for name in ("block", "foot")]) == pytest.approx(
        np.array([step_planner.fixed_sites[over]] * 2)
    )


def test_a_regrasp_is_measured_once_and_refused_where_the_part_is_wider(dual_ur5, monkeypatch):
    step_planner = placing_of({"bar": block((-5, -8, 0), (5, 8, 60))}, dual_ur5)
    search, arm = step_planner.grasp_search, next(iter(dual_ur5.arms.values()))
    grasp = next(search.for_step(fit("bar", [], step_planner.workpiece), arm, step_planner.world))
    exact, calls = search.exact_grasp, []
    monkeypatch.setattr(search, "exact_grasp", lambda *given: calls.append(given) or exact(*given))
    regrasps = Regrasps(search)

    def after(degrees):
        turned = pose(rotation=rpy_rotation((0, 0, np.radians(degrees)))) @ grasp.assembly_from_tool
        return regrasps.at(grasp, turned, arm, 0.03)

    assert [after(degrees) is not None for degrees in (180, 90, 540, 450)] == [True, False, True, False]
    assert after(180).width == pytest.approx(grasp.width)
    assert len(calls) == 2


def test_a_step_that_failed_beside_a_flexible_part_is_not_proposed_again(dual_ur5):
    assembly = assembly_of(peg_in_block() | {"spring": rod(3, 20, 30, x=15)})
    assembly.parts["spring"] = replace(assembly.parts["spring"], deformable=True)
    robots = Feasibility(assembly, product_of(assembly).path_finder, dual_ur5, avoids_flexible=True)
    site = robots.placed(Site(UP), ["block", "peg"])
    assert robots.can(fit("peg", ["block"], site))
    robots.forbid(StepError(fit("peg", ["block", "spring"], site), "cannot be fitted"))
    assert robots.refusal(fit("peg", ["block"], site)) == "it cannot be fitted"
