"""The tool's distance from its path, whatever slows the arm down."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import KR6_HOME, ROOT, UR5_HOME
from scipy.spatial import KDTree

from assembly_base.transforms import pose
from assembly_executive.task.motion_task import group_name, motion_task
from etasl_py_controller import Controller, IdealRobot, JointLimits, load_limits, urdf_limits
from etasl_py_controller.control.trajectory_controller import Goal, Outcome, TrajectoryController
from etasl_py_controller.robot_model.kinematics import PoseFunction
from etasl_py_controller.robot_model.retiming import is_within_limits, retimed
from etasl_py_controller.robot_model.trajectory import Trajectory
from kuka_rsi_hw.hardware import JOINTS, axis_limits
from kuka_rsi_hw.lockstep import emulated_robot
from kuka_rsi_hw.settings import Settings

CORNERS = np.array([[0.6, 0.2, -0.1, 0.3, -0.2, 0.9], [0.7, -0.2, 0.2, 0, -0.4, 0.1], [0.2, 0, 0.1, 0.2, 0, 0]])


def goal_of(times, positions, velocities=None, delay=0.0):
    return Goal(np.array(times, float), positions, velocities, np.full(6, 0.2), np.full(6, 1e-4), 0.5, delay)


def straight(*corners):
    return np.vstack([np.linspace(a, b, 4000) for a, b in pairwise(corners)])


def strayed(robot, joints, tool, path, visited):
    place = PoseFunction(robot, joints, [(tool, pose())])
    points, seen = (np.array([place(at)[0, :3, 3] for at in positions]) for positions in (path, visited))
    return KDTree(points).query(seen)[0].max()


def follow(controller, hardware, goal, events=None, share=1.0):
    """Returns the positions in each cycle. `events` are called in the cycles that are their keys."""
    visited = [hardware.read()]
    controller.start(np.zeros(6))
    hardware.write(controller.step(visited[0]))
    controller.submit(goal)
    while controller.velocities.any() if goal.outcome is Outcome.CANCELLED else goal.outcome is None:
        (events or {}).get(len(visited), lambda: None)()
        visited.append(hardware.read())
        hardware.write(share * controller.step(visited[-1]))
        assert len(visited) < 10_000
    return np.array(visited)


@pytest.fixture
def arm(ur5):
    limits = {name: replace(limit, acceleration=4.0) for name, limit in urdf_limits(ur5).items()}
    return TrajectoryController(ur5, ur5.driven_joints, limits, 0.004), IdealRobot(ur5.driven_joints, UR5_HOME)


@pytest.mark.parametrize(("seconds", "share"), [(0.003, 1), (0.6, 1), (6, 1), (6, 0.5)])
def test_points_are_joined_by_straight_lines_at_any_speed(ur5, arm, seconds, share):
    goal = goal_of(np.arange(1, 4) * seconds / 3, UR5_HOME + CORNERS)
    if share < 1:  # as with a speed slider on the robot's own pendant
        goal.path_tolerance, goal.goal_time = np.full(6, np.inf), np.inf
    visited = follow(*arm, goal, share=share)
    assert goal.outcome is Outcome.SUCCESSFUL
    assert strayed(ur5, ur5.driven_joints, "tool0", straight(UR5_HOME, *goal.positions), visited) < 1e-3
    assert len(visited) * 0.004 == pytest.approx(6, abs=0.05) or (seconds, share) != (6, 1)


def test_a_cancelled_goal_brakes_along_its_path(ur5, arm):
    goal = goal_of([1.0], UR5_HOME + 2 * CORNERS[:1])
    visited = follow(*arm, goal, {150: lambda: arm[0].cancel(goal)})
    assert 0.3 < visited[-1, 0] - UR5_HOME[0] < 1.15
    assert strayed(ur5, ur5.driven_joints, "tool0", straight(UR5_HOME, *goal.positions), visited) < 5e-4


@pytest.mark.parametrize("seconds", [0.2, 4.0])
def test_a_goal_takes_over_from_one_in_motion(arm, seconds):
    first, second = goal_of([2.0], UR5_HOME + CORNERS[:1]), goal_of([seconds], UR5_HOME + CORNERS[1:2])
    controller, robot = arm
    controller.start(np.zeros(6))
    controller.submit(first)
    for _ in range(200):
        robot.write(controller.step(robot.read()))
    controller.submit(second)
    while second.outcome is None:
        robot.write(controller.step(robot.read()))
    assert (first.outcome, second.outcome) == (Outcome.CANCELLED, Outcome.SUCCESSFUL)
    assert robot.read() == pytest.approx(second.positions[0], abs=1e-4)


def test_a_goal_for_later_waits(arm):
    visited = follow(*arm, goal_of([1.0], UR5_HOME + CORNERS[2:], delay=0.5))
    assert np.flatnonzero((visited != UR5_HOME).any(axis=1))[0] * 0.004 == pytest.approx(0.5, abs=0.02)
    assert len(visited) * 0.004 == pytest.approx(1.5, abs=0.03)


@pytest.mark.parametrize("trouble", ["none", "override", "lost"])
def test_a_kuka_keeps_to_a_curve_that_is_too_fast_for_it(kr6, trouble):
    limits = load_limits(ROOT / "config/joint_limits.yaml", urdf_limits(kr6))
    times = np.linspace(0, 0.5, 21)[:, None]
    turns = np.array([1, 2, 2, 1, 3, 1]) * 2 * np.pi
    curve = Trajectory(
        times[:, 0],
        KR6_HOME + CORNERS[0] * (1 - np.cos(turns * times)) / 2,
        CORNERS[0] * turns * np.sin(turns * times) / 2,
    )
    goal = goal_of(curve.times, curve.positions, curve.velocities)
    controller = TrajectoryController(kr6, JOINTS, limits, 0.004)
    with emulated_robot(Settings(axis_limits(limits))) as (hardware, emulator):
        troubles = {
            "override": {
                100: lambda: controller.set_speed_override(0.1),
                200: lambda: controller.set_speed_override(1),
            },
            "lost": {cycle: lambda: emulator.inject("lost", 5) for cycle in (100, 250)},
        }
        visited = follow(controller, hardware, goal, troubles.get(trouble))
    assert goal.outcome is Outcome.SUCCESSFUL
    assert strayed(kr6, JOINTS, "tcp", [curve.sample(t)[0] for t in np.linspace(0, 0.5, 5000)], visited) < 2e-3
    if trouble == "override":
        assert np.abs(np.diff(visited[150:200, 0])).max() / 0.004 <= 0.1 * limits["joint_a1"].velocity


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "bound"), [("transfer", 2e-3), ("line", 2e-4), ("mate", 2e-4)])
def test_a_planned_motion_keeps_its_path_when_the_override_drops(hinge_plan, kind, bound):
    robots = hinge_plan.robots
    cell, poses, found = robots.cell, dict(robots.kit), []
    for index, skill in enumerate(robots.skills):
        found += [(index, n, dict(poses)) for n, move in enumerate(skill.actions) if getattr(move, "kind", "") == kind]
        poses |= skill.poses
    index, number, poses = found[0]
    skill, joints = robots.skills[index], cell.home[: len(cell.arm_joints)]
    arm, planned = cell.arms[skill.arm], skill.actions[number].trajectory
    joints[arm.span] = planned.positions[0]
    if kind == "mate":
        tool = PoseFunction(cell.robot, arm.joints, [(arm.tool, pose())])(planned.positions[0])[0]
        poses[skill.part] = tool @ np.linalg.inv(skill.part_from_tool)
    controller = Controller(motion_task(hinge_plan, poses.__getitem__, 0.004))
    robot, visited = IdealRobot(cell.arm_joints, joints), []
    controller.activate(f"+{group_name(index, number)}")
    for cycle in range(round(planned.duration / 0.004) + 400):
        if cycle == round(planned.duration / 0.004 / 3):
            controller.set_speed_override(0.01)
        robot.write(controller.step(robot.read()))
        visited.append(robot.read()[arm.span])
    path = [planned.sample(t)[0] for t in np.linspace(0, planned.duration, 5000)]
    assert strayed(cell.robot, arm.joints, arm.tool, path, visited) < bound
    assert np.abs(visited[-1] - visited[-2]).max() / 0.004 <= 0.01 * np.pi


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 12), st.floats(0.01, 3), st.floats(0.3, 20))
def test_any_retimed_trajectory_keeps_the_limits_and_its_knots(seed, knots, span, acceleration):
    random, limits = np.random.default_rng(seed), [JointLimits(velocity=1.0, acceleration=acceleration)] * 3
    times = np.cumsum(random.uniform(0.2, 1, knots)) * span
    given = Trajectory(times - times[0], random.uniform(-1, 1, (knots, 3)), random.uniform(-1, 1, (knots, 3)) / span)
    slowed = retimed(given, limits)
    assert is_within_limits(slowed, limits)
    assert slowed.duration >= given.duration - 1e-9
    assert not slowed.velocities[[0, -1]].any()
    assert KDTree(slowed.positions).query(given.positions)[0].max() < 1e-9
