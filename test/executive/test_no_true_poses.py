"""The executive works from the plan and the devices alone."""

import math
import sys

import pytest
from samples import assembly_of, peg_in_block

from assembly_executive.plan_job import plan_job
from assembly_executive.station import LockstepStation
from assembly_run.simulation import run_job
from assembly_run.world.cells import simulated_cell
from assembly_run.world.misplacement import PoseError
from cad_assembly_planner.planning import make_plan

pytestmark = pytest.mark.slow

TRUTH = ("part_poses", "moving_poses", "displacement", "force_on", "touched_by")
# The only ways into the simulator: an arm's cycle, a picture, and the simulated operator's work.
DOORS = {("assembly_sim.simulated_cell", "write"), ("assembly_sim.devices.camera", "capture")}
DOORS |= {("assembly_run.world.operator", "do"), ("assembly_run.world.operator", "inspect")}


class TruthError(AssertionError):
    pass


def guard(physics, entered):
    """Makes each read of a true pose raise, unless the executive has come to it through one of the doors."""

    def guarded(read):
        def checked(*arguments):
            frame, callee = sys._getframe(1), None
            while frame and not frame.f_globals["__name__"].startswith("assembly_executive"):
                frame, callee = frame.f_back, (frame.f_globals["__name__"], frame.f_code.co_name)
            if frame and callee not in DOORS:
                raise TruthError(f"{frame.f_code.co_name} read a true pose through {callee}")
            entered.add(callee if frame else None)
            return read(*arguments)

        return checked

    for name in TRUTH:
        setattr(physics, name, guarded(getattr(physics, name)))


@pytest.fixture(scope="module")
def job(dual_ur5):
    return plan_job(make_plan(assembly_of(peg_in_block(), grounded=("block",)), dual_ur5), contact=True)


def test_a_job_with_errors_a_drop_and_a_recovery_reads_no_true_pose(job):
    cell, entered = simulated_cell(job, PoseError(5e-4, math.radians(0.5), 2)), set()
    guard(cell.physics, entered)
    cell.inject("drop", "peg")
    result = run_job(job, cell)
    assert result.ok, result.summary
    assert "dropped out of the gripper" in result.execution.log[0]
    assert ("assembly_sim.devices.camera", "capture") in entered


def test_the_guard_catches_an_executive_that_peeks(job, monkeypatch):
    guard((cell := simulated_cell(job)).physics, set())
    monkeypatch.setattr(LockstepStation, "seconds", staticmethod(cell.true_poses))
    with pytest.raises(TruthError):
        run_job(job, cell)


def test_the_pose_errors_of_later_steps_outlast_a_recovery(job):
    """A look tells the executive of the lost part alone, and then only what the camera makes of it."""
    cell = simulated_cell(job, PoseError(1e-3, math.radians(1), 2))
    station = LockstepStation(job, cell.devices())
    station.look(("peg",))
    seen = station.observe().poses
    assert seen["block"] is job.start["block"]
    assert abs(seen["peg"] - cell.true_pose("peg")).max() > 1e-6
