import math

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from samples import shared

from assembly_base.transforms import apply, invert, pose, rpy_rotation
from etasl_py_controller import (
    Controller,
    IdealRobot,
    InputError,
    Task,
    equal,
    load_limits,
    load_urdf,
    parse_urdf,
    urdf_limits,
)
from etasl_py_controller.robot_model.kinematics import PoseFunction

TREE = """<robot name="tree">
<link name="base"/><link name="carriage"/><link name="wheel"/><link name="twin"/>
<joint name="slide" type="prismatic"><parent link="base"/><child link="carriage"/><axis xyz="0 2 0"/>
  <limit lower="-1" upper="1" velocity="2" effort="1"/></joint>
<joint name="spin" type="continuous"><parent link="carriage"/><child link="wheel"/><axis xyz="0 0 1"/></joint>
<joint name="copy" type="prismatic"><parent link="base"/><child link="twin"/>
  <mimic joint="slide" multiplier="-2" offset="0.1"/><limit lower="-0.5" upper="0.5" velocity="1" effort="1"/></joint>
</robot>"""
QUARTER = math.pi / 2
UR5_MESHES = {
    "base_link_inertia": ("base", 0, (0, 0, math.pi)),
    "shoulder_link": ("shoulder", 0, (0, 0, math.pi)),
    "upper_arm_link": ("upperarm", 0.13585, (QUARTER, 0, -QUARTER)),
    "forearm_link": ("forearm", 0.0165, (QUARTER, 0, -QUARTER)),
    "wrist_1_link": ("wrist1", -0.093, (QUARTER, 0, 0)),
    "wrist_2_link": ("wrist2", -0.095, (0, 0, 0)),
    "wrist_3_link": ("wrist3", -0.0818, (QUARTER, 0, 0)),
}


@pytest.mark.parametrize(
    ("name", "position", "x_axis", "z_axis"),
    [
        ("ur5", (0.54685, 0.27963, 0.28656), (-0.31580, 0.33325, 0.88838), (0.27605, 0.92806, -0.25)),
        ("kr6", (0.72037, -0.14091, 0.70653), (-0.58477, -0.74063, -0.33092), (0.72987, -0.30234, -0.61309)),
    ],
)
def test_tool_pose_matches_the_makers_kinematics(request, name, position, x_axis, z_axis):
    robot = request.getfixturevalue(name)
    tool = PoseFunction(robot, robot.driven_joints[:6], [("tool0", pose())])(np.radians([10, -60, 70, 20, 30, 40]))[0]
    assert pytest.approx(np.array([position, x_axis, z_axis]), abs=1e-5) == tool[:3, [3, 0, 2]].T


def farthest_outside(link, mesh, link_from_mesh):
    points = apply(link_from_mesh, np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, 20_000, seed=0)[0]]))
    outside = []
    for shape in link.shapes:
        local = apply(invert(shape.link_from_shape), points)
        if shape.kind == "box":
            outside.append((np.abs(local) - np.array(shape.size) / 2).max(axis=1))
        else:
            outside.append(
                np.maximum(np.hypot(*local[:, :2].T) - shape.size[0], np.abs(local[:, 2]) - shape.size[1] / 2)
            )
    return np.min(outside, axis=0).max()


@pytest.mark.parametrize("link", UR5_MESHES)
def test_ur5_shapes_enclose_the_real_meshes(ur5, link):
    name, height, rpy = UR5_MESHES[link]
    mesh = trimesh.load(shared(f"robots/ur5/{name}.stl"))
    assert farthest_outside(ur5.links[link], mesh, pose((0, 0, height), rpy_rotation(rpy))) <= 0


@pytest.mark.parametrize("link", ["base_link", *(f"link_{number}" for number in range(1, 7))])
def test_kr6_shapes_enclose_the_real_meshes(kr6, link):
    assert farthest_outside(kr6.links[link], trimesh.load(shared(f"robots/kr6r900sixx/{link}.stl")), pose()) <= 0


