"""The guards of a cell, under a simulated job."""

from dataclasses import replace

import numpy as np
import pytest
from samples import ROOT, assembly_of, peg_in_block

from assembly_base.errors import InputError
from assembly_base.transforms import pose
from assembly_executive.actions.moving import move
from assembly_executive.job import Stage
from assembly_executive.machine import Executive
from assembly_executive.plan_job import plan_job
from assembly_executive.safety.guards import require_inside
from assembly_executive.safety.two_state_gripper import require_room_to_open
from assembly_executive.station import LockstepStation
from assembly_sim.welded.cell import simulate
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.model.cell import Safety
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from etasl_py_controller import Task, Twist, velocity


@pytest.fixture(scope="module")
def plan():
    return make_plan(assembly_of(peg_in_block()), load_cell(ROOT / "examples/lab/cell.yaml"))


def failure_of(job, simulated):
    return Executive(job, LockstepStation(job, simulated.devices())).run().failure


@pytest.mark.parametrize(("safety", "height"), [(Safety(max_force=1e6), -0.002), (Safety(floor=0.2), 0.2)])
def test_a_task_that_pushes_down_for_ever_is_stopped_at_the_floor(plan, safety, height):
    cell = replace(plan.robots.cell, safety=safety)

    def pushing(*_):
        task = Task(cell.robot, cell.arm_joints, cell.limits)
        with task.group("down"):
            task.add(velocity(task.frame("tcp"), Twist.of((0, 0, -0.2), (0, 0, 0))))
        return task

    stage = Stage("insert", "ur5", "peg", {"down": lambda station: move("down", station)})
    job = replace(plan_job(plan), cell=cell, stages=(stage,), make_task=pushing)
    simulated = simulate(cell, job.assembly, job.start)
    assert "'tcp' would go below the floor" in failure_of(job, simulated)
    assert simulated.tool_pose(cell.arms["ur5"])[2, 3] - 0.011 == pytest.approx(height + 0.001, abs=0.002)


def test_a_force_fails_a_planned_job(plan):
    job = plan_job(plan)
    simulated = simulate(job.cell, job.assembly, job.start)
    read = (sensor := simulated.force_sensors["ur5"]).raw_wrench
    sensor.raw_wrench = lambda: read() + np.eye(6)[0] * 500 * (simulated.seconds > 1)
    assert "the limits are 80 N and 15 Nm" in failure_of(job, simulated)
    assert simulated.seconds < 1.3


def test_a_job_does_not_start_away_from_its_planned_start(plan):
    job = plan_job(plan)
    simulated = simulate(job.cell, job.assembly, job.start, positions=job.cell.home + np.eye(7)[2] * 0.02)
    assert "'elbow_joint' is 1.1 degrees off. Jog it to (0.0, -108.9, 85.9," in failure_of(job, simulated)
    assert simulated.seconds == 0


def test_a_plan_that_leaves_the_workspace_is_refused_beforehand(plan):
    require_inside(plan.robots, plan.robots.cell, 0.004)
    narrow = replace(plan.robots.cell, safety=Safety(workspace=np.array([[0, -1, -1], [1, 0.14, 1]])))
    with pytest.raises(InputError, match=r"to grasp 'block', 'tcp' would leave the workspace, at y = 0\.14 m"):
        require_inside(plan.robots, narrow, 0.004)


def test_the_limits_are_stored_with_a_plan_but_do_not_bind_it(plan, tmp_path):
    cell = load_plan(save_plan(plan, tmp_path)).robots.cell
    assert (cell.safety.max_force, cell.safety.workspace[1].tolist()) == (80, [0.9, 0.7, 0.8])
    assert cell.matches(replace(plan.robots.cell, safety=Safety()))


def test_fingers_that_only_open_fully_need_the_room(plan):
    robots, arm = plan.robots, plan.robots.cell.arms["ur5"]
    require_room_to_open(plan, arm)
    tool = robots.kit["block"] @ robots.skills[0].part_from_tool
    beside = pose(robots.kit["block"][:3, 3] + 0.045 * tool[:3, 1])
    with pytest.raises(InputError, match="to grasp 'block', fingers that open fully"):
        require_room_to_open(replace(plan, robots=replace(robots, kit=robots.kit | {"peg": beside})), arm)
