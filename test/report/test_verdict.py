"""Who is credited with what, and how assumptions are shown, refused and confirmed."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import HINGE, assembly_of, block, cad_assembly, peg_in_block, rod, write_meshes

from assembly_cli.order_option import part_order
from assembly_executive.action_runner import AbortError
from assembly_executive.journal import Execution, Finished, Journal, OperatorCall
from assembly_executive.plan_job import plan_job
from assembly_executive.supervisor import Supervisor
from assembly_report.credit import earned_credit
from assembly_report.run_files import save_unmeasured
from assembly_run.acceptance import confirm_assumptions
from cad_assembly_planner.exports.declarations import with_declarations
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.plan import Plan, RobotPlan, Skill
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly

PRESS_FIT = Assumption("interference", ("peg", "block"), "'peg' is pressed into 'block'.")


def job_with(cell, steps, **more):
    """Each step is a kind of skill and its load, one letter for each part. Part g is never moved."""
    assembly = assembly_of(dict.fromkeys("abcdg", rod(1, 0, 1)), preassembled=(("c", "d"),))
    arms = {"operator": "", "refill": ""}
    skills = tuple(
        Skill(
            kind.replace("refill", "operator"),
            arms.get(kind, "left"),
            load[0],
            tuple(load),
            (),
            {},
            is_handling=kind == "refill",
        )
        for kind, load in map(str.split, steps)
    )
    return plan_job(Plan(assembly, (), RobotPlan(cell, np.eye(4), {}, skills), **more))


def after(job, count=None, **more):
    return Execution([Finished(stage.kind, stage.arm, stage.part, 0, 1) for stage in job.stages[:count]], **more)


@pytest.mark.parametrize(
    ("steps", "finished", "robot", "operator"),
    [
        (["grasp a", "insert a", "screw b", "operator cd"], None, "ab", "cd"),
        (["insert a", "insert b", "insert c", "operator abcd"], None, "abcd", ""),  # it only carries the subassembly
        (["operator a", "operator b", "insert cd", "insert abcd"], None, "cd", "ab"),
        (["insert a", "operator b", "refill cd", "insert cd", "refill a"], None, "acd", "b"),
        (["insert a", "unscrew a", "insert a", "insert b", "operator a", "insert cd"], None, "bcd", "a"),
        (
            ["insert b", "insert a", "release a", "grasp a", "insert a", "insert cd"],
            4,
            "b",
            "",
        ),  # a was only turned over
    ],
)
def test_each_part_is_credited_to_whoever_brought_it_to_its_seat(dual_ur5, steps, finished, robot, operator):
    job = job_with(dual_ur5, steps)
    credit = earned_credit(job, after(job, finished))
    assert (credit.by_robot, credit.by_operator, credit.standing) == (tuple(robot), tuple(operator), ("g",))


@pytest.mark.parametrize("is_older", [False, True])
def test_a_part_that_the_operator_put_right_is_the_operators_also_after_resuming(dual_ur5, tmp_path, is_older):
    job = job_with(dual_ur5, ["insert a", "release a", "insert b", "insert cd"], assumptions=(PRESS_FIT,))
    log = [f"{skill} failed: it is lost. The operator is asked." for skill in ("release 'a'", "grasp 'b'")]
    calls = [
        OperatorCall("a", "release 'a' failed: it is lost", True),
        OperatorCall("b", "grasp 'b' failed: it is lost", False),
    ]
    Journal("plan", "source", "mujoco", after(job, log=log if is_older else [], calls=calls)).save(tmp_path)
    if is_older:
        stored = json.loads((tmp_path / "journal.json").read_text())
        (tmp_path / "journal.json").write_text(json.dumps({key: stored[key] for key in stored.keys() - {"calls"}}))
    execution = Journal.load(tmp_path).execution
    assert execution.calls == calls
    assert save_unmeasured(job, execution, tmp_path)[0]
    run = json.loads((tmp_path / "run.json").read_text())
    assert (run["by_robot"], run["by_operator"], run["assumptions"]) == (list("bcd"), ["a"], [PRESS_FIT.to_json()])
    headline, findings = run["summary"].splitlines()
    assert headline == "Robots fitted 3 of 5 parts, the operator 1. 1 assumption."
    assert findings.endswith("'g' stood in place from the start. The operator was called to 2 failed skills.")


def test_a_failed_run_says_so_in_its_first_line(dual_ur5, tmp_path):
    job = job_with(dual_ur5, ["insert a", "insert b", "insert cd"])
    ok, summary = save_unmeasured(job, after(job, 1, failure="It jammed."), tmp_path)
    assert not ok
    assert summary.startswith("Robots fitted 1 of 5 parts, the operator 0. 0 assumptions. The run failed.\nIt jammed.")


@pytest.mark.parametrize("answer", ["confirm", "abort"])
def test_a_real_robot_waits_until_the_assumptions_are_confirmed(dual_ur5, answer):
    job, lines, execution = job_with(dual_ur5, ["insert a"], assumptions=(PRESS_FIT,)), [], Execution()
    clock, supervisor = iter(range(99)), Supervisor(lines.append, simulated_operator=False)
    station = SimpleNamespace(
        seconds=clock.__next__,
        observe=lambda: SimpleNamespace(poses={}),
        set_pace=float,
        activate=str,
        is_pressing=bool,
    )

    def operator():
        assert execution.log == []
        supervisor.command(answer)

    supervisor.listeners.append(operator)
    if answer == "abort":
        with pytest.raises(AbortError):
            confirm_assumptions(job, station, supervisor, execution)
        assert execution.log == []
        return
    for _ in ("started", "resumed"):
        confirm_assumptions(job, station, supervisor, execution)
    assert supervisor.request is None
    assert lines == [
        "Assumption 1 (interference): 'peg' is pressed into 'block'.",
        "Operator: Check the plan's 1 assumption against the real parts. Then confirm.",
    ]


@pytest.mark.slow
def test_a_stored_plan_runs_on_its_assumptions_unless_it_is_strict(dual_ur5, tmp_path):
    plan = replace(make_plan(assembly_of(peg_in_block()), dual_ur5), assumptions=(PRESS_FIT,))
    file, out = save_plan(plan, tmp_path), tmp_path / "out"
    refused = cad_assembly("run", file, "--strict", "-o", out)
    assert (refused.returncode, refused.stdout, (out / "journal.json").exists()) == (1, "", False)
    assert PRESS_FIT.text in refused.stderr
    assert "it has 1 assumption and 0 operator steps" in refused.stderr
    done = cad_assembly("run", file, "--physics", "welded", "-o", out)
    run = json.loads((out / "run.json").read_text())
    assert done.stdout.startswith("Robots fitted 2 of 2 parts, the operator 0. 1 assumption.\n")
    assert done.stdout.startswith(run["summary"])
    assert PRESS_FIT.text in done.stderr
    assert (run["version"], run["by_robot"], run["assumptions"]) == (3, ["block", "peg"], [PRESS_FIT.to_json()])
    assert "welded" in run["summary"]
    assert " mm" not in run["summary"]


def test_strict_names_the_operators_steps_and_passes_a_sound_product(tmp_path):
    write_meshes(tmp_path, peg_in_block())
    parts = "[{name: block, mesh: block.stl}, {name: peg, mesh: peg.stl, deformable: true}]"
    (tmp_path / "assembly.yaml").write_text(f"units: mm\nparts: {parts}")
    done = cad_assembly("plan", tmp_path, "--strict", "-o", tmp_path / "out")
    assert done.returncode == 1
    assert "Operator step 1: Fit 'peg'" in done.stderr
    assert cad_assembly("plan", HINGE, "--strict", "--units", "MM", "--up", "Z", "-o", tmp_path / "out").returncode == 0


def test_assumptions_become_declarations():
    source = assembly_of(dict.fromkeys(["block", "peg", "copy", "seal", "cap"], rod(1, 0, 1)))
    parts = {name: replace(part, deformable=name == "seal") for name, part in source.parts.items() if name != "copy"}
    assumptions = (
        PRESS_FIT,
        Assumption("left_out", ("copy", "peg"), "It is placed twice."),
        Assumption("left_out", ("link",), "Its file is missing."),
        Assumption("flexible", ("seal",)),
        Assumption("arrives_fitted", ("block", "cap")),
    )
    built = replace(source, parts=parts, preassembled=(("block", "cap"),))
    accepted = with_declarations(source, Plan(built, (), assumptions=assumptions))
    assert accepted.declared == (PRESS_FIT, Assumption("left_out", ("copy",), "It is placed twice."))
    assert [name for name, part in accepted.parts.items() if part.deformable] == ["seal"]
    assert (list(accepted.parts), accepted.preassembled, accepted.as_listed) == (
        list(source.parts),
        built.preassembled,
        True,
    )


def test_input_that_cannot_be_planned_is_still_inspected(tmp_path):
    (tmp_path / "a.yaml").write_text("units: mm\nparts: [{name: bare}]")
    done = cad_assembly("inspect", tmp_path / "a.yaml", "--json")
    assert (done.returncode, json.loads(done.stdout)["assumptions"]) == (0, [])
    assert "no geometry" in done.stderr


@pytest.mark.parametrize("order", ["base, wide,M3,8", '"base, wide","M3,8"'])
def test_an_order_takes_names_with_commas(tmp_path, order):
    write_meshes(tmp_path, {"base, wide": block((0, 0, 0), (60, 60, 9)), "M3,8": rod(4, 9, 30, 20, 20)})
    assert cad_assembly("plan", tmp_path, "--order", order, "-o", tmp_path).stdout.startswith(
        "Order: base, wide, M3,8\n"
    )


@given(st.permutations(["a", "a, b", "b, c,d", "d, e", "f"]))
def test_names_that_were_split_at_their_commas_are_found_again(names):
    assert part_order([piece.strip() for piece in ",".join(names).split(",")], sorted(names)) == tuple(names)


def test_a_name_that_is_not_known_stays_for_the_planner_to_refuse():
    assert part_order(["a", "b", "typo", "c"], ["a,b", "c"]) == ("a,b", "typo", "c")


@pytest.mark.slow
def test_what_inspect_declares_passes_strict(tmp_path):
    solids = peg_in_block()
    solids |= {"peg": rod(5.5, 5, 50), "twin": rod(5.5, 5, 50)}
    source, file = (write_meshes(tmp_path / "in", solids), "--units", "mm"), tmp_path / "accepted/assembly.yaml"
    assert cad_assembly("plan", *source, "--strict", "-o", tmp_path / "out").returncode == 1
    described = json.loads(cad_assembly("inspect", *source, "--json", "--yaml", file).stdout)
    found = {each["kind"]: set(each["parts"]) for each in described["assumptions"]}
    assert found == {"left_out": {"twin"}, "interference": {"block", "peg"}}
    accepted = read_assembly(file)
    assert file.read_text().startswith("# ")
    assert (accepted.as_listed, list(accepted.parts)) == (True, list(solids))
    assert {name for mate in accepted.mates for name in mate.parts} == {"block", "peg"}
    assert cad_assembly("plan", file, "--strict", "-o", tmp_path / "out").returncode == 0


@pytest.mark.slow
def test_a_plan_that_is_planned_again_drops_the_assumptions_of_its_old_order(tmp_path):
    assumptions = (
        Assumption("fixture", ("peg",), "It tips over."),
        Assumption("left_out", ("spare",), "It lies apart."),
    )
    file = save_plan(replace(make_plan(assembly_of(peg_in_block())), assumptions=assumptions), tmp_path)
    refusal = cad_assembly("run", file, "--strict", "-o", tmp_path / "out").stderr
    assert ("It lies apart." in refusal, "It tips over." in refusal) == (True, False)
