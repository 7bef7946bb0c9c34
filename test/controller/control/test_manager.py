import threading
from contextlib import contextmanager

import numpy as np
import pytest
from samples import UR5_HOME

from etasl_py_controller import HardwareError, IdealRobot, InputError, urdf_limits
from etasl_py_controller.control.hardware import Paced
from etasl_py_controller.control.manager import ControllerManager
from etasl_py_controller.control.trajectory_controller import Goal, Outcome, TrajectoryController


@pytest.fixture
def manager(ur5):
    limits = urdf_limits(ur5)
    manager = ControllerManager(Paced(IdealRobot(ur5.driven_joints, UR5_HOME), 10), limits)
    for name, joints in {"arm": slice(0, 3), "wrist": slice(3, 6), "all": slice(0, 6)}.items():
        manager.load(name, lambda joints=joints: TrajectoryController(ur5, ur5.driven_joints[joints], limits, 0.004))
    with looping(manager):
        manager.switch(["arm"], [], strict=True)
    return manager


@contextmanager
def looping(manager):
    done = threading.Event()

    def loop():
        while not done.is_set():
            manager.cycle()

    thread = threading.Thread(target=loop)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def running(manager):
    return [name for name, entry in manager.loaded.items() if entry.state == "running"]


def goal_to(positions, seconds, path_tolerance=np.inf, goal_time=1.0):
    return Goal(np.array(seconds), np.array(positions), None, np.full(3, path_tolerance), np.full(3, 1e-3), goal_time)


def finish(manager, goal):
    manager.loaded["arm"].controller.submit(goal)
    while goal.outcome is None:
        manager.cycle()
    return goal.outcome


@pytest.mark.parametrize(
    ("start", "stop", "best_effort"),
    [
        (["wrist", "nobody"], [], ["arm", "wrist"]),
        (["wrist"], ["all"], ["arm", "wrist"]),
        (["wrist", "arm"], [], ["arm", "wrist"]),
        (["arm"], ["arm"], None),
        (["all"], [], None),
    ],
)
def test_strict_refuses_what_best_effort_skips(manager, start, stop, best_effort):
    with looping(manager):
        for strict in (True, False) if best_effort is None else (True,):
            with pytest.raises(InputError):
                manager.switch(start, stop, strict)
            assert running(manager) == ["arm"]
        if best_effort:
            manager.switch(start, stop, strict=False)
            assert running(manager) == best_effort


def test_a_running_controller_is_not_unloaded(manager):
    with pytest.raises(InputError, match="is running"):
        manager.unload("arm")


def test_a_switch_that_times_out_never_happens(manager):
    with pytest.raises(HardwareError, match="not running"):
        manager.switch(["wrist"], [], strict=True, timeout=0.01)
    manager.cycle()
    assert running(manager) == ["arm"]


@pytest.mark.parametrize("successor", [[], ["all"]])
def test_velocity_is_continuous_when_a_moving_controller_is_stopped(manager, successor):
    manager.loaded["arm"].controller.submit(goal_to([np.add(UR5_HOME[:3], (5, 0, 0))], [4.0]))
    for _ in range(300):
        manager.cycle()
    with looping(manager):
        manager.switch(successor, ["arm"], strict=True)
    for _ in range(100):
        manager.cycle()
    speeds = np.array([cycle.velocities[0] for cycle in manager.cycles])
    assert speeds.max() > 1
    assert speeds[-1] == 0
    assert np.abs(np.diff(speeds)).max() <= 10 * 0.004 + 1e-9


@pytest.mark.parametrize("seconds", [[0.5, 1.0], [-0.1, 0.0]])
def test_a_trajectory_ends_at_its_last_point(manager, seconds):
    assert finish(manager, goal_to([UR5_HOME[:3] + 0.1, UR5_HOME[:3] + 0.3], seconds, 0.01)) is Outcome.SUCCESSFUL
    assert manager.cycles[-1].positions[:3] == pytest.approx(UR5_HOME[:3] + 0.3, abs=1e-3)


def test_a_robot_that_does_not_follow_violates_the_tolerances(manager):
    manager.hardware.write = lambda _: None
    assert finish(manager, goal_to([UR5_HOME[:3] + 1], [0.1], path_tolerance=0.1)) is Outcome.PATH_TOLERANCE_VIOLATED
    assert finish(manager, goal_to([UR5_HOME[:3] - 0.1], [0.1], goal_time=0.1)) is Outcome.GOAL_TOLERANCE_VIOLATED
