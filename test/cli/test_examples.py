"""Whole jobs, through the command line."""

import json

import pytest
from samples import ROOT, assert_assembled, assert_sound, cad_assembly, shared
from skill_checker import faults

pytestmark = pytest.mark.slow
WELDED = ("--physics", "welded")
LONG = ("belt_drive", "clutch", "duct", "stool_circular", "square_table")  # `./run bench` has contact


def assembled(folder, *arguments):
    done = cad_assembly(*arguments, "-o", folder)
    assert done.returncode == 0, done.stderr
    assert faults(folder / "plan.json") == []
    return assert_assembled(folder)["skills"]


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("belt_drive", {"insert", "screw", "unscrew", "shift", "operator"}),
        ("switch", {"insert"}),
        ("perfume_bottle", {"screw"}),
        ("block_world", {"insert"}),
        ("clutch", {"insert", "screw"}),
    ],
)
def test_each_example_with_mates_runs_to_the_end(tmp_path, name, kinds):
    skills = assembled(tmp_path, "demo", name, *WELDED * (name in LONG))
    assert {skill["skill"] for skill in skills} == {"grasp", "release", *kinds}
    assert [skill["part"] for skill in skills if skill["skill"] == "operator"] == ["MBT4-400:1"] * ("operator" in kinds)


@pytest.mark.parametrize(("name", "parts"), [("box", 6), ("table", 9)])
def test_two_vacuum_arms_place_and_hold(tmp_path, name, parts):
    skills = [(skill["skill"], skill["arm"]) for skill in assembled(tmp_path, "demo", name)]
    kinds = [kind for kind, _ in skills]
    holding = [
        kinds[:n].count("grasp") - kinds[:n].count("release") for n, kind in enumerate(kinds) if kind == "insert"
    ]
    assert (len(holding), "operator" in kinds) == (parts, False)
    assert holding.count(2) >= parts // 2
    assert ("It is built upside down." in json.loads((tmp_path / "plan.json").read_text())["notes"]) == (
        name == "table"
    )


@pytest.mark.parametrize(
    ("name", "units"),
    [("beam", "cm"), ("plumbers_block", "cm"), ("duct", "cm"), ("stool_circular", "cm"), ("square_table", "mm")],
)
def test_a_strangers_cad_is_assembled_with_no_hints(tmp_path, name, units):
    skills = assembled(tmp_path, "run", shared(f"assemblies/{name}"), "--units", units, *WELDED * (name in LONG))
    assert "operator" not in {skill["skill"] for skill in skills}
    assert_sound(tmp_path / "plan.json")


def test_a_third_robot_needs_only_its_files(tmp_path):
    cell = ROOT / "examples/seven_axis_cell/cell.yaml"
    assert {skill["arm"] for skill in assembled(tmp_path, "run", ROOT / "examples/switch", "--cell", cell)} == {"arm"}
