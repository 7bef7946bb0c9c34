"""What the assembly YAML can say beyond parts and poses."""

import json
import re
import shutil

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from samples import HINGE, ROOT, assembly_of, peg_in_block, poses, write_meshes

from assembly_base.transforms import pose
from cad_assembly_planner.exports.assembly_yaml import save_assembly, update_assembly
from cad_assembly_planner.mates.posing import free_motions
from cad_assembly_planner.mates.solver import MateSolver
from cad_assembly_planner.model.mate import ENTITY_KEYS, MATE_KINDS
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.assembly_yaml import PART_KEYS, ROOT_KEYS
from cad_assembly_planner.readers.own_formats.mate_entry import MATE_KEYS, SYNONYMS
from etasl_py_controller import InputError

SCHEMA = json.loads((ROOT / "config/assembly.schema.json").read_text())
EXAMPLES = [file for file in sorted(ROOT.glob("examples/*/*.yaml")) if file.name != "cell.yaml"]
PAIR = """units: mm
parts: [{name: block, mesh: block.stl}, {name: peg, mesh: peg.stl}]
grounded: block
mates:
"""


def joint(kind, height=5, name="joint", more=""):
    sides = [
        f"{side}: {{part: {part}, entity: frame, point: [0, 0, {z}], direction: [0, 0, 1], reference: [1, 0, 0]}}"
        for side, part, z in (("parent", "block", height), ("child", "peg", 0))
    ]
    return f"  - {{name: {name}, type: {kind}, {', '.join(sides)}{more}}}\n"


@pytest.fixture
def read(tmp_path):
    solids = peg_in_block()
    write_meshes(tmp_path, solids | {"peg": solids["peg"].translate((0, 0, -5))})

    def from_text(text, name="assembly.yaml"):
        (tmp_path / name).write_text(text)
        return read_assembly(tmp_path / name)

    return from_text


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: f"{file.parent.name}/{file.name}")
def test_the_examples_fit_the_schema(file):
    assert list(jsonschema.Draft202012Validator(SCHEMA).iter_errors(yaml.safe_load(file.read_text()))) == []


def test_the_schema_knows_what_the_reader_knows():
    known = {name: SCHEMA["$defs"][name]["properties"] for name in ("part", "mate", "entity")}
    assert set(SCHEMA["properties"]) == {"parts", *ROOT_KEYS}
    assert set(known["part"]) == {"name", *PART_KEYS}
    assert set(known["mate"]) == {"type", "a", "b", "parent", "child", *MATE_KEYS}
    assert set(known["mate"]["type"]["enum"]) == {*MATE_KINDS, *SYNONYMS}
    assert set(known["entity"]["entity"]["enum"]) == set(ENTITY_KEYS)


@pytest.mark.parametrize(
    ("kind", "free"),
    [
        ("lock", (0, 0)),
        ("revolute", (0, 1)),
        ("insert", (0, 1)),
        ("slider", (1, 0)),
        ("cylindrical", (1, 1)),
        ("planar", (2, 1)),
        ("ball", (0, 3)),
    ],
)
def test_each_joint_leaves_its_own_freedoms(read, kind, free):
    assert free_motions(read(PAIR + joint(kind)))["peg"] == free


def test_a_missing_pose_is_solved_and_a_free_slide_is_reported(read):
    assert read(PAIR + joint("lock")).parts["peg"].pose == pytest.approx(pose((0, 0, 0.005)), abs=1e-9)
    assert "leave 'peg' free to slide" in read(PAIR + joint("planar")).notes[0]


@pytest.mark.slow
@settings(max_examples=10)
@given(poses, poses, poses)
def test_the_hinge_is_solved_from_any_first_guess(lever, pin, knob):
    hinge = read_assembly(HINGE)
    solver = MateSolver(hinge.mates, {"base": pose(), "lever": lever, "pin": pin, "knob": knob})
    solver.solve(["base"])
    assert max(max(mate.miss(solver.poses)) for mate in hinge.mates) < 1e-6
    assert solver.poses["pin"][:3, 3] == pytest.approx(hinge.parts["pin"].pose[:3, 3], abs=1e-6)


