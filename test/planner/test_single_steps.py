from dataclasses import replace

import numpy as np
import pytest
from samples import assembly_of, block, peg_in_block, rod

from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.progress import silent
from cad_assembly_planner.robots.grasping import Grasping
from cad_assembly_planner.robots.placing import Placing
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.robots.sites import workpiece_pose
from cad_assembly_planner.step import UP, Site, Step, Way
from etasl_py_controller.transforms import pose


def placing_of(solids, cell):
    scene, site = Scene(cell, Layout.of(assembly_of(solids).parts).solids), Site(UP)
    return Placing(scene, Grasping(scene), site, workpiece_pose(scene, site), take_turns=True)


def fit(name, onto, site, direction=UP):
    return Step((name,), (name,), frozenset(onto), Way(direction), 0.03, site)


def test_a_step_is_possible_only_with_room_for_the_fingers(dual_ur5):
    placing = placing_of(peg_in_block() | {"sleeve": rod(20, 20, 60) - rod(6, 19, 61)}, dual_ur5)
    assert placing.can_do(fit("peg", ["block"], placing.workpiece))
    assert not placing.can_do(fit("peg", ["block", "sleeve"], placing.workpiece))


def test_a_step_out_of_reach_has_a_grasp_but_is_not_possible(dual_ur5):
    placing, far = placing_of(peg_in_block(), dual_ur5), Site(UP)
    placing.fixed_sites[far] = pose((3, 0, 0))
    assert placing.has_grasp(fit("peg", ["block"], far))
    assert not placing.can_do(fit("peg", ["block"], far))


def test_a_needed_hold_must_be_possible_too(dual_ur5):
    solids = peg_in_block() | {"slab": block((-200, -200, -200), (200, 200, 0))}
    placing = placing_of(solids, dual_ur5)
    step = fit("peg", ["block", "slab"], placing.workpiece)
    assert placing.can_do(replace(step, held=("block",), is_needed=True))
    assert not placing.can_do(replace(step, held=("slab",), is_needed=True))


def test_the_work_goes_on_at_a_fixed_site_once_the_product_is_turned_over(dual_ur5):
    placing, over = (
        placing_of({"block": block((-20, -20, 0), (20, 20, 20)), "foot": rod(8, -15, 0)}, dual_ur5),
        Site(-UP),
    )
    placing.fixed_sites[over] = workpiece_pose(placing.scene, over)
    turn = replace(fit("block", [], over), source=placing.workpiece, by_hand="it is turned over")
    last = placing.place([fit("block", [], placing.workpiece), turn, fit("foot", ["block"], over, -UP)], {}, silent)[-1]
    assert np.array([last.after.placed[name] for name in ("block", "foot")]) == pytest.approx(
        np.array([placing.fixed_sites[over]] * 2)
    )
