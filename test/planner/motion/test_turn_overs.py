"""Robots turn a secured stage over into a second fixture, with one grasp or through a handover."""

import numpy as np
import pytest
from joined import planned
from samples import block, rod
from skill_checker import faults

from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from cad_assembly_planner.tooling.nests import nests_of

pytestmark = pytest.mark.slow

TIGHT = 'joints: [{parts: ["pin*", block], kind: press, force: 20}]\nbase: block\nup: z\n'


def pinned(width=40, height=40):
    """A block with a pin in its top and another in its bottom."""
    top = rod(4, height / 2 - 10, height / 2 + 15)
    pins = {"pin 1": top, "pin 2": top.mirror((0, 0, 1))}
    body = block((-width / 2, -width / 2, -height / 2), (width / 2, width / 2, height / 2))
    return {"block": body - pins["pin 1"] - pins["pin 2"], **pins}


def handovers(plan):
    return [skill for index, skill in enumerate(plan.robots.skills) if plan.robots.is_handover(index)]


def by_operator(plan):
    return [skill for skill in plan.robots.skills if skill.kind == "operator"]


def assert_built(plan, folder):
    save_plan(plan, folder / "plan")
    assert faults(folder / "plan" / "plan.json") == []
    plan = load_plan(folder / "plan" / "plan.json")
    last = plan.robots.kit | {name: skill.poses[name] for skill in plan.robots.skills for name in skill.load}
    for name, part in plan.assembly.parts.items():
        assert last[name] == pytest.approx(plan.robots.world_from_assembly @ part.pose, abs=1e-6)
    job = plan_job(plan)
    result = run_job(job, welded_cell(job))
    assert (result.ok, list(result.collisions)) == (True, []), result.summary
    assert len(result.execution.log) == len(by_operator(plan))


@pytest.mark.parametrize(("height", "handed"), [(160, 0), (40, 1)])
def test_robots_turn_a_stage_over_into_a_second_fixture(height, handed, dual_ur5, tmp_path):
    """Only the tall block has room beside it for a gripper, which then serves both ways up."""
    plan = planned(pinned(height=height), TIGHT, tmp_path, dual_ur5)
    assert by_operator(plan) == []
    first, second = (skill for skill in plan.robots.skills if skill.kind == "insert" and skill.target is None)
    assert len(second.load) == 2
    assert np.linalg.norm((first.poses["block"] - second.poses["block"])[:2, 3]) > 0.1
    assert len(handovers(plan)) == handed
    assert sum(nest.is_fixture for nest in nests_of(plan)) == 2
    assert any("A robot turns it over" in note for note in plan.notes)
    assert_built(plan, tmp_path)


def test_a_stage_that_is_too_heavy_is_turned_by_the_operator(dual_ur5, tmp_path):
    plan = planned(pinned(90, 90), TIGHT + "parts: {block: {material: steel}}", tmp_path, dual_ur5)
    turn = by_operator(plan)[-1]
    assert turn.is_handling
    assert "the arms lift 3.75 kg" in turn.text


def test_a_stage_with_no_grasp_is_turned_by_the_operator(dual_ur5, tmp_path):
    plan = planned(pinned(180, 180), TIGHT + "parts: {block: {density: 100}}", tmp_path, dual_ur5)
    turn = by_operator(plan)[-1]
    assert turn.is_handling
    assert "no grasp" in turn.text


def test_one_arm_leaves_a_turn_that_needs_a_handover_to_the_operator(tmp_path):
    plan = planned(pinned(), TIGHT, tmp_path, load_cell("kr6"))
    (turn,) = by_operator(plan)
    assert "cannot be turned over by the arms" in turn.text
    assert_built(plan, tmp_path)


def test_a_stage_with_a_loose_part_is_turned_by_the_operator(dual_ur5, tmp_path):
    """The key lies level both ways up, so it stays in while a person turns the block about the key's axis."""
    key = block((5, -3, -3), (35, 3, 3))
    solids = pinned() | {"key": key}
    solids["block"] -= block((5, -3.1, -3), (35, 3.1, 3.1))
    plan = planned(solids, TIGHT + 'order: [block, key, "pin 2", "pin 1"]', tmp_path, dual_ur5)
    assert any("'key' could fall out" in skill.text for skill in by_operator(plan))


def test_a_subassembly_that_is_built_upside_down_is_handed_over(dual_ur5, tmp_path):
    """The lid ends in a recess, where only a grasp of its knob from above has room. That knob points down first."""
    pin = rod(4, 20, 35)
    lid = block((-20, -20, 30), (20, 20, 40)) + block((-8, -8, 39), (8, 8, 60)) - pin
    base = block((-90, -90, 0), (90, 90, 65)) - block((-70, -70, 30), (70, 70, 66)) - rod(8, 15, 31)
    text = "joints: [{parts: [pin, lid], kind: press, force: 20}]\nsubassemblies: [{name: top, parts: [lid, pin]}]\n"
    plan = planned({"base": base, "lid": lid, "pin": pin}, text + "grounded: [base]", tmp_path, dual_ur5)
    assert by_operator(plan) == []
    assert [set(skill.load) for skill in handovers(plan)] == [{"lid", "pin"}]
    assert_built(plan, tmp_path)
