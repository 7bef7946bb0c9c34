import json
import random
import shutil
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest
from samples import HINGE, assembly_of, assert_assembled, assert_refused, cad_assembly, peg_in_block, started
from waiting import eventually

from assembly_base.transforms import pose
from assembly_executive.failures import Cause, SkillError
from assembly_executive.plan_job import plan_job
from assembly_executive.supervisor import Supervisor
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.planning import make_plan

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def job(dual_ur5):
    return plan_job(make_plan(assembly_of(peg_in_block()), dual_ur5))


def cell_of(job, **elsewhere):
    return welded_cell(job, elsewhere)


def finished(folder):
    file = folder / "journal.json"
    return [(s["skill"], s["part"]) for s in json.loads(file.read_text())["finished"]] if file.exists() else []


@pytest.mark.parametrize("part", ["base", "lever", "pin", "knob"])
@pytest.mark.parametrize(("mishap", "cause"), [("drop", "dropped out of the gripper"), ("miss", "the grasp missed")])
def test_a_dropped_part_and_a_missed_grasp_are_recovered(hinge_plan, part, mishap, cause):
    job = plan_job(hinge_plan)
    (cell := cell_of(job)).inject(mishap, part)
    result = run_job(job, cell)
    assert result.ok, result.summary
    assert cause in result.execution.log[0]
    assert not any("operator" in line for line in result.execution.log)


def test_a_part_that_the_camera_does_not_find_is_laid_out_again_by_the_operator(job):
    result = run_job(job, cell_of(job, peg=pose((5, 0, 0)) @ job.start["peg"]))
    assert result.ok, result.summary
    assert result.execution.log[1] == "'peg' is not fetched: the camera does not find it."
    assert ([call.seated for call in result.execution.calls], result.credit.by_operator) == ([False], ())


def test_a_motion_that_fails_once_is_tried_again(job):
    name, action = list(job.stages[1].actions.items())[1]
    failures = iter([SkillError(Cause.OFF_PATH)])

    def flaky(station):
        for failure in failures:
            raise failure
        yield from action(station)

    stage = replace(job.stages[1], actions={**job.stages[1].actions, name: flaky})
    result = run_job(replace(job, stages=(job.stages[0], stage, *job.stages[2:])), cell_of(job))
    assert (result.ok, result.execution.log) == (True, ["insert 'block' failed: the arm left its path. Trying again."])


def test_a_motion_that_always_fails_is_retried_and_then_left_to_the_operator(job):
    def blocked(_):
        raise SkillError(Cause.OFF_PATH)

    name = next(name for name in job.stages[1].actions if name.startswith("mate"))
    stage = replace(job.stages[1], actions={**job.stages[1].actions, name: blocked})
    result = run_job(replace(job, stages=(job.stages[0], stage, *job.stages[2:])), cell_of(job))
    remedies = [line.rpartition(". ")[2] for line in result.execution.log]
    assert remedies == ["Trying again.", "The operator is asked.", "The part is left to the operator."]
    assert (result.ok, [(step.part, step.cause) for step in result.failed]) == (True, [("block", Cause.OFF_PATH)])
    assert (result.credit.by_operator, result.credit.by_robot) == (("block",), ("peg",))


def test_a_pause_in_mid_motion_brakes_within_the_limits_and_the_run_goes_on(job):
    cell, supervisor, speeds = cell_of(job), Supervisor(), []

    def listen():
        if supervisor.is_paused:
            speeds.append(cell.read().copy())
            cell.write(np.zeros(12))
            supervisor.command("resume")
        elif not speeds and cell.seconds > 0.9:
            supervisor.command("pause")

    supervisor.listeners.append(listen)
    result, plain = run_job(job, cell, supervisor=supervisor), run_job(job, cell_of(job))
    assert (result.ok, len(speeds), result.seconds > plain.seconds + 0.1) == (True, 1, True)
    times = np.arange(0, 3, 0.04)
    joints = np.array(
        [np.interp(times, result.recording.times, column) for column in np.array(result.recording.joints).T]
    )
    limits = [job.cell.limits[joint].acceleration for joint in job.cell.arm_joints]
    assert (np.abs(np.diff(joints[:12], 2)).max(axis=1) / 0.04**2 <= 1.05 * np.array(limits)).all()


