"""Over UDP, with contact. `./run bench pegs` has the full 50 insertions."""

import json
from dataclasses import replace

import numpy as np
import pytest
from manifold3d import Manifold
from samples import KR6_HOME, ROOT, assembly_of, peg_in_block

from assembly_base.errors import InputError
from assembly_base.transforms import pose, rpy_rotation
from assembly_cli.main import main
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell, world_of
from assembly_run.world.misplacement import places_with
from assembly_sim.contact.cell import ContactCell
from assembly_sim.welded.cell import simulate
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.force_guided import force_guided_plan
from cad_assembly_planner.model.mesh import from_manifold, to_manifold
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from etasl_py_controller.control.force_sensor import ForceSensor

pytestmark = pytest.mark.slow

PEGS = ROOT / "examples/peg_in_hole"
MISPLACED = pose((3e-4, -3e-4, 2.6e-4), rpy_rotation(np.radians([0.3, -0.3, 0.26])))


@pytest.fixture(scope="module")
def cell():
    return load_cell("kr6")


def one_peg(fit="tight"):
    whole = read_assembly(PEGS / f"{fit}.yaml")
    return replace(whole, parts={name: whole.parts[name] for name in ("bar", "peg_1")}, mates=whole.mates[:2])


@pytest.fixture(scope="module")
def plan(cell):
    return force_guided_plan(Plan(one_peg(), ()), cell)


def run(plan, error=MISPLACED, force_control=True, real=None):
    job = replace(plan_job(plan, contact=True, guided=force_control), recovery=None)
    places = places_with(plan, {"bar": job.start["bar"] @ error})
    return run_job(job, ContactCell(world_of(job, places, assembly=real)))


def test_five_tight_pegs_seat_within_a_minute_and_the_correction_limit(cell):
    ungrounded = replace(read_assembly(PEGS / "tight.yaml"), grounded=())
    plan = force_guided_plan(Plan(ungrounded, ()), cell)
    assert [skill.kind for skill in plan.robots.skills] == ["grasp", "insert", "release"] * 5
    knots = np.vstack([motion.trajectory.positions for skill in plan.robots.skills for motion in skill.motions])
    assert np.degrees(np.abs(knots - KR6_HOME).max()) < 85
    assert plan.robots.cell.matches(cell)
    result = run(plan, pose())
    assert (result.ok, result.failed) == (True, []), result.summary
    assert result.seconds <= 60
    assert max(outcome.distance for outcome in result.outcomes.values()) < 1e-4


@pytest.mark.parametrize("fit", ["loose", "assembly", "tight"])
def test_a_peg_finds_a_misplaced_hole_gently(cell, fit):
    result = run(force_guided_plan(Plan(one_peg(fit), ()), cell))
    assert result.ok, result.summary
    assert 5 < result.net_force < 25


@pytest.mark.parametrize("finished", [1, 2])
def test_the_peg_task_resumes_with_a_peg_in_the_grip(tmp_path, finished):
    file = save_plan(make_plan(one_peg()), tmp_path / "plan")
    arguments = ["run", str(file), "--force-guided", "-o", str(tmp_path)]
    assert main(arguments) == 0
    journal = json.loads((tmp_path / "journal.json").read_text())
    cut = journal | {key: journal[key][:finished] for key in ("finished", "worlds")}
    (tmp_path / "journal.json").write_text(json.dumps(cut))
    assert main([*arguments, "--resume"]) == 0
    resumed = json.loads((tmp_path / "run.json").read_text())
    assert [skill["skill"] for skill in resumed["skills"]] == ["grasp", "insert", "release"]
    assert resumed["parts"][1]["position_error"] < 1e-4


def test_without_force_control_the_same_insertion_fails(plan):
    assert run(plan, force_control=False).net_force > 25


def test_a_peg_that_misses_the_chamfer_searches_for_the_hole(plan):
    result = run(plan, pose((0.0013, -0.001, 0)))
    assert result.ok, result.summary
    assert result.net_force < 25


def test_a_peg_that_jams_is_backed_off_and_reported(plan):
    bar = plan.assembly.parts["bar"]
    plugged = from_manifold(to_manifold(bar.mesh) + Manifold.cube((0.03, 0.03, 0.015)).translate((-0.015, -0.115, 0)))
    result = run(
        plan, pose(), real=replace(plan.assembly, parts=plan.assembly.parts | {"bar": replace(bar, mesh=plugged)})
    )
    assert "it jammed on its way in" in result.summary
    assert result.outcomes["peg_1"].distance > 0.02
    assert result.net_force < 35


def test_a_sensor_that_reads_zero_lets_the_peg_go_only_a_little_past_its_seat(plan):
    job = plan_job(plan, contact=True)
    simulated = welded_cell(job)
    (sensor,) = simulated.force_sensors.values()
    with pytest.raises(InputError, match="arm 'kr6' has no force sensor that feels contact"):
        run_job(job, welded_cell(job))
    sensor.feels_contact, sensor.raw_wrench = True, lambda: np.zeros(6)
    result = run_job(job, simulated, believed=job.start)
    assert "went past its seat and met nothing" in result.summary
    places = np.array([poses[1][:3, 3] for _, _, poses in result.recording.frames()])
    seat = (job.start["bar"] @ plan.assembly.parts["peg_1"].pose)[:3, 3]
    assert seat[2] - places[places[:, 0] > seat[0] - 0.01, 2].min() == pytest.approx(0.0037, abs=3e-4)


def test_a_cell_without_a_force_sensor_is_refused(dual_ur5):
    with pytest.raises(InputError, match="needs a force_sensor on each arm"):
        force_guided_plan(Plan(one_peg(), ()), dual_ur5)


def test_the_tools_weight_is_taken_off_in_every_pose(cell, plan):
    simulated = simulate(cell, plan.assembly, plan.robots.kit)
    sensor, wrenches = ForceSensor(cell.robot, cell.arm_joints, "ft_sensor"), []
    for speed in (0.0, -0.5):
        for cycle in range(700):
            simulated.write(np.array([0, 0, 0, speed, speed, 0]) * min(cycle / 50, 1, max(0, (600 - cycle) / 50)))
            wrench = sensor.compensate(simulated.force_sensors["kr6"].raw_wrench(), simulated.read())
        wrenches.append(wrench)
        sensor.tare()
    assert np.abs(simulated.read() - KR6_HOME).max() > 1
    assert np.abs(wrenches[0][:3]).max() > 4
    assert wrenches[1] == pytest.approx(np.zeros(6), abs=0.15)


def test_the_kr6_builds_a_planned_assembly_through_the_driver(cell):
    job = plan_job(make_plan(assembly_of(peg_in_block()), cell))
    result = run_job(job, simulate(cell, job.assembly, job.start))
    assert result.ok, result.summary
