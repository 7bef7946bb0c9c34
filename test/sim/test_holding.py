"""What the simulated fingers catch, and what bears a part that is let go or put down."""

import numpy as np
import pytest
from samples import assembly_of, block, rod

from assembly_base.transforms import pose, pose_difference, rpy_rotation
from assembly_executive.action_runner import ActionRunner
from assembly_executive.actions.gripping import close_fingers, open_fingers, spread_fingers
from assembly_executive.failures import SkillError
from assembly_executive.job import PACE_INPUT, Job
from assembly_executive.station import LockstepStation
from assembly_executive.supervisor import Supervisor
from assembly_judge.replay.collisions import find_collisions
from assembly_run.world.misplacement import shifted_kit
from assembly_sim.physics import Holder
from assembly_sim.welded.cell import simulate
from cad_assembly_planner.model.plan import Plan, RobotPlan
from etasl_py_controller import Scalar, Task

FINGER = 0.008  # m from a pad's face to the back of its finger


class Bench:
    """A cell whose parts lie in the frame of the left tool, at home, unless they are given other `poses`."""

    def __init__(self, cell, solids, poses=None, nested=(), nests=(), opening=0.0, **more):
        self.arm, self.assembly, positions = cell.arms["left"], assembly_of(solids, **more), cell.home
        self.arm.set_width(positions, opening)
        self.tool = cell.link_poses(positions)[self.arm.tool]
        start = dict.fromkeys(solids, self.tool) | (poses or {})
        nests = [*nests, *({name: start[name]} for name in nested)]
        self.cell = simulate(cell.without_tools(), self.assembly, start, nests=nests, positions=positions)
        task = Task(cell.robot, cell.arm_joints, cell.limits)
        task.input(PACE_INPUT, Scalar, 1.0)
        job = Job(self.assembly, cell, start, (), lambda *_: task)
        self.driver = ActionRunner(LockstepStation(job, self.cell.devices()), Supervisor())

    def do(self, action, *arguments):
        self.driver.run(action(self.arm, *arguments, self.driver.station))

    def turn_arm(self):
        for speed in np.sin(np.linspace(0, np.pi, 100)) ** 2:
            self.cell.write(np.eye(12)[0] * speed / 2)

    def put(self, poses):
        self.cell.put(poses)
        self.driver.wait(0.3)

    def moved(self, name, start=None):
        return pose_difference(self.cell.true_pose(name), self.tool if start is None else start)[0]

    def collisions(self):
        found = find_collisions(self.cell.cell, self.assembly, self.cell.finish_recording())
        return {(each.a, each.b) for each in found}


def pocket(low=-20, high=20):
    return block((-30, -40, -5), (30, 40, 25)) - block((-15, low, -6), (15, high, 20))


@pytest.mark.parametrize(("is_round", "half"), [(False, 0.02), (True, (0.025**2 - 0.01**2) ** 0.5)])
def test_spread_fingers_stop_at_the_walls_carry_the_part_and_let_it_go(dual_ur5, is_round, half):
    solid = rod(40, -5, 25) - rod(25, -6, 26, sides=256) if is_round else pocket()
    bench, width = Bench(dual_ur5, {"cup": solid}), 2 * (half - FINGER)
    bench.do(spread_fingers, width, ("cup",))
    assert bench.cell.grippers["left"].width == pytest.approx(width, abs=4e-5)
    bench.turn_arm()
    assert bench.moved("cup") > 0.02
    assert bench.moved("cup", bench.cell.tool_pose(bench.arm)) < 1e-5
    assert bench.collisions() == set()
    bench.do(open_fingers, width - 0.002)
    assert (bench.driver.station.holding(), len(bench.cell.recording.falls)) == ([], 1)


@pytest.mark.parametrize(
    ("walls", "words"),
    [((-20, 23), "holds nothing"), ((-18, 18), "stopped at 20.0 mm"), ((-30, 30), "at 26.0 mm")],
)
def test_an_inside_grip_misses_unless_both_fingers_meet_walls_where_the_plan_has_them(dual_ur5, walls, words):
    with pytest.raises(SkillError, match=words):
        Bench(dual_ur5, {"cup": pocket(*walls)}).do(spread_fingers, 0.024, ("cup",))


def test_fingers_that_open_with_no_load_catch_nothing_and_the_replay_sees_them_hit(dual_ur5):
    bench = Bench(dual_ur5, {"cup": pocket()})
    bench.do(open_fingers, 0.025)
    assert bench.driver.station.holding() == []
    assert bench.collisions() == {("left_finger", "cup"), ("left_thumb", "cup")}


@pytest.mark.parametrize("size", [(1, 1, 1), (15, 0.1, 15), (15, 15, 0.1)])
def test_tiny_and_thin_parts_are_carried_and_fall_onto_the_table(dual_ur5, size):
    bench = Bench(dual_ur5, {"bit": block(np.divide(size, -2), np.divide(size, 2))}, opening=0.02)
    bench.do(close_fingers, size[1] / 1000, ("bit",))
    bench.turn_arm()
    assert bench.moved("bit", bench.cell.tool_pose(bench.arm)) < 1e-5
    assert bench.collisions() == set()
    bench.do(open_fingers, 0.02)
    bench.driver.wait(2)
    assert bench.cell.true_pose("bit")[2, 3] == pytest.approx(0, abs=max(size) / 1000)


