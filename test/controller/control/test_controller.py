import math

import numpy as np
import pytest
from samples import UR5_HOME, assert_within_limits, drive

from assembly_base.transforms import pose, pose_difference, rpy_rotation
from etasl_py_controller import (
    Controller,
    Frame,
    InputError,
    Rotation,
    Scalar,
    Task,
    Twist,
    Vector,
    Wrench,
    admittance,
    equal,
    urdf_limits,
    velocity,
    within,
)
from etasl_py_controller.expressions.functions import sin
from etasl_py_controller.robot_model.kinematics import PoseFunction
from etasl_py_controller.solver.qp import solver_named

ELBOW = "elbow_joint"


@pytest.fixture
def task(ur5):
    return Task(ur5)


@pytest.fixture
def tool(ur5):
    function = PoseFunction(ur5, ur5.driven_joints, [("tool0", pose())])
    return lambda positions: function(positions)[0]


def test_error_decays_at_the_gain(task):
    task.add(equal(task.joint(ELBOW), 1.6), gain=3)
    positions, _ = drive(Controller(task), UR5_HOME, 1)
    assert (1.6 - positions[200, 2]) / (1.6 - positions[100, 2]) == pytest.approx((1 - 3 * 0.004) ** 100, rel=1e-3)


def test_a_moving_target_is_tracked_without_lag(task):
    task.add(equal(task.joint(ELBOW), 1.57 + 0.3 * sin(task.time)))
    positions, _ = drive(Controller(task), UR5_HOME, 4)
    assert positions[-1, 2] == pytest.approx(1.57 + 0.3 * math.sin(4), abs=3e-4)


def test_soft_constraints_share_by_weight_and_yield_to_hard_ones(task):
    for joint in (ELBOW, "wrist_3_joint"):
        task.add(equal(task.joint(joint), 1), weight=3)
        task.add(equal(task.joint(joint), 2), weight=1)
    task.add(within(task.joint("wrist_3_joint"), upper=0.5), hard=True)
    positions, _ = drive(Controller(task), UR5_HOME, 4)
    assert positions[-1, [2, 5]] == pytest.approx([1.25, 0.5], abs=1e-3)
    assert positions[:, 5].max() <= 0.5 + 1e-6


def test_a_far_hard_goal_is_reached_within_the_limits(task, tool):
    goal = tool(UR5_HOME + 0.7)
    task.add(equal(task.frame("tool0"), goal), gain=20, hard=True)
    controller = Controller(task)
    positions, velocities = drive(controller, UR5_HOME, 3)
    assert controller.fault is None
    assert tool(positions[-1]) == pytest.approx(goal, abs=1e-5)
    assert_within_limits(controller, positions, velocities)


def test_max_speed_box_and_saturation_bound_the_velocity(task):
    for joint, settings in (
        (ELBOW, {"max_speed": 0.2}),
        ("wrist_1_joint", {"saturation": (-1, 0.3)}),
        ("wrist_2_joint", {}),
    ):
        task.add(equal(task.joint(joint), 3), **settings)
    task.box("wrist_2_joint", -0.1, 0.1)
    _, velocities = drive(Controller(task), UR5_HOME, 1)
    assert velocities[-1, 2:5] == pytest.approx([0.2, 0.3, 0.1], abs=1e-4)


def test_a_velocity_constraint_gives_the_frame_its_twist(task, tool):
    task.add(velocity(task.frame("tool0"), Twist.of((0.05, 0, 0), (0, 0, 0.2))), hard=True)
    positions, _ = drive(Controller(task), UR5_HOME, 1)
    assert pose_difference(tool(positions[125]), tool(positions[250])) == pytest.approx((0.025, 0.1), rel=1e-2)


def test_admittance_yields_to_the_force_beyond_its_deadband(task, tool):
    task.add(admittance(task.frame("tool0"), task.input("wrench", Wrench), 0.002, deadband=(2, 0)), weight=100)
    controller = Controller(task)
    controller.set_input("wrench", np.array([0, 0, -12.0, 0, 0, 0]))
    positions, _ = drive(controller, UR5_HOME, 1)
    assert (tool(positions[250]) - tool(positions[125]))[:3, 3] == pytest.approx([0, 0, 0.01], abs=1e-4)


