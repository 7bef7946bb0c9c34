from dataclasses import replace

import numpy as np
import pytest
from samples import assembly_of, block, peg_in_block, rod, sealed_ball

from assembly_cli.result import judge
from assembly_executive.machine import Executive
from assembly_executive.motion_task import group_name, motion_task
from assembly_executive.skills import actions_of
from assembly_executive.station import LockstepStation
from assembly_sim.recording import Recording
from assembly_sim.simulated_cell import simulate
from cad_assembly_planner.planning import make_plan
from etasl_py_controller.transforms import pose, pose_difference, rpy_rotation


@pytest.fixture(scope="module")
def plan(dual_ur5):
    return make_plan(assembly_of(peg_in_block()), dual_ur5)


def run(plan, cell=None):
    cell = cell or simulate(plan)
    execution = Executive(plan, LockstepStation(plan, cell)).run()
    return judge(plan, execution, "mujoco", Recording.from_bytes(cell.finish_recording().to_bytes()))


def with_part(plan, name, solid):
    """The plan, with a real part that is not the one it was made for."""
    parts = plan.assembly.parts | assembly_of({name: solid}).parts
    return replace(plan, assembly=replace(plan.assembly, parts=parts))


def test_parts_arrive_without_a_jump_and_joints_keep_their_limits(plan):
    result = run(plan)
    assert result.ok, result.summary
    times, joints = np.array(result.recording.times), np.array(result.recording.joints)
    places = np.array([poses[:, :3, 3].copy() for _, _, poses in result.recording.frames()])
    assert np.linalg.norm(np.diff(places, axis=0), axis=2).max() < 3 * 0.004
    assert (np.abs(np.diff(joints[:-1], axis=0)) / np.diff(times[:-1])[:, None]).max() < np.pi


def test_the_last_stretch_is_driven_by_the_mates(hinge_plan):
    task = motion_task(hinge_plan, lambda _: pose(), 0.004)
    index, skill = next((i, s) for i, s in enumerate(hinge_plan.robots.skills) if (s.kind, s.part) == ("insert", "pin"))
    assert list(task.groups[group_name(index, len(skill.motions) - 1)].constraints) == [
        "equal",
        "concentric_1",
        "coincident_2",
    ]


def test_a_kit_that_lies_5_mm_off_is_still_assembled(plan):
    kit = {
        name: pose((0.004, -0.003, 0)) @ at @ pose(rotation=rpy_rotation((0, 0, 0.03)))
        for name, at in plan.robots.kit.items()
    }
    result = run(plan, simulate(plan, kit=kit))
    assert result.ok, result.summary


def test_a_grasp_that_misses_fails_and_leaves_the_part_where_it_is(plan):
    cell = simulate(plan, kit={"peg": pose((0.05, 0.05, 0)) @ plan.robots.kit["peg"]})
    lying, seen = cell.part_pose("peg").copy(), cell.part_pose
    cell.part_pose = lambda name: plan.robots.kit[name] if name == "peg" else seen(name)
    result = run(plan, cell)
    assert "could not grasp 'peg': the grasp missed" in result.summary
    assert not result.ok
    assert pose_difference(seen("peg"), lying)[0] < 1e-6


def test_a_part_let_go_in_the_air_falls_to_the_table(plan):
    cell = simulate(plan)
    station, skills = LockstepStation(plan, cell), plan.robots.skills
    for action in [*actions_of(skills[0], 0).values(), next(iter(actions_of(skills[1], 1).values()))]:
        action(station)
    lifted = cell.part_pose("block")[2, 3]
    station.grip(skills[0].arm, 0.16)
    assert lifted - cell.part_pose("block")[2, 3] == pytest.approx(0.021, abs=0.002)


def test_the_replay_fails_a_run_in_which_parts_pass_through_each_other(plan):
    lipped = block((-20, -20, 0), (20, 20, 20)) - rod(5.05, 5, 21) + block((-20, -20, 17), (-3, 20, 19))
    notched = rod(5, 5, 50) - block((-20, -20, 16.9), (-2.9, 20, 19.1))
    result = run(with_part(with_part(plan, "block", lipped), "peg", notched))
    assert (result.execution.failure, result.misplaced, result.ok) == (None, [], False)
    assert [(collision.a, collision.b) for collision in result.collisions] == [("block", "peg")]


def test_the_replay_fails_a_run_in_which_an_arm_hits_a_part(plan):
    result = run(with_part(plan, "peg", rod(5, 5, 250)))
    assert not result.ok
    assert any("gripper" in collision.a and collision.b == "peg" for collision in result.collisions)


def test_a_preassembled_group_travels_as_one(dual_ur5):
    solids = {"slab": block((-30, -30, -10), (30, 30, 0))} | sealed_ball()
    result = run(make_plan(assembly_of(solids, preassembled=(("ball", "shell"),)), dual_ur5))
    assert result.ok, result.summary
