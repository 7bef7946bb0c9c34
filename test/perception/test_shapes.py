import math

import numpy as np
import pytest
from camera_rig import shapes_of
from hypothesis import given, settings
from manifold3d import Manifold
from samples import block, rod, triples

from assembly_base.transforms import apply, axis_rotation, pose, rpy_rotation
from cad_assembly_planner.geometry.resting.stable_sides import stable_sides

ELL = block((0, 0, 0), (50, 12, 8)) + block((0, 0, 0), (12, 30, 8)) + block((40, 0, 0), (50, 12, 15))
SYMMETRIES = {
    "brick": (block((0, 0, 0), (30, 20, 10)), 4, False, 3),
    "cube": (block((0, 0, 0), (20, 20, 20)), 24, False, 1),
    "hexagonal bolt": (rod(8, 0, 6, sides=6) + rod(4, 6, 30, sides=70), 6, False, 3),
    "washer": (rod(10, 0, 2, sides=48) - rod(5, -1, 3, sides=48), 2, True, 2),
    "pin with a head": (rod(8, 0, 6, sides=48) + rod(4, 6, 30, sides=48), 1, True, 3),
}


@pytest.mark.parametrize("name", SYMMETRIES)
def test_symmetries_and_distinct_sides_are_found_however_the_part_was_modelled(name):
    solid, *wanted = SYMMETRIES[name]
    shape = shapes_of({name: solid.rotate((20, -35, 70)).translate((5, 60, 7))})[name]
    assert [
        len(shape.symmetry.rotations),
        shape.symmetry.axis is not None,
        sum(s.chance > 1e-3 for s in shape.sides),
    ] == wanted


def test_equal_parts_share_a_shape_and_a_mirror_image_does_not():
    shapes = shapes_of({"a": ELL, "b": ELL.rotate((10, 80, 200)).translate((90, 0, 0)), "c": ELL.mirror((1, 0, 0))})
    assert [list(shape.units) for shape in shapes.values()] == [[("a",), ("b",)], [("c",)]]


def test_poses_differ_only_by_what_no_symmetry_explains():
    pin, ball = shapes_of({"pin": SYMMETRIES["pin with a head"][0], "ball": Manifold.sphere(5, 48)}).values()
    spun, tilted = (pose((0.002, 0, 0), axis_rotation(axis, 0.7)) for axis in ((0, 0, 1), (1, 0, 0)))
    assert pin.difference(spun, pose()) == pytest.approx((0.002, 0), abs=1e-6)
    assert pin.difference(tilted @ spun, pose())[1] == pytest.approx(0.7, abs=1e-6)
    assert ball.difference(tilted, pose())[1] == pytest.approx(0, abs=1e-6)


@settings(max_examples=15)
@given(triples(3))
def test_a_box_rests_on_each_face_and_tips_where_its_centre_passes_an_edge(angles):
    corners = np.array(np.meshgrid((-2, 2), (-1.5, 1.5), (-0.5, 0.5))).reshape(3, -1).T / 100
    points = apply(pose((0.1, 0.2, 0.3), rpy_rotation(angles)), corners)
    sides = stable_sides(points, points.mean(axis=0))
    tipping = [math.atan2(*halves) for halves in ((1.5, 0.5), (0.5, 1.5), (0.5, 2)) for _ in range(2)]
    assert [side.tipping for side in sides] == pytest.approx(tipping, abs=1e-4)
    assert sum(side.chance for side in sides) == pytest.approx(1)
    assert [apply(side.pose(0, 0, 1.0, 0.7), points)[:, 2].min() for side in sides] == pytest.approx([0.7] * 6)


def test_a_face_that_the_centre_of_mass_overhangs_is_no_stable_side():
    slanted = np.array([(x + 3 * z, y, z) for x in (0, 1) for y in (0, 2) for z in (0, 1)]) / 100
    assert all(abs(side.up[2]) < 0.99 for side in stable_sides(slanted, slanted.mean(axis=0)))
