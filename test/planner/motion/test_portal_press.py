"""An arm starts a press fit and the cell's press finishes it, or the operator is told why that cannot be."""

from dataclasses import replace

import numpy as np
import pytest
from joined import pinned_block, planned
from samples import block, rod
from skill_checker import faults

from assembly_base.transforms import apply
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.readers.own_formats.plan_file import load_plan

PLATE = block((-30, -30, 0), (30, 30, 20))


def pressed(*pairs, force=900):
    entries = ", ".join(f"{{parts: [{a}, {b}], kind: press, force: {force}}}" for a, b in pairs)
    return f"joints: [{entries}]\nbase: block\n"


def stored(plan, folder):
    save_plan(plan, folder / "plan")
    assert faults(folder / "plan" / "plan.json") == []
    return load_plan(folder / "plan" / "plan.json")


def rams(plan):
    return [skill for skill in plan.robots.skills if skill.kind == "ram"]


def stroke(plan, ram):
    skills = plan.robots.skills
    return (skills[skills.index(ram) - 2].poses[ram.part] - ram.poses[ram.part])[:3, 3]


def with_press(cell, **changes):
    return replace(cell, press=replace(cell.press, **changes))


@pytest.mark.parametrize(("depth", "started"), [(10, 1.5), (3, 1.0)])
def test_an_arm_starts_a_peg_and_the_ram_presses_it_home(depth, started, dual_ur5, tmp_path):
    solids = {"block": PLATE - rod(5, 20 - depth, 21), "peg": rod(5, 20 - depth, 40)}
    plan = stored(planned(solids, pressed(("peg", "block")), tmp_path, dual_ur5), tmp_path)
    grasp, insert, release, ram = plan.robots.skills[-4:]
    assert [skill.kind for skill in (grasp, insert, release, ram)] == ["grasp", "insert", "release", "ram"]
    assert (ram.arm, ram.part, ram.load, ram.target, ram.actions) == (insert.arm, "peg", ("peg",), "block", ())
    assert ram.part_from_tool == pytest.approx(insert.part_from_tool)
    assert ram.poses["peg"] == pytest.approx(plan.robots.world_from_assembly)
    assert stroke(plan, ram) == pytest.approx([0, 0, (depth - started) / 1000], abs=1e-4)
    assert [(each.moves, each.by_hand) for each in plan.insertions] == [(("block",), ""), (("peg",), "")]
    assert plan.insertions[-1].path[-1] == pytest.approx(np.eye(4))


def test_a_sleeve_passes_around_the_shaft_that_stands_out_of_a_ring(dual_ur5, tmp_path):
    solids = {"block": PLATE + rod(5, 19, 45), "ring": rod(11, 20, 27) - rod(5, 19, 28)}
    plan = stored(planned(solids, pressed(("ring", "block")), tmp_path, dual_ur5), tmp_path)
    assert stroke(plan, *rams(plan)) == pytest.approx([0, 0, 0.0235], abs=1e-4)


def test_a_subassembly_is_built_on_the_bed_and_pressed_in_whole(dual_ur5, tmp_path):
    bush = rod(12, 10, 40) - rod(4, 30, 41)
    solids = {"block": PLATE - rod(12, 10, 21), "bush": bush, "peg": rod(4, 30, 55)}
    text = pressed(("bush", "block"), ("peg", "bush")) + "subassemblies: [{name: plug, parts: [bush, peg]}]"
    plan = stored(planned(solids, text, tmp_path, dual_ur5), tmp_path)
    assert [set(ram.load) for ram in rams(plan)] == [{"peg"}, {"bush", "peg"}]


