import json

import pytest
from generated import deepest_overlap, generated
from skill_checker import faults

from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.planning import make_plan

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(100))
def test_a_generated_assembly_gets_its_known_answer(seed):
    case, assembly = generated(seed)
    plan = make_plan(assembly)
    units = [set(each.parts) for each in plan.assumptions if each.kind == "arrives_fitted"]
    assert units == [case.locked] * bool(case.locked)
    assert "interference" not in [each.kind for each in plan.assumptions]
    last = plan.insertions[-1]
    assert {*last.moves, *last.onto} == set(assembly.parts)
    assert deepest_overlap(plan) < 1.2e-4
    joined = {name: index for index, i in reversed(list(enumerate(plan.insertions))) for name in (*i.moves, *i.onto)}
    assert all(joined[first] < joined[second] for first, second in case.before)
    assert not case.together or case.together in (set(last.moves), set(last.onto))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 7, 9])
def test_the_skills_of_a_generated_assembly_pass_the_checker(seed, dual_ur5, tmp_path):
    plan = make_plan(generated(seed, is_turned=False)[1], dual_ur5)
    assert faults(save_plan(plan, tmp_path)) == []
    assert {skill.part for skill in plan.robots.skills if skill.kind == "operator"} <= {"stud", "wrist pin"}


@pytest.mark.parametrize(
    ("left_out", "fault"),
    [
        (("release", "base"), "grasp by a full gripper"),
        (("insert", "knob"), "let go unsupported"),
        (("insert", "pin"), "is left unmade"),
    ],
)
def test_the_checker_finds_a_skill_that_is_left_out(hinge_plan, tmp_path, left_out, fault):
    file = save_plan(hinge_plan, tmp_path)
    plan = json.loads(file.read_text())
    plan["robots"]["skills"] = [s for s in plan["robots"]["skills"] if (s["skill"], s["part"]) != left_out]
    assert faults(file) == []
    assert any(fault in found for found in faults(file, plan))
