import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import assembly_of, block, rod

from assembly_base.transforms import pose, rpy_rotation
from cad_assembly_planner.geometry.fit import Fit, facing
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.grasping.load_limit import resists
from cad_assembly_planner.model.mesh import from_manifold, to_manifold
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.tooling.nests import nests_of

DOWN = np.array([0.0, 0.0, -1.0])
FROM_ABOVE = pose(rotation=rpy_rotation((math.pi, 0, 0)))
PLATE = block((-20, -20, 0), (20, 20, 20))


def fit_of(part, other):
    posed = [(MeshQuery(from_manifold(solid).scaled(1e-3)), pose()) for solid in (part, other)]
    return Fit(DOWN, facing(*posed, DOWN), np.zeros(3), 0.0)


@settings(max_examples=10)
@given(st.floats(0.05, 0.9), st.floats(2, 15))
def test_a_round_fit_has_its_clearance_depth_and_stop(clearance, floor):
    fit = fit_of(rod(5, floor, 40, sides=64), PLATE - rod(5 + clearance, floor, 21, sides=64))
    assert (len(fit.guided_axes), fit.stop_gap) == (2, pytest.approx(0, abs=1e-6))
    assert (fit.clearance * 1000, fit.depth * 1000) == pytest.approx((clearance, 20 - floor), rel=0.03)
    assert fit.turning_lever < 3e-4


def test_a_slot_guides_in_one_direction_and_a_through_hole_does_not_stop():
    fit = fit_of(block((-5, -3, 5), (5, 3, 40)), PLATE - block((-15, -3.2, -1), (15, 3.2, 21)))
    assert np.abs(fit.guided_axes) == pytest.approx(np.array([[0, 1, 0]]), abs=1e-6)
    assert (fit.stop_gap, fit.play) == (math.inf, pytest.approx(4e-4, abs=1e-6))


@pytest.fixture(scope="module")
def plan(dual_ur5):
    return make_plan(assembly_of({"base": PLATE - rod(5.1, 5, 21, sides=64), "peg": rod(5, 5, 50, sides=64)}), dual_ur5)


def test_the_first_part_gets_a_fixture_that_locates_it(plan):
    (fixture,) = (nest for nest in nests_of(plan) if nest.is_fixture)
    base = to_manifold(plan.assembly.parts["base"].mesh.moved(fixture.poses["base"]))
    assert base.min_gap(fixture.solid, 1e-3) == pytest.approx(1e-4, abs=1e-5)
    for shift in ((3e-4, 0, 0), (-3e-4, 0, 0), (0, 3e-4, 0), (0, -3e-4, 0)):
        assert (base.translate(shift) ^ fixture.solid).volume() > 0


def test_a_grip_bears_a_heavy_bar_only_near_its_centre(dual_ur5):
    gripper = dual_ur5.arms["left"].gripper
    assert gripper.force == pytest.approx(120)
    assert resists(gripper, FROM_ABOVE, 2.8, np.array([0.005, 0, 0]))
    assert not resists(gripper, FROM_ABOVE, 2.8, np.array([0.03, 0, 0]))
    assert not resists(replace(gripper, force=50), FROM_ABOVE, 2.8, np.zeros(3))


def test_a_given_grasp_that_cannot_hold_its_part_is_not_used(dual_ur5):
    assembly = assembly_of({"bar": block((-200, -15, 0), (200, 15, 30))})
    fitters = []
    for x in (0.0, 0.19):
        bar = replace(assembly.parts["bar"], density=7850, grasps=(pose((x, 0, 0.02)) @ FROM_ABOVE,))
        fitters.append(make_plan(replace(assembly, parts={"bar": bar}), dual_ur5).insertions[0].by_hand)
    assert fitters == ["", "it has no grasp that bears its weight and has room for the gripper"]
