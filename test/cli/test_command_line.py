import csv
import json
import math
import subprocess

import numpy as np
import pytest
from samples import (
    HINGE,
    ROOT,
    assert_assembled,
    assert_refused,
    cad_assembly,
    covered_peg,
    peg_in_block,
    sealed_ball,
    started,
    write_meshes,
)

from assembly_cli.main import parser
from assembly_executive.supervisor import COMMANDS
from assembly_sim.simulated_cell import SIMULATORS
from cad_assembly_planner.readers.conventions import METRES, UPRIGHT
from cad_assembly_planner.sequencing.orders.ranking import COSTS

UR5 = ROOT / "urdf/ur5.urdf.xacro"


@pytest.mark.slow
def test_the_demo_uses_both_arms_and_says_where_the_report_is(tmp_path):
    done = cad_assembly("demo", "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    assert str(tmp_path / "report.html") in done.stdout
    assert {skill["arm"] for skill in assert_assembled(tmp_path)["skills"]} == {"left", "right"}
    assert done.stdout.startswith("Robots fitted 4 of 4 parts, the operator 0. 0 assumptions.\n")
    assert "%|" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("cell", [(), ("--cell", "dual_ur5")])
def test_a_stored_plan_runs_and_names_stay_text_in_the_report(tmp_path, cell):
    solids = dict(zip(["<script>", "pièce & co"], peg_in_block().values(), strict=True))
    assert (
        cad_assembly(
            "plan", write_meshes(tmp_path / "in", solids), "--units", "mm", *cell, "-o", tmp_path / "a"
        ).returncode
        == 0
    )
    assert cad_assembly("run", tmp_path / "a/plan.json", "-o", tmp_path / "b").returncode == 0
    assert_assembled(tmp_path / "b")
    page = (tmp_path / "b/report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<td><script>" not in page
    assert "pièce &amp; co" in page


@pytest.mark.slow
def test_a_run_that_still_listens_for_keys_ends_with_no_noise(tmp_path):
    source = (write_meshes(tmp_path, peg_in_block()), "--units", "mm")
    with started("run", *source, "--operator", "ask", "-o", tmp_path / "out", stdin=subprocess.PIPE) as run:
        lines = list(run.stderr)
        assert (run.wait(), [line.split(",")[0] for line in lines]) == (0, ["Press Enter"])


def test_the_choices_are_those_of_the_libraries_which_the_parser_does_not_import():
    commands = parser()._subparsers._group_actions[0].choices
    offered = {action.dest: action.choices for name in ("run", "control") for action in commands[name]._actions}
    known = {"units": METRES, "up": UPRIGHT, "best": COSTS, "sim": SIMULATORS, "action": (*COMMANDS, "status")}
    assert {key: list(offered[key]) for key in known} == {key: list(names) for key, names in known.items()}


def test_inspect_gives_parts_and_mates_in_si_units():
    described = json.loads(cad_assembly("inspect", HINGE, "--json").stdout)
    assert [part["name"] for part in described["parts"]] == ["base", "lever", "pin", "knob"]
    assert described["parts"][3]["volume"] == pytest.approx(math.pi * (16 * 9 + 100 * 22) * 1e-9, rel=0.01)
    assert len(described["mates"]) == 7


def test_names_that_the_locale_lacks_are_printed_all_the_same(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    source = (write_meshes(tmp_path, {"pièce": peg_in_block()["peg"]}), "--units", "mm")
    assert "pi\\xe8ce" in cad_assembly("inspect", *source).stdout
    assert json.loads(cad_assembly("inspect", *source, "--json").stdout)["parts"][0]["name"] == "pièce"


def test_a_sealed_part_is_assumed_to_arrive_fitted(tmp_path):
    done = cad_assembly("plan", write_meshes(tmp_path, sealed_ball()), "--units", "mm", "-o", tmp_path / "out")
    assert done.returncode == 0
    assert "Assumption 1 (arrives_fitted): 'shell' and 'ball' are taken to arrive as one unit" in done.stderr


def test_an_order_that_fails_gives_no_plan_and_status_1(tmp_path):
    source = (write_meshes(tmp_path, covered_peg()), "--units", "mm")
    done = cad_assembly("plan", *source, "--order", "block,cover,peg", "-o", tmp_path / "out")
    assert done.returncode == 1
    assert "No plan possible: step 3 of the given order fails: 'peg'" in done.stderr
    assert not (tmp_path / "out/plan.json").exists()


@pytest.mark.slow
def test_bad_input_gives_one_line_and_status_2(tmp_path):
    out = ("-o", tmp_path / "out")
    assert_refused(cad_assembly("run", tmp_path, *out), str(tmp_path), "no STL, OBJ or PLY")
    (tmp_path / "cut.stl").write_bytes((HINGE / "meshes/pin.stl").read_bytes()[:500])
    assert_refused(cad_assembly("run", tmp_path, *out), "cut.stl", "cut short")
    (tmp_path / "a.yaml").write_text("prts: []")
    assert_refused(cad_assembly("run", tmp_path / "a.yaml", *out), "a.yaml, line 1", "Did you mean 'parts'?")
    assert_refused(cad_assembly("plan", tmp_path / "no\nthing", *out), "no such file")
    assert_refused(cad_assembly("plan", HINGE, "--cell", "dual_ur", *out), "Did you mean 'dual_ur5'?")
    assert_refused(cad_assembly("plan", HINGE, "-o", tmp_path / "a.yaml/out"), "cannot write")
    assert_refused(cad_assembly("plan", HINGE), "--output")
    assert not (tmp_path / "out").exists()


def test_a_python_task_gives_a_csv_of_the_joints(tmp_path):
    done = cad_assembly(
        "task", ROOT / "examples/tasks/peg.py", "--urdf", UR5, "--seconds", 10, "-o", tmp_path / "a.csv"
    )
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert (done.returncode, header[:2], len(rows), rows[-1][0]) == (0, ["time", "shoulder_pan_joint"], 2501, "10.000")
    assert "global.insert.seated" in done.stderr


def test_a_task_takes_inputs_a_start_and_groups(tmp_path):
    (tmp_path / "a.lua").write_text(
        "ctx:pushGroup('go')\n"
        "Constraint{expr=ctx:getScalarExpr('elbow_joint'), target=ctx:createInputChannelScalar('goal')}"
    )
    options = ("--input", "goal=0.5", "--start", "elbow_joint=1", "--activate", "+go")
    cad_assembly("task", tmp_path / "a.lua", "--urdf", UR5, "--seconds", 3, "-o", tmp_path / "a.csv", *options)
    elbow = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, 3]
    assert elbow[[0, -1]] == pytest.approx([1, 0.5], abs=1e-4)


def test_an_error_in_a_python_task_gives_its_line(tmp_path):
    (tmp_path / "a.py").write_text("def build(task):\n    task.frame('tool')\n")
    done = cad_assembly("task", tmp_path / "a.py", "--urdf", UR5, "--seconds", 1, "-o", tmp_path / "a.csv")
    assert_refused(done, "a.py, line 2", "Did you mean 'tool0'?")