def test_a_feature_is_initialised_before_the_robot_moves(task, tool):
    length = task.feature("length")
    task.add(equal((task.frame("tool0") @ Vector((0, 0, length))).z), initialises=True)
    controller = Controller(task)
    assert controller.step(UR5_HOME) == pytest.approx(np.zeros(6), abs=1e-6)
    assert controller.features["length"] == pytest.approx(tool(UR5_HOME)[2, 3], abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (Scalar, np.array(2.0)),
        (Vector, np.arange(3.0)),
        (Rotation, rpy_rotation((1, 2, 3))),
        (Frame, pose((1, 2, 3), rpy_rotation((1, 2, 3)))),
        (Twist, np.arange(6.0)),
        (Wrench, -np.arange(6.0)),
    ],
)
def test_each_kind_of_channel_passes_its_value(task, kind, value):
    task.output("out", task.input("in", kind))
    controller = Controller(task)
    controller.set_input("in", value)
    controller.step(UR5_HOME)
    assert controller.output("out") == pytest.approx(value)


def test_a_monitor_fires_on_each_edge_only(task):
    task.monitor("high", task.input("x", Scalar), above=1)
    controller, fired = Controller(task), []
    for value in (2, 3, 1, 0, 2, 2):
        controller.set_input("x", value)
        controller.step(UR5_HOME)
        fired.append(len(controller.events))
    assert fired == [1, 1, 1, 1, 2, 2]
    assert str(controller.events[0]) == "global.high"


def switching_task(task):
    with task.group("out", active=True):
        task.add(equal(task.joint(ELBOW), 3))
        task.monitor("far", task.joint(ELBOW), above=2, switch="-global.out +global.back")
    with task.group("back"):
        task.add(equal(task.joint(ELBOW), 1))
    return Controller(task)


def test_a_switch_is_in_force_in_the_next_cycle_and_keeps_velocity_continuous(task):
    controller = switching_task(task)
    positions, velocities = drive(controller, UR5_HOME, 4)
    crossing = np.argmax(positions[:, 2] > 2)
    assert velocities[crossing + 1, 2] - velocities[crossing, 2] == pytest.approx(-10 * 0.004)
    assert positions[-1, 2] == pytest.approx(1, abs=1e-3)
    assert_within_limits(controller, positions, velocities)


def test_a_command_with_an_unknown_group_is_refused_whole(task):
    controller = switching_task(task)
    with pytest.raises(InputError, match=r"Did you mean 'global\.back'"):
        controller.activate("-global.out +global.bak")
    controller.step(UR5_HOME)
    assert controller.active_groups == ["global", "global.out"]


@pytest.mark.parametrize(
    ("command", "active"),
    [("-global.*", ["global"]), ("-*", []), ("+global.back;-global.b*,+back", ["global", "global.out", "global.back"])],
)
def test_commands_apply_from_left_to_right_and_restart_time(task, command, active):
    controller = switching_task(task)
    drive(controller, UR5_HOME, 0.1)
    controller.activate(command)
    controller.step(UR5_HOME)
    assert (controller.active_groups, controller.time) == (active, 0)


def busy_task(ur5):
    task = Task(ur5, limits=urdf_limits(ur5, 4))
    frame = task.frame("tool0")
    task.add(equal(frame, task.input("target", Frame)))
    task.add(within(frame.origin.z, 0.3), hard=True)
    task.add(within(frame.origin.x, 0.3, 0.5), weight=5)
    return task


@pytest.mark.parametrize("rows", [True, False])
def test_velocities_agree_with_a_second_solver(ur5, tool, rows):
    task, oracle = busy_task(ur5), solver_named("quadprog")
    if not rows:
        del task.open_group.constraints["within"], task.open_group.constraints["within_2"]
    controller, positions, compared = Controller(task), UR5_HOME.copy(), 0
    for goal in UR5_HOME + np.random.default_rng(0).uniform(-0.5, 0.5, (5, 6)):
        controller.set_input("target", tool(goal))
        for _ in range(300):
            velocities = controller.step(positions)
            if (expected := oracle(controller.problem())) is not None:
                assert velocities == pytest.approx(expected[:6], abs=1e-4)
                compared += 1
            positions += controller.period * velocities
    assert compared > 1400


def test_machine_code_gives_the_same_motion(ur5, tool):
    runs = []
    for native in (False, True):
        controller = Controller(busy_task(ur5), native=native)
        assert controller.is_native == native
        controller.set_input("target", tool(UR5_HOME + 0.4))
        runs.append(drive(controller, UR5_HOME, 2)[0])
    assert runs[1] == pytest.approx(runs[0], abs=1e-9)
