import pytest

srv = pytest.importorskip("cad_assembly.srv", reason="ROS is not set up; use ./run test")
msg = pytest.importorskip("cad_assembly.msg")

SUMS = {
    "Command": "8d2fe1ada9945234c69964dd9f502541",
    "LoadController": "647e5c54b8d6468952d8d31f1efe96c0",
    "UnloadController": "647e5c54b8d6468952d8d31f1efe96c0",
    "SwitchController": "b29a7abc673b2c54c14b54e50f8d06a5",
    "ListControllers": "1341feb2e63fa791f855565d0da950d8",
    "ListControllerTypes": "c1d4cd11aefa9f97ba4aeb5b33987f4e",
    "ReloadControllerLibraries": "40e8c411fd1797d2e2c486018f846040",
    "FollowJointTrajectoryActionGoal": "cff5c1d533bf2f82dd0138d57f4304bb",
    "FollowJointTrajectoryActionResult": "c4fb3b000dc9da4fd99699380efcc5d9",
    "FollowJointTrajectoryActionFeedback": "d8920dc4eae9fc107e00999cce4be641",
    "JointTrajectoryControllerState": "10817c60c2486ef6b33e97dcd87f4474",
    "QueryTrajectoryState": "ec93cdecbd8062d761aa52b7c90cd44b",
    "GripperCommandActionGoal": "aa581f648a35ed681db2ec0bf7a82bea",
}


@pytest.mark.parametrize("name", SUMS)
def test_md5_sum_is_that_of_the_real_package(name):
    assert getattr(srv if hasattr(srv, name) else msg, name)._md5sum == SUMS[name]
