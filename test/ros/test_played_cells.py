"""Real jobs on cells that are played from outside. `./run bench cells` has every interface and every trouble."""

import os
import shutil

import pytest

from benchmarks.robots.cells import ONE_ARM, play, save_peg_job, save_small_plan

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not shutil.which("roslaunch") or "ROS_PACKAGE_PATH" not in os.environ,
        reason="ROS is not set up; use ./run test",
    ),
]


@pytest.fixture(scope="module")
def ur_plan(tmp_path_factory):
    return save_small_plan(ONE_ARM, tmp_path_factory.mktemp("ur"))


def test_a_ur_with_a_gripper_action_does_a_job_once_it_is_confirmed(ur_plan):
    found = play(ur_plan, ONE_ARM, "action", speed=1.0)
    assert found["run"]["ok"], found["run"]["summary"]
    assert (found["moved_before_confirmation"], found["commanded"], found["grips"]) == (0, 0, found["planned_grips"])
    assert found["grip_error"] < 5e-4
    peg = found["run"]["insertions"][-1]
    assert (peg["part"], peg["peak_force"]) == ("peg", pytest.approx(12))
    assert peg["depth"] > 0.015 > 5e-4 > peg["remaining"]


def test_a_kuka_activates_its_robotiq_and_stops_when_that_falls_silent(tmp_path):
    found = play(save_small_plan("kr6", tmp_path), "kr6", "robotiq", "gripper")
    assert "nothing has come on /Robotiq2FGripperRobotInput" in found["run"]["summary"]
    assert found["went_on"] < 0.05
    assert found["moved_before_activation"] < 1e-4


def test_a_ur_stops_within_millimetres_of_an_overload(ur_plan):
    found = play(ur_plan, ONE_ARM, "robotiq", "force")
    assert "500 N" in found["run"]["summary"]
    assert (found["run"]["ok"], found["commanded"]) == (False, 0)
    assert found["went_on"] < 0.01


def test_a_kuka_whose_sensor_reads_zero_stops_just_past_the_seat(tmp_path):
    folder, seated = save_peg_job(tmp_path)
    found = play(folder, "kr6", "robotiq", "zero_force", 1.0)
    assert "went past its seat and met nothing" in found["run"]["summary"]
    assert seated - found["height"] == pytest.approx(0.0035, abs=1e-3)
