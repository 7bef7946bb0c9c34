"""The recording and its replay, on motions that are made up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import assembly_of, block, poses, rod

from assembly_base.transforms import invert, pose
from assembly_judge.replay.collisions import BATCH_FRAMES, find_collisions
from assembly_sim.recording import Recording
from cad_assembly_planner.geometry.boxes import boxes_meet, corners
from cad_assembly_planner.model.plan import Undercut

ABOVE_TABLE = pose((0, 0, 0.01))


def collisions(cell, solids, path, leaders=None, undercuts=()):
    """The first part goes along the path, one frame a second."""
    recording, start = Recording(), np.array([ABOVE_TABLE] * len(solids))
    start[np.equal(leaders or range(len(solids)), 0)] = path[0]
    recording.add(0, cell.home, start, leaders)
    for second, at in enumerate(path[1:], 1):
        recording.follow(second, cell.home, {0: at.ravel().tolist()})
    found = find_collisions(cell.without_tools(), assembly_of(solids), recording, undercuts=undercuts)
    return {(each.a, each.b): each.seconds for each in found}


@given(st.lists(poses, min_size=6, max_size=6))
def test_a_part_moves_with_its_leader_until_it_is_set_down(at):
    recording, joints, held = Recording(), np.zeros(1), invert(at[0]) @ at[1]
    recording.add(0, joints, np.array(at[:3]), [0, 0, 2])
    recording.follow(1, joints, {0: at[3].ravel().tolist()})
    recording.add(2, joints, np.array([at[4], at[4] @ held, at[2]]))
    recording.follow(3, joints, {0: at[5].ravel().tolist()})
    (loaded := Recording()).extend(recording.to_bytes())
    wanted = [at[:3], [at[3], at[3] @ held, at[2]], [at[4], at[4] @ held, at[2]], [at[5], at[4] @ held, at[2]]]
    assert np.array([each for _, _, each in loaded.frames()]) == pytest.approx(np.array(wanted), abs=1e-9)
    assert [loaded.tracks().moves(part).tolist() for part in range(3)] == [[0, 1, 2, 3], [0, 1, 2], [0]]


@given(poses, st.floats(0.1, 1))
def test_boxes_meet_if_a_corner_of_one_is_in_the_other(a_from_b, size):
    centre, half = np.array([0.1, 0, -0.1]), size * np.array([1, 0.5, 0.2])
    corner = (a_from_b @ corners(centre, half))[:3, 0]
    assert boxes_meet(a_from_b[None], corner + 0.01, np.full(3, 0.011), centre[None], half[None]).all()
    assert not boxes_meet(a_from_b[None], corner + 3, np.full(3, 0.011), centre[None], half[None]).any()


@pytest.mark.parametrize("frame", [40, BATCH_FRAMES - 1, BATCH_FRAMES, BATCH_FRAMES + 1])
def test_a_collision_in_one_frame_of_a_fast_motion_is_found(dual_ur5, frame):
    solids = {"bullet": block((0, 0, 0), (1, 1, 1)), "sheet": block((10, -5, -5), (11, 5, 5))}
    path = [pose((0.0102 + 0.002 * (index - frame), 0, 0.01)) for index in range(frame + 5)]
    assert collisions(dual_ur5, solids, path) == {("bullet", "sheet"): frame}


@pytest.mark.parametrize(("depth", "found"), [(0.05e-3, set()), (0.15e-3, {("table", "rider")})])
def test_a_part_that_is_carried_along_may_touch_the_table_but_not_sink_into_it(dual_ur5, depth, found):
    solids = {"leader": block((0, 0, 5), (10, 10, 15)), "rider": block((0, 0, 0), (10, 10, 8))}
    heights = np.r_[np.linspace(0.02, -depth, 60), np.full(30, -depth), np.linspace(-depth, 0.02, 60)]
    path = [pose((index * 2e-4, 0, height)) for index, height in enumerate(heights)]
    assert set(collisions(dual_ur5, solids, path, [0, 0])) == found


@pytest.mark.parametrize(("head", "undercut", "found"), [(3, 0, False), (3.5, 0, True), (3.5, 1e-3, False)])
def test_an_overlap_may_be_as_thick_as_when_fitted_or_as_the_undercut(dual_ur5, head, undercut, found):
    solids = {"pin": rod(3, 0, 20) + rod(head, 0, 5), "plate": block((-50, -50, 6), (50, 50, 16)) - rod(2.5, 0, 20)}
    path = [pose((0, 0, height)) for height in np.linspace(0.03, 0.01, 50)]
    assert bool(collisions(dual_ur5, solids, path, undercuts=[Undercut("pin", "plate", undercut)])) == found