def test_a_run_is_stepped_aborted_and_resumed_from_another_terminal(hinge_plan, tmp_path):
    plan, out = save_plan(hinge_plan, tmp_path / "plan"), tmp_path / "out"

    def control(action):
        return cad_assembly("control", action, "-o", out)

    with started("run", plan, "--step", "-o", out) as run:
        eventually(lambda: control("status").stdout == "paused\n")
        assert_refused(cad_assembly("run", plan, "-o", out), "another run is using this folder")
        assert_refused(control("confirm"), "nothing to confirm")
        control("step")
        eventually(lambda: control("status").stdout == "paused\n")
        assert finished(out) == [("grasp", "base")]
        assert (control("abort").stdout, run.wait()) == ("aborted\n", 1)
    assert_refused(control("pause"), "no run is using this folder")
    assert cad_assembly("run", plan, "--resume", "-o", out).returncode == 0
    assert len(assert_assembled(out)["skills"]) == 12


def test_an_operator_step_parks_the_arms_and_waits_for_confirmation(dual_ur5, tmp_path):
    assembly = assembly_of(peg_in_block())
    assembly.parts["peg"] = replace(assembly.parts["peg"], deformable=True)
    plan = save_plan(make_plan(assembly, dual_ur5), tmp_path)
    with started(
        "run", plan, "--operator", "ask", "--inject", "drop:peg", "-o", tmp_path, stdin=subprocess.PIPE
    ) as run:
        eventually(lambda: "Operator: Fit 'peg'" in run.stderr.readline())
        assert cad_assembly("control", "status", "-o", tmp_path).stdout.startswith("waiting: Fit 'peg'")
        assert np.load(tmp_path / "journal/3.npz")["positions"][:12] == pytest.approx(dual_ur5.home[:12], abs=1e-3)
        assert "--inject drop:peg had no effect" in run.communicate("\n")[1]
    assert assert_assembled(tmp_path)["skills"][-1]["skill"] == "operator"


def test_a_run_that_is_killed_again_and_again_neither_repeats_nor_loses_a_skill(hinge_plan, tmp_path):
    """`./run bench recovery` kills twenty runs."""
    plan, moments = save_plan(hinge_plan, tmp_path), random.Random(0)
    for _ in range(3):
        before = finished(tmp_path)
        with started("run", plan, "--resume", "-o", tmp_path) as run:
            eventually(lambda before=before: len(finished(tmp_path)) > len(before) or run.poll() is not None)
            time.sleep(moments.uniform(0, 0.3))
        assert finished(tmp_path)[: len(before)] == before
    assert cad_assembly("run", plan, "--resume", "-o", tmp_path).returncode == 0
    skills = assert_assembled(tmp_path)["skills"]
    assert [(s["skill"], s["part"]) for s in skills] == [(s.kind, s.part) for s in hinge_plan.robots.skills]


def test_a_new_run_takes_the_old_verdict_away_and_a_damaged_journal_says_to_start_afresh(hinge_plan, tmp_path):
    plan, out = save_plan(hinge_plan, tmp_path), ("-o", tmp_path)
    (tmp_path / "run.json").write_text('{"ok": true}')
    with started("run", plan, "--step", *out):
        eventually((tmp_path / "journal.json").exists)
    assert not (tmp_path / "run.json").exists()
    (tmp_path / "journal.json").write_text('{"version": 1, "plan')
    assert_refused(cad_assembly("run", plan, "--resume", *out), "journal.json, line", "Start afresh")


def test_a_run_whose_meshes_or_cell_have_changed_is_not_resumed(tmp_path):
    source, out = shutil.copytree(HINGE, tmp_path / "hinge"), ("--resume", "-o", tmp_path / "out")
    with started("run", source, *out):
        eventually(lambda: finished(tmp_path / "out"))
    assert_refused(cad_assembly("run", source, "--cell", "kr6", *out), "have changed since the run began")
    shutil.copy(source / "meshes/pin.stl", source / "meshes/knob.stl")
    assert_refused(cad_assembly("run", source, *out), "have changed since the run began")