def test_prismatic_continuous_and_mimic_joints_move_their_links():
    robot = parse_urdf(TREE)
    wheel, twin = PoseFunction(robot, robot.driven_joints, [("wheel", pose()), ("twin", pose())])(np.array([0.2, 7.0]))
    assert wheel == pytest.approx(pose((0, 0.2, 0), rpy_rotation((0, 0, 7))))
    assert twin[:3, 3] == pytest.approx([-0.3, 0, 0])


def test_a_mimic_joint_narrows_its_drivers_limits():
    limits = urdf_limits(parse_urdf(TREE))["slide"]
    assert (limits.lower, limits.upper, limits.velocity) == pytest.approx((-0.2, 0.3, 0.5))


def test_a_limits_file_tightens_but_never_widens(ur5, tmp_path):
    file = tmp_path / "limits.yaml"
    file.write_text(
        "joint_limits:\n"
        "  elbow_joint: {max_velocity: 99, max_position: 1, max_acceleration: 2}\n"
        "  wrist_1_joint: {has_velocity_limits: false, max_velocity: 0.1}\n"
    )
    limits = load_limits(file, urdf_limits(ur5))
    assert (limits["elbow_joint"].velocity, limits["elbow_joint"].upper, limits["elbow_joint"].acceleration) == (
        math.pi,
        1,
        2,
    )
    assert limits["wrist_1_joint"].velocity == math.pi


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<child link="wheel"/>', '<child link="weel"/>', "line 5: .*Did you mean 'wheel'"),
        ('type="continuous"', 'type="floating"', "line 5: no joint type"),
        ('joint="slide"', 'joint="copy"', "form a loop"),
        ('xyz="0 2 0"', 'xyz="0,5 2 0"', "line 3: .*decimal points"),
        ("</robot>", "", "Correct the XML"),
    ],
)
def test_a_bad_urdf_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_urdf(TREE.replace(old, new))


@given(st.integers(0, len(TREE) - 1), st.integers(1, 40), st.sampled_from(["", "0", "nan", '"', "base"]))
def test_a_damaged_urdf_is_read_as_a_tree_or_refused(start, length, filler):
    try:
        robot = parse_urdf(TREE[:start] + filler + TREE[start + length :])
    except InputError:
        return
    assert len(robot.joints) == len(robot.links) - 1


def test_a_xacro_finds_its_packages_without_ros(tmp_path, monkeypatch):
    (package := tmp_path / "src/arm_description").mkdir(parents=True)
    (package / "package.xml").write_text("<package><name>arm_description</name></package>")
    (package / "base.xacro").write_text('<robot><link name="base"/></robot>')
    file, include = tmp_path / "cell.xacro", '<xacro:include filename="$(find arm_description)/base.xacro"/>'
    file.write_text(f'<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{include}</robot>')
    with pytest.raises(InputError, match=r"cell\.xacro: .*no ROS package named 'arm_description'"):
        load_urdf(file)
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "src"))
    assert load_urdf(file).root == "base"


def test_a_limit_that_is_switched_on_but_not_given_is_refused(tmp_path):
    (tmp_path / "limits.yaml").write_text("joint_limits: {spin: {has_jerk_limits: true, max_jerk: }}")
    with pytest.raises(
        InputError, match="line 1, joint_limits, spin: has_jerk_limits is true, but max_jerk is missing"
    ):
        load_limits(tmp_path / "limits.yaml", urdf_limits(parse_urdf(TREE)))


def test_a_safety_controller_narrows_the_range_and_slows_the_approach():
    robot = parse_urdf(
        """<robot name="r"><link name="a"/><link name="b"/>
        <joint name="j" type="revolute"><parent link="a"/><child link="b"/><limit lower="-2" upper="2" velocity="3"/>
        <safety_controller soft_lower_limit="-3" soft_upper_limit="0.5" k_position="2" k_velocity="40"/>
        </joint></robot>"""
    )
    task = Task(robot)
    task.add(equal(task.joint("j"), 2.0))
    controller, joint = Controller(task), IdealRobot(["j"])
    for _ in range(1500):
        speed = controller.step(joint.read())
        assert speed[0] <= 2 * (0.5 - joint.read()[0]) + 1e-9
        joint.write(speed)
    assert (task.limits["j"].lower, joint.read()[0]) == (-2, pytest.approx(0.5, abs=1e-4))
