"""`./run bench insertions` and `./run bench contact` have the long series."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from manifold3d import Manifold
from samples import ROOT, assembly_of, block, rod

from assembly_base.transforms import pose, pose_difference
from assembly_cli.main import main
from assembly_executive.failures import Cause
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import simulated_cell, world_of
from assembly_run.world.misplacement import PoseError, places_of, places_with
from assembly_sim.change import ChangeKind
from assembly_sim.contact.cell import ContactCell
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.model.process import JointRule, Process
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly

pytestmark = pytest.mark.slow

SOCKET = block((-20, -20, 0), (20, 20, 16)) - rod(5.25, 4, 17)
OFF = PoseError(1e-3, math.radians(1), 5)
EXACT = PoseError()


@pytest.fixture(scope="module")
def plan(dual_ur5):
    return make_plan(assembly_of({"socket": SOCKET, "peg": rod(5, 4, 45)}, grounded=("socket",)), dual_ur5)


def run(plan, error=EXACT, real=None, guided=True, recovers=False):
    job = plan_job(plan, contact=True, guided=guided)
    cell = ContactCell(world_of(job, places_of(job.plan, error), assembly=real))
    return run_job(job if recovers else replace(job, recovery=None), cell, job.start)


def with_peg(plan, solid, **changes):
    peg = replace(assembly_of({"peg": solid}).parts["peg"], **changes)
    return replace(plan.assembly, parts=plan.assembly.parts | {"peg": peg})


def test_a_peg_finds_a_misplaced_hole_with_no_chamfer(plan):
    result = run(plan, OFF)
    assert result.ok, result.summary
    assert 5 < result.peak_force < 25
    assert (result.physics, result.proven, result.failed) == ("contact", ["peg"], [])


def test_a_tall_peg_that_leans_is_gripped_inserted_and_left_without_a_knock(dual_ur5):
    plan = make_plan(assembly_of({"socket": SOCKET, "peg": rod(5, 4, 75)}, grounded=("socket",)), dual_ur5)
    result = run(plan, PoseError(2e-3, math.radians(5), 0))
    assert result.ok, result.summary
    assert result.peak_force < 30


def test_a_ring_that_nothing_stops_touches_off_to_learn_its_depth(dual_ur5):
    solids = {"post": rod(8, 0, 50), "ring": rod(12, 25, 40) - rod(8.3, 20, 45)}
    plan = make_plan(assembly_of(solids, grounded=("post",)), dual_ur5)
    job = plan_job(plan, contact=True)
    higher = places_with(job.plan, {"post": pose((0, 0, 0.002)) @ job.start["post"]})
    result = run_job(job, ContactCell(world_of(job, higher)), job.start)
    assert (result.ok, result.failed) == (True, []), result.summary
    assert result.outcomes["ring"].distance < 3e-4


def test_without_force_guidance_the_same_peg_hits_the_rim(plan):
    result = run(plan, OFF, guided=False)
    assert not result.ok
    assert result.peak_force > 50


def test_an_oversize_peg_with_no_assumed_fit_does_not_go_in_and_is_left_to_the_operator(plan, monkeypatch):
    monkeypatch.setattr("assembly_executive.force_control.straight.insertion_strategy.ATTEMPTS", ((1e-3, 18, 1.5),))
    narrow = assembly_of({"socket": block((-20, -20, 0), (20, 20, 16)) - rod(4.75, 4, 17), "peg": rod(5, 4, 45)})
    result = run(plan, real=replace(plan.assembly, parts=narrow.parts), recovers=True)
    assert result.execution.log[0].startswith("insert 'peg' failed: it did not find the mouth of its seat.")
    assert (result.execution.failure, result.credit.by_robot, result.credit.by_operator) == (None, (), ("peg",))
    assert result.peak_force < 25


def test_a_grip_that_is_too_weak_drops_its_part(plan):
    cell = plan.robots.cell
    arms = {name: replace(arm, gripper=replace(arm.gripper, force=2.0)) for name, arm in cell.arms.items()}
    weak = replace(plan, robots=replace(plan.robots, cell=replace(cell, arms=arms)))
    result = run(weak, real=with_peg(plan, rod(5, 4, 45), density=200_000))
    assert result.execution.failure
    assert result.recording.final_poses()[1][2, 3] < 0.01


def test_a_tall_part_that_is_dropped_lands_gently_and_is_fetched_again(plan):
    job = plan_job(plan, contact=True)
    cell = simulated_cell(job)
    cell.inject("drop", "peg")
    result = run_job(job, cell, job.start)
    assert result.ok, result.summary
    assert "dropped out of the gripper" in result.execution.log[0]


def test_a_stage_that_is_unstable_falls_over(dual_ur5):
    solids = {"post": block((-10, -10, 0), (10, 10, 40)), "peg": block((-10, -8, 40), (10, 8, 60))}
    plan = make_plan(assembly_of(solids, grounded=("post",)), dual_ur5)
    assert run(plan).ok
    result = run(plan, real=with_peg(plan, block((-10, -8, 40), (60, 8, 60))))
    assert (result.misplaced, [step.cause for step in result.failed]) == (["peg"], [Cause.UNSEATED])
    assert result.outcomes["peg"].distance > 0.01


def light_press(part):
    """As it is drawn, the fit would take a press."""
    return Process(joints=(JointRule("test", ((part,), ("socket",)), kind="press", force=20.0),))


def test_a_light_press_fit_is_found_by_feel_pushed_home_against_its_friction_and_then_holds(dual_ur5):
    solids = {"socket": SOCKET, "peg": rod(5.5, 4, 45)}
    plan = make_plan(assembly_of(solids, grounded=("socket",), process=light_press("peg")), dual_ur5)
    for guided in (True, False):
        job = replace(plan_job(plan, contact=True, guided=guided), recovery=None)
        result = run_job(job, cell := simulated_cell(job, OFF))
        assert (result.ok, result.proven) == (guided, ["peg"] * guided), result.summary
        assert (cell.bonds.holders["peg"] is not None) == guided
        assert not guided or 20 < result.peak_force < 50


def test_a_press_fit_that_is_tighter_than_the_plan_knows_stops_the_arm(dual_ur5):
    solids = {"socket": SOCKET, "peg": rod(5.5, 4, 45)}
    job = plan_job(make_plan(assembly_of(solids, grounded=("socket",), process=light_press("peg")), dual_ur5), True)
    world = world_of(job, places_of(job.plan, EXACT))
    result = run_job(job, ContactCell(replace(world, press_fits=[replace(world.press_fits[0], force=3000.0)])))
    assert (result.ok, result.proven, [step.part for step in result.failed]) == (True, [], ["peg"]), result.summary


def test_a_shaft_that_no_process_fits_is_joined_on_a_changed_model_and_no_force_is_quoted(dual_ur5):
    solids = {"socket": SOCKET, "steel shaft": rod(7, 4, 45)}
    result = run(make_plan(assembly_of(solids, grounded=("socket",)), dual_ur5), recovers=True)
    assert (result.ok, result.proven) == (True, []), result.summary
    assert [set(c.parts) for c in result.changes if c.kind is ChangeKind.OVERLAP] == [{"socket", "steel shaft"}]
    assert ("Overlaps were taken out of" in result.summary, " N." in result.summary) == (True, False)


def test_the_forces_of_a_jam_do_not_cancel(plan):
    """The hole tapers, so that it squeezes the peg from all sides with far more than the push."""
    hole = Manifold.cylinder(13, 4.7, 5.4, 64).translate((0, 0, 4))
    socket = assembly_of({"socket": block((-20, -20, 0), (20, 20, 16)) - hole}).parts["socket"]
    result = run(plan, real=replace(plan.assembly, parts=plan.assembly.parts | {"socket": socket}))
    assert result.peak_force > 2 * result.net_force > 10


def test_the_holding_arm_brings_its_part_into_line_with_the_pin(dual_ur5):
    result = run(make_plan(read_assembly(ROOT / "examples/hinge"), dual_ur5), PoseError(1e-3, math.radians(1), 1))
    assert (result.ok, result.failed) == (True, []), result.summary
    assert result.peak_force < 30


def post_with_side_peg(half_width, height):
    """The post stands in a pocket that is 4 mm deep."""

    def lying(radius, end):
        return rod(radius, 0, end).rotate((0, 90, 0)).translate((0, 0, height - 15))

    pocket = half_width + 0.25
    return {
        "plate": block((-40, -40, 0), (40, 40, 10)) - block((-pocket, -pocket, 6), (pocket, pocket, 11)),
        "post": block((-half_width, -half_width, 6), (half_width, half_width, height)) - lying(5.25, half_width + 1),
        "peg": lying(5, half_width + 20),
    }


def test_the_other_arm_holds_a_post_that_a_push_from_the_side_would_tip(dual_ur5):
    assembly = replace(assembly_of(post_with_side_peg(15, 130)), order=("plate", "post", "peg"))
    result = run(plan := make_plan(assembly, dual_ur5))
    skills = [(skill.kind, skill.part) for skill in plan.robots.skills]
    assert skills.index(("insert", "peg")) < skills.index(("release", "post"))
    assert (result.ok, result.failed) == (True, []), result.summary


def test_a_wide_post_that_tips_on_the_rim_of_a_shallow_pocket_is_not_taken_for_seated(dual_ur5):
    plan = make_plan(assembly_of(post_with_side_peg(25, 70), grounded=("plate",)), dual_ur5)
    result = run(plan, replace(OFF, seed=8))
    post = result.outcomes["post"]
    is_down = post.pose[2, 3] - result.outcomes["plate"].pose[2, 3] < 1.5e-3 and post.angle < math.radians(1)
    assert ("post" in result.proven) == is_down, result.summary


def test_a_thin_board_is_set_down_where_it_belongs_and_stays_upright(dual_ur5):
    solids = {"plate": block((-90, -30, 0), (90, 30, 10)), "board": block((-80, -30, 10), (80, -24, 130))}
    result = run(make_plan(assembly_of(solids, grounded=("plate",)), dual_ur5))
    assert (result.ok, result.failed) == (True, []), result.summary
    assert result.outcomes["board"].angle < math.radians(0.02)


def test_a_thin_washer_is_seated_without_a_search(dual_ur5):
    solids = {"stud": rod(15, 0, 10) + rod(2.5, 10, 25), "washer": rod(8, 10, 11.5) - rod(2.9, 9, 12)}
    result = run(make_plan(assembly_of(solids, grounded=("stud",)), dual_ur5))
    assert (result.ok, result.failed) == (True, []), result.summary
    (insertion,) = (done for done in result.execution.finished if done.skill == "insert")
    assert insertion.end - insertion.start < 4.5


def test_contact_is_the_default_but_not_for_a_plan_of_the_first_format(plan, tmp_path):
    for file, physics in ((save_plan(plan, tmp_path), "contact"), (ROOT / "test/stored/1/run/plan.json", "welded")):
        assert main(["run", str(file), "-o", str(tmp_path / physics)]) == 0
        assert json.loads((tmp_path / physics / "run.json").read_text())["physics"] == physics


def test_the_errors_fill_their_bounds_and_differ_from_place_to_place(plan):
    errors = []
    for seed in range(40):
        places = places_of(plan, replace(OFF, seed=seed))
        centres = [pose(place.bounds.mean(axis=0)) for place in places]
        errors += [pose_difference(place.offset @ at, at) for place, at in zip(places, centres, strict=True)]
    assert len(set(errors)) == 80
    assert np.max(errors, axis=0) / (OFF.distance, OFF.angle) == pytest.approx([0.98, 0.98], abs=0.02)


def test_trials_are_counted_step_by_step(plan, tmp_path, capsys):
    file = save_plan(plan, tmp_path)
    assert main(["run", str(file), "-o", str(tmp_path), "--error", "1", "1", "--seed", "5", "--trials", "2"]) == 0
    trials = json.loads((tmp_path / "trials.json").read_text())
    assert (trials["trials"], trials["succeeded"], [run["seed"] for run in trials["runs"]]) == (2, 2, [5, 6])
    assert [(step["part"], step["reached"], step["succeeded"]) for step in trials["steps"]] == [("peg", 2, 2)]
    assert json.loads((tmp_path / "run.json").read_text())["physics"] == "contact"
    assert 'id="trials"' in (tmp_path / "report.html").read_text()
    assert "2 of 2 trials succeeded" in capsys.readouterr().out


def test_a_run_resumes_with_the_part_in_its_grip_and_the_same_errors(plan, tmp_path):
    arguments = ["run", str(save_plan(plan, tmp_path)), "-o", str(tmp_path)]
    assert main([*arguments, "--error", "1", "1", "--seed", "5"]) == 0
    whole, journal = (json.loads((tmp_path / name).read_text()) for name in ("run.json", "journal.json"))
    cut = journal | {"finished": journal["finished"][:1], "worlds": journal["worlds"][:1]}
    (tmp_path / "journal.json").write_text(json.dumps(cut))
    assert main([*arguments, "--resume"]) == 0
    resumed = json.loads((tmp_path / "run.json").read_text())
    assert resumed["physics"] == "contact"
    assert resumed["parts"][0]["pose"] == pytest.approx(np.array(whole["parts"][0]["pose"]), abs=1e-9)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--error 1 1 --physics welded", "--error needs contact"),
        ("--physics contact --sim gazebo", "needs MuJoCo's contact model"),
        ("--error 11 0", "give 0 to 10 millimetres"),
        ("--trials 0", "give a number from 1"),
        ("--trials 2 --resume", "--resume is for a single run"),
    ],
)
def test_options_that_do_not_go_together_are_refused(flags, message, tmp_path, capsys):
    assert main(["run", "examples/hinge", "-o", str(tmp_path), *flags.split()]) == 2
    assert message in capsys.readouterr().err
