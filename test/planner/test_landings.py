import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from manifold3d import Manifold
from samples import block, rod

from assembly_base.transforms import pose, rpy_rotation
from cad_assembly_planner.geometry.landings import landings, touch_off
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.mesh import from_manifold


def posed(at, *solids):
    return [tuple((MeshQuery(from_manifold(solid).scaled(1e-3)), at) for solid in solids)]


@settings(max_examples=10)
@given(st.integers(4, 12), st.integers(2, 10), st.tuples(*[st.floats(-3, 3)] * 3))
def test_a_pin_can_land_on_each_of_two_lugs_and_touches_off_on_the_first(gap, thickness, angles):
    top, at = 5 + gap + thickness, pose((0.1, 0.2, 0.3), rpy_rotation(angles))
    lugs = block((-20, -20, 0), (20, 20, 5)) + block((-20, -20, 5 + gap), (20, 20, top)) - rod(5.2, -1, 40)
    pairs, down = posed(at, rod(5, 0, 50), lugs), -at[:3, 2]
    assert landings(pairs, down, 0.04) == pytest.approx([0.005, top / 1000])
    touch = touch_off(pairs, down, 0.04, at[:3, 0])
    assert (np.linalg.norm(touch.offset), touch.distance) == pytest.approx((0.0025, top / 1000), abs=2e-5)


def test_a_funnel_has_no_level_spot_to_touch_off_on():
    funnel = block((-30, -30, 0), (30, 30, 20)) - rod(5.2, -1, 21)
    funnel -= Manifold.cylinder(15, 5.2, 20.2, 48).translate((0, 0, 5.01))
    assert touch_off(posed(pose(), rod(5, 0, 50), funnel), np.array([0, 0, -1.0]), 0.04, np.array([1.0, 0, 0])) is None
