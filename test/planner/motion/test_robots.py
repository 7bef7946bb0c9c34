from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from manifold3d import Manifold
from samples import ROOT, assembly_of, block, peg_in_block

from assembly_base.transforms import pose
from cad_assembly_planner.geometry.rrt_connect import RrtConnect
from cad_assembly_planner.motion.timing import timed_transfer
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.scene.inverse_kinematics import InverseKinematics
from etasl_py_controller import InputError, JointLimits
from etasl_py_controller.robot_model.kinematics import PoseFunction


@given(st.integers(0, 10_000))
def test_every_ik_solution_reaches_the_pose_and_one_is_the_original(dual_ur5, seed):
    arm, joints = dual_ur5.arms["right"], np.random.default_rng(seed).uniform(-2.8, 2.8, 6)
    tool = PoseFunction(dual_ur5.robot, arm.joints, [(arm.tool, pose())])
    solutions = InverseKinematics(dual_ur5, arm).solve(tool(joints)[0], joints)
    assert solutions[0] == pytest.approx(joints, abs=1e-5)
    assert all(np.allclose(tool(solution), tool(joints), atol=1e-6) for solution in solutions)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(-1.5, 1.5))
def test_a_transfer_goes_through_the_gap_in_a_wall_within_its_limits(seed, gap):
    def is_free(point, margin=0.02):
        return abs(point[0]) > 0.1 + margin or abs(point[1] - gap) < 0.3 - margin

    ends, limits = (np.array([-1.0, 0]), np.array([1.0, 0.5])), [JointLimits(velocity=1, acceleration=2)] * 2
    corners = RrtConnect(is_free, np.full(2, -2.0), np.full(2, 2.0), np.ones(2), 0.02, seed).path(*ends)
    pieces = timed_transfer(corners, limits, is_free, np.ones(2), 0.02)
    samples = [piece.sample(time) for piece in pieces for time in np.arange(0, piece.duration + 0.01, 0.01)]
    positions, velocities = np.array(samples).transpose(1, 0, 2)
    assert positions[[0, -1]] == pytest.approx(np.array(ends))
    assert all(is_free(point, 0) for point in positions)
    assert np.abs(velocities).max() <= 1
    assert np.abs(np.diff(velocities, axis=0)).max() <= 2 * 0.01


def test_a_transfer_stops_only_at_the_corner_that_has_no_room_for_a_blend():
    def is_free(point):
        return not (1.0001 < point[0] < 1.5 and 0.5 < point[1] < 0.9999)

    corners = list(np.array([(0.0, 0), (1, 0), (1, 1), (2, 1), (2, 2)]))
    pieces = timed_transfer(corners, [JointLimits(velocity=1, acceleration=2)] * 2, is_free, np.ones(2), 0.002)
    assert np.array([piece.positions[-1] for piece in pieces]) == pytest.approx(np.array([(1, 1), (2, 2)]))


def test_no_path_is_found_through_a_closed_wall():
    planner = RrtConnect(lambda point: abs(point[0]) > 0.1, np.full(2, -2.0), np.full(2, 2.0), np.ones(2), 0.05, 0)
    assert planner.path(np.array([-1.0, 0]), np.array([1.0, 0])) is None


def test_one_arm_holds_the_lever_until_the_other_has_fitted_the_pin(hinge_plan):
    skills = [(skill.kind, skill.part) for skill in hinge_plan.robots.skills]
    arms = {skill.part: skill.arm for skill in hinge_plan.robots.skills}
    assert skills.index(("insert", "lever")) < skills.index(("insert", "pin")) < skills.index(("release", "lever"))
    assert arms["lever"] != arms["pin"]


def test_motions_join_up_and_keep_the_limits(hinge_plan, dual_ur5):
    for arm in dual_ur5.arms.values():
        moves = [m.trajectory for skill in hinge_plan.robots.skills if skill.arm == arm.name for m in skill.motions]
        assert all(np.allclose(a.positions[-1], b.positions[0]) for a, b in pairwise(moves))
        assert moves[-1].positions[-1] == pytest.approx(arm.home)
        limits = np.array([(dual_ur5.limits[j].velocity, dual_ur5.limits[j].acceleration) for j in arm.joints])
        for move in moves:
            velocities = np.array([move.sample(time)[1] for time in np.arange(0, move.duration + 0.004, 0.004)])
            assert (np.abs(velocities) <= limits[:, 0]).all()
            assert (np.abs(np.diff(velocities, axis=0)) <= limits[:, 1] * 0.004).all()


def test_a_given_grasp_is_the_one_used(dual_ur5):
    assembly = assembly_of({"bar": block((-40, -10, 0), (40, 10, 30))})
    lengthwise = pose((0, 0, 0.02), np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1.0]]))
    assembly.parts["bar"] = replace(assembly.parts["bar"], grasps=(lengthwise,))
    assert make_plan(assembly, dual_ur5).robots.skills[0].part_from_tool == pytest.approx(lengthwise)


def test_a_part_with_no_opposite_faces_is_the_operators(dual_ur5):
    plan = make_plan(assembly_of({"pyramid": Manifold.cylinder(30, 30, 0, quality=3)}), dual_ur5)
    assert plan.insertions[0].by_hand == "it has no grasp that bears its weight and has room for the gripper"


def test_a_part_over_the_payload_is_left_to_the_operator(dual_ur5):
    assembly = assembly_of(peg_in_block())
    assembly.parts["block"] = replace(assembly.parts["block"], density=2e5)
    first = make_plan(assembly, dual_ur5).robots.skills[0]
    assert (first.kind, first.part) == ("operator", "block")
    assert "it weighs 6.16 kg, and the arms lift" in first.text
    assembly.parts["peg"] = replace(assembly.parts["peg"], density=2e6)
    assert [skill.kind for skill in make_plan(assembly, dual_ur5).robots.skills] == ["operator"] * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tool: left_tcp", "tool: left_tpc", "Did you mean 'left_tcp'"),
        ("tool: left_tcp", "tool: left_forearm_link", "needs 6 or 7 joints"),
        ("[0.6, -1.9", "[35, -1.9", "Give radians"),
        ("joint: right_finger_joint", "joint: left_finger_joint", "no joint of this gripper"),
    ],
)
def test_a_bad_cell_is_refused_with_its_line(tmp_path, old, new, message):
    text = (ROOT / "config/cells/dual_ur5.yaml").read_text().replace(": ../", f": {ROOT}/config/cells/../")
    (tmp_path / "cell.yaml").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=rf"cell\.yaml, line \d+.*{message}"):
        load_cell(tmp_path / "cell.yaml")