def test_contradictory_mates_are_named(read):
    with pytest.raises(InputError, match=r"mate 1: .*the mate 'low' by 1\.00 mm.*'high'"):
        read(PAIR + joint("lock", 5, "low") + joint("lock", 7, "high"))


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("a", (True, False, "")),
        ("a_NS", (False, False, "")),
        ("a_PRESAT", (True, True, "")),
        ("a_G1_NS", (False, False, "G1")),
    ],
)
def test_a_rigid_joint_is_a_screw_unless_its_suffixes_say_otherwise(read, name, flags):
    mate = read(PAIR + joint("rigid", name=name)).mates[0]
    assert (mate.is_screw, mate.presatisfied, mate.group) == flags


def test_a_nested_file_is_built_first_and_goes_in_as_one(read):
    read(PAIR + joint("lock"), "pair.yaml")
    parts = "[{name: foot, mesh: block.stl}, {name: top, assembly: pair.yaml, position: [0, 0, 20]}]"
    side = "entity: frame, direction: [0, 0, 1], reference: [1, 0, 0]"
    mate = f"{{type: lock, a: {{part: foot, point: [0, 0, 20], {side}}}, b: {{part: top, point: [0, 0, 0], {side}}}}}"
    plan = make_plan(read(f"units: mm\nparts: {parts}\ngrounded: foot\nmates: [{mate}]"))
    assert [i.moves for i in plan.insertions] == [("foot",), ("top/peg",), ("top/block", "top/peg")]


def test_files_that_nest_themselves_or_too_deeply_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="contains itself"):
        read("units: mm\nparts: [{name: a, assembly: assembly.yaml}]")
    for level in range(30):
        (tmp_path / f"{level}.yaml").write_text(f"units: mm\nparts: [{{name: a, assembly: {level + 1}.yaml}}]")
    with pytest.raises(InputError, match="over the limit of 16 levels"):
        read_assembly(tmp_path / "0.yaml")


@pytest.mark.parametrize("name", ["hinge", "clutch", "block_world", "peg_in_hole"])
def test_a_written_assembly_reads_back_the_same(tmp_path, name):
    before = read_assembly(ROOT / "examples" / name)
    save_assembly(before, tmp_path / "copy.yaml")
    after = read_assembly(tmp_path / "copy.yaml")
    for field in ("grounded", "snapshots", "subassemblies", "units"):
        assert getattr(after, field) == getattr(before, field)
    assert [(mate.name, mate.kind) for mate in after.mates] == [(mate.name, mate.kind) for mate in before.mates]
    for old, new in zip(before.parts.values(), after.parts.values(), strict=True):
        assert (new.name, new.mass) == (old.name, pytest.approx(old.mass, rel=1e-5))
        assert np.allclose(new.pose, old.pose, atol=1e-8)


def test_names_that_yaml_would_take_for_something_else_survive(tmp_path):
    names = ["007", "no: #é"]
    save_assembly(assembly_of(dict(zip(names, peg_in_block().values(), strict=True))), tmp_path / "a.yaml")
    update_assembly(tmp_path / "a.yaml", names, {}, 1e-3)
    assert list(read_assembly(tmp_path / "a.yaml").order) == names


def test_an_edit_keeps_the_users_comments_and_an_export_never_overwrites(tmp_path):
    file = shutil.copytree(HINGE, tmp_path / "hinge") / "assembly.yaml"
    update_assembly(file, ["base", "lever", "knob", "pin"], {}, 1e-3)
    assert re.sub(r"order:\n(  - .*\n)+", "", file.read_text()) == (HINGE / "assembly.yaml").read_text()
    with pytest.raises(InputError, match="may hold your edits"):
        save_assembly(read_assembly(file), file)
