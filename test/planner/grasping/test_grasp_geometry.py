import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from manifold3d import Manifold
from samples import block, poses, rod

from assembly_base.transforms import apply
from cad_assembly_planner.geometry.collider import Collider, PathCollider
from cad_assembly_planner.grasping.opposed_faces import inner_pairs, outer_pairs
from cad_assembly_planner.model.mesh import from_manifold
from cad_assembly_planner.scene import rays
from cad_assembly_planner.scene.cell_shapes import CellShapes
from cad_assembly_planner.scene.rays import Obstacles, RayCaster


def caster_of(solid):
    return RayCaster(from_manifold(solid).scaled(1e-3))


def widths_of(rows):
    return set((rows[:, 6] * 1000).round(1))


@given(poses, st.floats(0.001, 0.05))
def test_a_bundle_of_rays_stops_where_its_first_ray_meets_a_posed_mesh(at, height):
    obstacles = Obstacles([(caster_of(block((-10, -10, -5), (10, 10, 0))), at)])
    bundles = [[(0.005, 0, height + 0.01), (0, 0, height)], [(0.02, 0, height), (0.03, 0, height)]]
    travel = obstacles.travel(apply(at, np.array(bundles)), np.tile(-at[:3, 2], (2, 1)), 0.1)
    assert travel == pytest.approx((height, 0.1), abs=1e-6)


@given(poses, st.integers(0, 99))
def test_compiled_bundles_travel_as_far_as_those_of_embree(at, seed):
    tube, random = caster_of(rod(20, 0, 30) - rod(12, -1, 31)), np.random.default_rng(seed)
    obstacles = Obstacles([(tube, at), (caster_of(block((-10, -10, -5), (10, 10, 0))), at)])
    origins, directions = apply(at, random.uniform(-0.02, 0.03, (200, 3, 3))), random.normal(size=(200, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    compiled = obstacles.travel(origins, directions, 0.03)
    assert 20 < (compiled < 0.03).sum() < 200
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rays, "_compiled_bundles", lambda: None)
        assert obstacles.travel(origins, directions, 0.03) == pytest.approx(compiled, abs=1e-5)


def test_a_small_knob_on_a_plate_too_wide_to_grip_is_found():
    plate = block((-150, -150, -200), (150, 150, 0)) + block((0, 0, 0), (3, 4, 2))
    assert widths_of(outer_pairs(caster_of(plate), 0.16)) == {3.0, 4.0}


def test_a_tube_is_held_across_its_wall_across_both_walls_or_in_its_bore():
    tube = caster_of(rod(20, 0, 200, sides=256) - rod(15, -1, 201, sides=256))
    assert widths_of(outer_pairs(tube, 0.16)) == {5.0, 40.0}
    assert widths_of(inner_pairs(tube, 0.016, 0.16)) == {30.0}


@pytest.mark.parametrize(("degrees", "is_held"), [(15, True), (25, False)])
def test_a_taper_is_held_only_within_the_friction_cone(degrees, is_held):
    rows = outer_pairs(caster_of(Manifold.cylinder(20, 15, 15 - 20 * math.tan(math.radians(degrees)), 64)), 0.16)
    assert (np.abs(rows[:, 5]) < 0.01).any() == is_held


@pytest.fixture(scope="module")
def shapes(dual_ur5):
    return CellShapes(dual_ur5)


@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_a_path_collides_where_its_single_poses_do(dual_ur5, shapes, seed):
    states = np.tile(dual_ur5.home, (30, 1))
    states[:, :12] = np.random.default_rng(seed).uniform(-3, 3, (30, 12))
    frames = np.array([shapes.poses(state)[: len(shapes)] for state in states])
    bodies, pairs = shapes.bodies(0.004), np.array(list(shapes.pairs()))
    single = Collider(bodies, pairs.tolist())
    found = [hit[0] for hit in PathCollider(bodies, [], np.zeros((0, 4, 4)), pairs).hits(frames)]
    assert found == [row for row, at in enumerate(frames) if single.first_hit(at)]