def test_the_kit_keeps_off_the_lanes_of_the_portal(dual_ur5, tmp_path):
    cell = replace(dual_ur5, kit_areas=(np.array([[0.3, 0.1], [0.5, 0.42]]),))
    plan = stored(planned(pinned_block(), pressed(("peg", "block")), tmp_path, cell), tmp_path)
    assert rams(plan)
    for name, at in plan.robots.kit.items():
        across = apply(at, plan.assembly.parts[name].mesh.vertices)[:, 1]
        assert across.max() < 0.24 or across.min() > 0.3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"force": 1100.0}, "trusted with only 850 N"),
        ({"daylight": 0.045}, "45 mm of daylight"),
        ({"bed": np.array([[0.3, -0.25], [0.7, 0.25]])}, "does not fit on its bed"),
    ],
)
def test_a_press_that_is_too_weak_or_small_leaves_it_to_the_operator(changes, words, dual_ur5, tmp_path):
    plan = planned(pinned_block(), pressed(("peg", "block")) + "up: z", tmp_path, with_press(dual_ur5, **changes))
    assert words in plan.insertions[-1].by_hand
    assert stored(plan, tmp_path).robots.cell.press is None


def test_the_forces_of_all_fits_of_a_step_are_summed(dual_ur5, tmp_path):
    posts = {"left": rod(3, 10, 26, x=-15), "right": rod(3, 10, 26, x=15)}
    bar = block((-25, -8, 20), (25, 8, 28)) - posts["left"] - posts["right"]
    solids = {"block": PLATE - posts["left"] - posts["right"], **posts, "bar": bar}
    text = pressed(("left", "bar"), ("right", "bar"), force=2000) + "order: [block, left, right, bar]"
    assert "about 4 kN" in planned(solids, text, tmp_path, dual_ur5).insertions[-1].by_hand


def test_a_fit_from_the_side_of_a_grounded_part_is_the_operators(dual_ur5, tmp_path):
    peg = rod(4, 20, 45).rotate((0, 90, 0)).translate((0, 0, 10))
    text = "joints: [{parts: [peg, block], kind: press, force: 900}]\ngrounded: [block]"
    plan = planned({"block": PLATE - peg, "peg": peg}, text, tmp_path, dual_ur5)
    assert "pushes only straight down" in plan.insertions[-1].by_hand


def test_a_rib_that_stands_out_of_a_fork_is_in_the_way_of_the_ram(dual_ur5, tmp_path):
    rib = block((-30, -3, 19), (10, 3, 40))
    solids = {"block": PLATE + rib - rod(3, 12, 21, x=18), "fork": block((-10, -10, 20), (24, 10, 26)) - rib}
    solids["fork"] += rod(3, 12, 21, x=18)
    plan = planned(solids, pressed(("fork", "block")), tmp_path, dual_ur5)
    assert "'block' is in the way" in plan.insertions[-1].by_hand


def test_robots_turn_a_block_over_on_the_bed_to_press_both_of_its_sides(dual_ur5, tmp_path):
    pins = {"upper": rod(4, 25, 50), "lower": rod(4, -15, 10)}
    solids = {"block": block((-20, -20, 0), (20, 20, 35)) - pins["upper"] - pins["lower"], **pins}
    plan = stored(planned(solids, pressed(("upper", "block"), ("lower", "block")), tmp_path, dual_ur5), tmp_path)
    assert {ram.part for ram in rams(plan)} == set(pins)
    assert all(skill.arm for skill in plan.robots.skills)


def test_a_subassembly_with_no_room_on_the_bed_loses_only_its_press_fit(dual_ur5, tmp_path):
    bush = rod(12, 10, 40) - rod(4, 30, 41)
    solids = {"block": PLATE - rod(12.1, 10, 21), "bush": bush, "peg": rod(4, 30, 55)}
    text = pressed(("peg", "bush")) + "subassemblies: [{name: plug, parts: [bush, peg]}]"
    plan = planned(solids, text, tmp_path, with_press(dual_ur5, bed=np.array([[-0.1, -0.1], [0.1, 0.1]])))
    assert [each.moves for each in plan.insertions if each.by_hand] == [("peg",)]
    assert "whose bed has no place" in plan.insertions[0].by_hand
