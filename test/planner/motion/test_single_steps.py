from dataclasses import replace

import numpy as np
import pytest
from samples import assembly_of, block, peg_in_block, rod

from assembly_base.progress import silent
from assembly_base.transforms import pose
from cad_assembly_planner.fixtures.sites import workpiece_pose
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.grasping.search import GraspSearch
from cad_assembly_planner.model.step import UP, InsertionPath, Site, Step
from cad_assembly_planner.motion.step_planner import StepPlanner
from cad_assembly_planner.scene.collision_checks import Scene


def placing_of(solids, cell):
    scene, site = Scene(cell, AssemblyGeometry.of(assembly_of(solids).parts).solids), Site(UP)
    return StepPlanner(scene, GraspSearch(scene), site, workpiece_pose(scene, site), take_turns=True)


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
