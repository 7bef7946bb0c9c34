import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import UR5_HOME, drive, poses

from assembly_base.transforms import apply, invert, pose
from cad_assembly_planner.scene.collision_checks import Scene
from etasl_py_controller import (
    Capsule,
    Controller,
    Frame,
    HalfSpace,
    Hull,
    Obstacle,
    Task,
    clearance,
    equal,
    keep_apart,
    link_obstacle,
)
from etasl_py_controller.constraints.closest_points import Witnesses
from etasl_py_controller.constraints.shapes import link_points

SHAPES = {
    "ball": (Capsule(0.05), 0.05),
    "capsule": (Capsule(0.05, 0.2), 0.15),
    "box": (Hull.box(0.1, 0.2, 0.3), 0.15),
    "cylinder": (Hull.cylinder(0.05, 0.1), 0.05),
    "cone": (Hull.cone(0.05, 0.1), 0.05),
    "table": (HalfSpace(), 0.0),
}


def distance_between(robot, a, a_pose, b, b_pose):
    task = Task(robot)
    task.output("d", clearance(task, Obstacle("a", a, task.input("a", Frame, a_pose)), Obstacle("b", b, b_pose)))
    return float(Controller(task).output("d"))


@pytest.mark.parametrize("height", [0.4, -0.01])
@pytest.mark.parametrize("upper", ["ball", "capsule", "box"])
@pytest.mark.parametrize("lower", ["ball", "box", "cylinder", "table"])
def test_stacked_shapes_have_their_signed_gap(ur5, upper, lower, height):
    (a, a_half), (b, b_half) = SHAPES[upper], SHAPES[lower]
    assert distance_between(ur5, a, pose((0, 0, a_half + b_half + height)), b, pose()) == pytest.approx(
        height, abs=2e-4
    )


@settings(max_examples=15)
@given(poses, poses)
def test_capsule_distance_matches_a_search_along_both_axes(ur5, a, b):
    line = np.linspace(-0.2, 0.2, 201)[:, None] * (0, 0, 1)
    searched = np.linalg.norm(apply(a, line)[:, None] - apply(b, line), axis=2).min() - 0.03
    assert distance_between(ur5, Capsule(0.01, 0.4), a, Capsule(0.02, 0.4), b) == pytest.approx(searched, abs=1.5e-3)


@given(poses | st.builds(pose, st.tuples(*[st.sampled_from([-0.2, 0, 0.1, 0.4])] * 3)), st.floats(0.1, 1))
def test_hull_distance_matches_the_minkowski_difference(frame, scale):
    a, b = Hull.box(0.1, 0.2, 0.3), Hull.cylinder(0.05, 0.1)
    frame, out = pose(frame[:3, 3] * scale, frame[:3, :3]), np.zeros(9)
    Witnesses(a, b).compute(frame.ravel(), out)
    differences = (apply(frame, b.points)[:, None] - a.points).reshape(-1, 3)
    hull = trimesh.convex.convex_hull(differences)
    depth = -np.einsum("ti,ti->t", hull.face_normals, hull.triangles[:, 0]).min()
    nearest = np.linalg.norm(
        trimesh.triangles.closest_point(hull.triangles * 1e3, np.zeros((len(hull.faces), 3))), axis=1
    )
    assert (apply(frame, out[3:6]) - out[:3]) @ out[6:] == pytest.approx(
        nearest.min() / 1e3 if depth > 0 else depth, abs=1e-5
    )


def test_a_links_capsule_holds_its_shapes(ur5):
    for name in ("upper_arm_link", "forearm_link", "wrist_3_link"):
        task = Task(ur5)
        obstacle = link_obstacle(task, name)
        task.output("offset", task.frame(name).inverse() @ obstacle.frame)
        points = apply(invert(Controller(task).output("offset")), link_points(ur5.links[name]))
        points[:, 2] -= np.clip(points[:, 2], -obstacle.shape.length / 2, obstacle.shape.length / 2)
        assert np.linalg.norm(points, axis=1).max() <= obstacle.shape.radius + 1e-9


@pytest.mark.parametrize("shape", SHAPES)
def test_the_tool_stops_at_its_margin_from_an_obstacle(ur5, shape):
    task = Task(ur5)
    part = Obstacle("part", Hull.box(0.04, 0.04, 0.1), task.frame("tool0"))
    obstacle = Obstacle(shape, SHAPES[shape][0], pose((0.487, 0.109, 0.05)))
    task.add(equal(task.frame("tool0"), pose((0.487, 0.109, 0), np.array([[0, -1, 0], [-1, 0, 0], [0, 0, -1]]))))
    keep_apart(task, [part], [obstacle], 0.02)
    task.monitor("closer", clearance(task, part, obstacle), below=0.0195)
    task.output("gap", clearance(task, part, obstacle))
    controller = Controller(task)
    drive(controller, UR5_HOME, 2.5)
    assert not controller.events
    assert controller.output("gap") == pytest.approx(0.02, abs=1e-3)


@pytest.mark.parametrize("guarded", [True, False])
def test_two_arms_sent_to_one_point_collide_only_without_the_constraints(dual_ur5, guarded):
    task = Task(dual_ur5.robot, dual_ur5.arm_joints, dual_ur5.limits)
    for side in ("left", "right"):
        task.add(equal(task.frame(f"{side}_gripper").origin, (0, 0, 0.4)))
    if guarded:
        links = ("forearm_link", "wrist_1_link", "wrist_2_link", "gripper")
        keep_apart(task, [f"left_{link}" for link in links], [f"right_{link}" for link in links], 0.01)
    positions, _ = drive(Controller(task), dual_ur5.home[:12], 3)
    scene, left = Scene(dual_ur5, {}), dual_ur5.arms["left"]
    hits = [scene.arm_check(left, np.r_[row, 0, 0], {})(row[:6]) for row in positions[::15]]
    assert any(hits) != guarded