def test_a_unit_of_30_bodies_is_held_by_two_of_them_and_travels_whole(dual_ur5):
    solids = {"left": block((-5, -10, -5), (5, 3, 5)), "right": block((-5, -3, -5), (5, 10, 5))}
    solids |= {f"chip {n}": block((-5, -5, 20 + 2 * n), (5, 5, 25 + 2 * n)) for n in range(28)}
    bench = Bench(dual_ur5, solids, opening=0.03, preassembled=(tuple(solids),))
    bench.do(close_fingers, 0.02, tuple(solids))
    bench.turn_arm()
    assert max(bench.moved(name, bench.cell.tool_pose(bench.arm)) for name in solids) < 1e-5
    assert bench.collisions() == set()
    assert bench.cell.recording.final_poses() == pytest.approx(np.array([bench.cell.true_pose(n) for n in solids]))


def test_the_wrist_feels_the_weight_of_the_load(dual_ur5):
    bench = Bench(dual_ur5, {"bar": block((-100, -10, 0), (20, 10, 30))}, opening=0.03)
    bench.driver.wait(0.1)
    empty = bench.cell.physics.wrench(dual_ur5.wrist(bench.arm))
    bench.do(close_fingers, 0.02, ("bar",))
    bench.driver.wait(0.3)
    change, weight = bench.cell.physics.wrench(dual_ur5.wrist(bench.arm)) - empty, 9.81 * bench.assembly.mass(("bar",))
    assert np.linalg.norm(change.reshape(2, 3), axis=1) == pytest.approx([weight, 0.04 * weight], rel=0.02)


@pytest.mark.parametrize(("gap", "holder"), [(-3, Holder("part", "base")), (5, Holder("part", "base")), (6, None)])
def test_a_part_rests_on_one_that_it_overlaps_or_that_is_up_to_5_mm_below(dual_ur5, gap, holder):
    solids = {"cube": block((-5, -5, -5), (5, 5, 15)), "base": block((-20, -20, 15 + gap), (20, 20, 40))}
    bench = Bench(dual_ur5, solids, opening=0.02)
    bench.do(close_fingers, 0.01, ("cube",))
    bench.do(open_fingers, 0.02)
    assert bench.cell.attachments.holders["cube"] == holder


def test_a_fixture_bears_a_part_that_touches_nothing(dual_ur5):
    bench = Bench(dual_ur5, {"cube": block((-5, -5, -5), (5, 5, 5))}, nested=["cube"], opening=0.02)
    bench.do(close_fingers, 0.01, ("cube",))
    bench.do(open_fingers, 0.02)
    assert (bench.driver.station.holding(), bench.moved("cube")) == ([], pytest.approx(0, abs=1e-5))


def test_a_refill_waits_in_the_store_and_then_lies_in_separate_nests(dual_ur5):
    solids = {name: block((0, 0, 0), (10, 10, 10)) for name in "abc"}
    store = {name: pose((5, index / 10, 0.3)) for index, name in enumerate(solids)}
    kit = {name: pose((0.4, 0.012 * index, 0.04)) for index, name in enumerate(solids)}
    bench = Bench(dual_ur5, solids, store, nests=[{name: at} for name, at in kit.items()])
    bench.driver.wait(0.3)
    assert max(bench.moved(name, at) for name, at in store.items()) < 1e-6
    bench.put(kit)
    assert set(bench.cell.attachments.holders.values()) == {bench.cell.attachments.ground}
    assert max(bench.moved(name, at) for name, at in kit.items()) < 1e-6
    assert bench.collisions() == set()


def test_a_product_that_is_turned_over_holds_together_and_a_part_put_in_the_air_falls(dual_ur5):
    solids = {"base": block((0, 0, 0), (40, 40, 10)), "post": rod(5, 7, 30, 20, 20), "far": rod(2, 20, 25, 50, 50)}
    bench = Bench(dual_ur5, solids, dict.fromkeys(solids, pose()))
    turned = pose((0, 0, 0.03), rpy_rotation((np.pi, 0, 0)))
    bench.put(dict.fromkeys(solids, turned))
    assert max(bench.moved(name, turned) for name in solids) < 1e-6
    assert bench.collisions() == set()
    bench.put({"far": pose((0.3, 0, 0.1))})
    assert bench.cell.true_pose("far")[2, 3] < 0


def test_a_kit_offset_moves_neither_fixtures_nor_nests_that_are_filled_later(dual_ur5):
    assembly = assembly_of({name: rod(5, 0, 5) for name in ("kitted", "standing", "stored")})
    start = {"kitted": pose((0.4, 0, 0)), "standing": pose(), "stored": pose((5, 0, 0))}
    nests = ({"kitted": start["kitted"]}, {"kitted": pose()}, {"standing": pose()}, {"stored": pose((0.5, 0, 0))})
    plan = Plan(assembly, (), RobotPlan(dual_ur5, pose(), start, (), nests))
    poses, moved = shifted_kit(start, nests, np.array([0, 0.004]), plan)
    assert [at[1, 3] for at in poses.values()] == [0.004, 0, 0]
    assert [at[1, 3] for nest in moved for at in nest.values()] == [0.004, 0, 0, 0]
