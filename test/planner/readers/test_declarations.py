"""Assumptions and declarations in plan.json and in the assembly file."""

import json
from dataclasses import replace

import jsonschema
import pytest
import yaml
from samples import ROOT, assembly_of, peg_in_block, write_meshes

from cad_assembly_planner.exports.assembly_yaml import save_assembly
from cad_assembly_planner.exports.plan_file import plan_identity, save_plan
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.plan import Plan, Undercut
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from etasl_py_controller import InputError

PRESS_FIT = Assumption("interference", ("peg", "block"), "It is pressed in.")
PARTS = "parts: [{name: block, mesh: block.stl}, {name: peg, mesh: peg.stl, tree: [pins]}]\n"


def in_a_tree(assembly):
    return replace(assembly, parts={name: replace(part, tree=("top", "é")) for name, part in assembly.parts.items()})


def assembly_file(folder, text, name="assembly.yaml"):
    (write_meshes(folder, peg_in_block()) / name).write_text(text)
    return folder / name


def test_a_plan_keeps_what_it_assumes_and_what_was_declared(hinge_plan, tmp_path):
    first, second, *_ = hinge_plan.assembly.parts
    spare, declared = Assumption("left_out", ("spare",), "It lies apart."), (Assumption("left_out", ("label",)),)
    skills = (replace(hinge_plan.robots.skills[0], is_handling=True), *hinge_plan.robots.skills[1:])
    plan = replace(
        hinge_plan,
        assembly=replace(in_a_tree(hinge_plan.assembly), declared=declared, as_listed=True),
        robots=replace(hinge_plan.robots, skills=skills),
        assumptions=(spare,),
        undercuts=(Undercut(first, second, 3e-4),),
    )
    file = save_plan(plan, tmp_path)
    document, back = json.loads(file.read_text()), load_plan(file)
    assert document["version"] == 4
    assert document["assumptions"] == [{"kind": "left_out", "parts": ["spare"], "text": "It lies apart."}]
    assert (back.assumptions, back.undercuts) == (plan.assumptions, plan.undercuts)
    assert (back.assembly.declared, back.assembly.as_listed) == (declared, True)
    assert back.assembly.parts[first].tree == ("top", "é")
    assert [skill.is_handling for skill in back.robots.skills[:2]] == [True, False]


def test_a_journals_fingerprint_follows_declarations_but_not_the_tree():
    assembly = assembly_of(peg_in_block())
    plain = plan_identity(Plan(assembly, ()))
    assert plan_identity(Plan(in_a_tree(assembly), ())) == plain
    assert plan_identity(Plan(replace(assembly, declared=(PRESS_FIT,)), ())) != plain


def test_declarations_are_written_as_the_schema_says_and_read_back(tmp_path):
    declared = (PRESS_FIT, Assumption("fixture", ("block",)))
    save_assembly(in_a_tree(assembly_of(peg_in_block(), declared=declared, as_listed=True)), tmp_path / "a.yaml")
    schema = json.loads((ROOT / "config/assembly.schema.json").read_text())
    jsonschema.validate(yaml.safe_load((tmp_path / "a.yaml").read_text()), schema)
    back = read_assembly(tmp_path / "a.yaml")
    assert (back.declared, back.as_listed, back.parts["peg"].tree) == (declared, True, ("top", "é"))


def test_a_nested_file_keeps_its_declarations_and_its_tree(tmp_path):
    assembly_file(tmp_path, f"units: MM\nup: Z\n{PARTS}declared: [{{kind: held_in, parts: peg}}]", "inner.yaml")
    outer = read_assembly(assembly_file(tmp_path, "units: Mm\nparts: [{name: a, assembly: inner.yaml}]"))
    assert outer.declared == (Assumption("held_in", ("a/peg",)),)
    assert [part.tree for part in outer.parts.values()] == [("a",), ("a", "a/pins")]
    assert outer.parts["a/peg"].mesh.bounds[1][2] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ("{kind: gap, parts: [pegg]}", "Did you mean 'peg'"),
        ("{kind: gap, parts: []}", "at least one part"),
        ("{kind: interferance, parts: [peg]}", "Did you mean 'interference'"),
        ("{kind: flexible, parts: [peg]}", "deformable: true"),
        ("{kind: arrives_fitted, parts: [peg, block]}", "under 'preassembled'"),
    ],
)
def test_a_wrong_declaration_is_refused_with_the_remedy(tmp_path, declaration, message):
    with pytest.raises(InputError, match=f"declaration 1.*{message}"):
        read_assembly(assembly_file(tmp_path, f"units: mm\n{PARTS}declared: [{declaration}]"))


def test_a_listed_mesh_with_no_thickness_is_left_out(tmp_path):
    (tmp_path / "label.obj").write_text("v 0 0 0\nv 9 0 0\nv 0 9 0\nf 1 2 3")
    text = "units: mm\nparts: [{name: label, mesh: label.obj}, {name: peg, mesh: peg.stl}]\norder: [peg, label]\n"
    assembly = read_assembly(assembly_file(tmp_path, text))
    assert (list(assembly.parts), assembly.order) == (["peg"], ("peg",))
    assert [(each.kind, each.parts) for each in assembly.assumptions] == [("left_out", ("label",))]
    declared = read_assembly(assembly_file(tmp_path, text + "declared: [{kind: left_out, parts: [label]}]"))
    assert (list(declared.parts), declared.assumptions) == (["peg"], ())
    with pytest.raises(InputError, match=r"part 1, mesh: .*label\.obj"):
        read_assembly(assembly_file(tmp_path, "units: mm\nparts: [{name: label, mesh: label.obj}]"))
