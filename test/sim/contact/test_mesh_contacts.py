import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from manifold3d import CrossSection, Manifold
from samples import block, poses, rod

from assembly_base.transforms import pose, rpy_rotation
from assembly_sim.contact.collision.mesh_collider import MeshCollider
from cad_assembly_planner.model.mesh import from_manifold

REACH = 3e-4


def contacts(a, b, b_from_a, frame=None):
    """Both meshes are stored in `frame`, which must not matter."""
    collider, frame = MeshCollider(), pose() if frame is None else frame
    for solid in (a, b):
        collider.add(from_manifold(solid).scaled(1e-3).moved(frame), 0.3, 1e6)
    rows = collider.contacts(0, 1, frame @ b_from_a @ np.linalg.inv(frame), REACH)
    return rows[:, 3:6] @ frame[:3, :3], rows[:, 6]


@given(st.floats(-5e-5, 2e-4), poses)
def test_a_block_on_a_plate_has_its_four_corners_as_contacts(gap, frame):
    normals, distances = contacts(
        block((-5, -4, 0), (5, 4, 9)), block((-30, -31, -5), (30, 29, 0)), pose((0, 0, gap)), frame
    )
    assert len(distances) >= 4  # a corner on the line between two triangles meets both
    assert distances == pytest.approx(gap, abs=1e-9)
    assert normals[:, 2] == pytest.approx(1)


@given(st.floats(0, 8e-5), st.floats(0, 6.28))
def test_a_peg_in_its_hole_meets_only_the_wall_at_the_true_clearance(shift, heading):
    hole = block((-20, -20, 0), (20, 20, 20)) - rod(5.1, -1, 21, sides=96)
    normals, distances = contacts(
        rod(5, 5, 50, sides=96), hole, pose(shift * np.array([np.cos(heading), np.sin(heading), 0]))
    )
    assert distances.min() == pytest.approx(1e-4 - shift, abs=4e-6)
    assert np.abs(normals[:, 2]).max() < 1e-6


def test_two_crossed_bars_touch_where_their_edges_cross():
    bar = block((-20, -2, -2), (20, 2, 2)).rotate((45, 0, 0))
    normals, distances = contacts(bar, bar, pose((0, 0, 4e-3 * 2**0.5 - 2e-5), rpy_rotation((0, 0, 1))))
    assert distances == pytest.approx([-2e-5], abs=1e-9)
    assert normals[0] == pytest.approx([0, 0, 1])


def test_a_peg_that_has_sunk_into_the_rim_is_pushed_up_and_not_into_the_hole():
    hole = block((-20, -20, -20), (20, 20, 0)) - block((-5, -5, -21), (5, 5, 1))
    normals, distances = contacts(block((-4.9, -4.9, 0), (4.9, 4.9, 30)), hole, pose((2e-4, 0, -5e-6)))
    assert distances.min() == pytest.approx(-5e-6, abs=1e-9)
    assert (normals[distances < 0, 2] > 0.99).all()


@pytest.mark.parametrize("yaw", np.radians([-1.5, -0.4, 0.4, 1.5]))
def test_a_chamfer_does_not_reach_on_into_its_hole(yaw):
    def turned(*profile):
        return Manifold.revolve(CrossSection([list(profile)]), 96)

    socket = block((-20, -20, -10), (20, 20, 0)) - turned((0, -11), (10, -11), (10, -0.5), (11.5, 1), (0, 1))
    peg = turned((0, -0.5), (9.485, -0.5), (9.985, 0), (9.985, 30), (0, 30))
    _, distances = contacts(peg, socket, pose((0, 0, -5.3e-4), rpy_rotation((0, 0, yaw))))
    assert 5e-6 < distances.min() < 1.6e-5
