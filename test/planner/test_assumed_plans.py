"""A product in assembled pose always gets a plan, and the plan says what it had to assume."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from manifold3d import CrossSection, Manifold
from samples import assembly_of, assert_sound, block, lock, product_of, rod, shared

from assembly_base.transforms import apply, axis_rotation, pose, rotation_vector
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.exports.declarations import with_declarations
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.geometry.solid import fitted_thickness, overlap_thickness
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.mate import Mate, MateEntity
from cad_assembly_planner.model.step import UP, InsertionPath
from cad_assembly_planner.planning import make_plan, prepared
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan

SLAB = block((-50, -50, 0), (50, 50, 10))


def assumed(plan):
    return [(each.kind, *each.parts) for each in plan.assumptions]


def built(plan):
    job = plan_job(plan)
    return run_job(job, welded_cell(job))


@settings(max_examples=10)
@given(st.floats(0.2, 1.5), st.floats(0, 2 * math.pi))
def test_an_overlap_blocks_only_the_ways_along_which_it_grows(depth, angle):
    path_finder = product_of(assembly_of({"slab": SLAB, "block": block((-9, -9, 10 - depth), (9, 9, 30))})).path_finder
    level = np.array([math.cos(angle), math.sin(angle), 0])
    paths = [InsertionPath(UP), InsertionPath(level), InsertionPath(0.8 * level - 0.6 * UP)]
    assert [path_finder.is_free(("block",), ["slab"], path) for path in paths] == [True, True, False]


def sunk_blocks(depths):
    blocks = {f"b{n}": block((7 * n - 49, 0, 10 - depth), (7 * n - 45, 4, 14)) for n, depth in enumerate(depths)}
    return assembly_of({"slab": SLAB} | blocks)


@pytest.mark.parametrize(
    ("depths", "endings"),
    [
        ([0.5] * 3, ["gives way."] * 3),
        ([0.5] * 4, ["'b0', 'b1', 'b2' and 'b3' with 'slab'; all by 0.50 mm."]),
        ([0.5, 0.5, 0.4, 0.5], ["'b0', 'b1' and 'b3' with 'slab' by 0.50 mm; 'b2' with 'slab' by 0.40 mm."]),
    ],
)
def test_four_like_overlaps_are_listed_as_one_with_every_depth(depths, endings):
    texts = [each.text for each in make_plan(sunk_blocks(depths)).assumptions]
    assert [text[-len(ending) :] for text, ending in zip(texts, endings, strict=True)] == endings


@pytest.mark.parametrize("depth", [0.2, 0.75, 1.5])
def test_a_small_block_that_is_sunk_near_the_edge_rests_on_its_base(depth):
    assert assumed(make_plan(sunk_blocks([depth]))) == [("interference", "b0", "slab")]


def test_a_long_group_names_every_part_and_is_declared_case_by_case():
    assembly = sunk_blocks([0.5] * 14)
    (group,) = (plan := make_plan(assembly)).assumptions
    assert set(group.parts) == set(assembly.parts)
    assert all(repr(name) in group.text for name in assembly.parts)
    declared = with_declarations(assembly, plan)
    assert {each.parts for each in declared.declared} == {(f"b{n}", "slab") for n in range(14)}
    assert make_plan(declared).assumptions == ()
    rest = make_plan(replace(declared, declared=declared.declared[1:]))
    assert assumed(rest) == [("interference", *declared.declared[0].parts)]


@pytest.mark.parametrize(("bore", "kinds"), [(8.5, ["screw"]), (8.0, ["concentric"])])
def test_a_rod_that_is_no_fastener_is_screwed_only_into_a_hole_that_could_be_tapped(bore, kinds):
    body = block((-20, -20, 0), (20, 20, 30)) - rod(bore / 2, 2, 31, sides=48)
    eye = rod(5, 15, 60, sides=48) + block((-25, -6, 60), (25, 6, 70))
    assert [mate.kind for mate in prepared(assembly_of({"body": body, "eye": eye}))[0].mates] == kinds


def test_a_screw_with_no_hole_comes_along_its_axis(tmp_path):
    screw = (rod(2, -8, 0) + rod(3.5, 0, 4) - rod(1.7, 1.5, 5, sides=6)).rotate((0, 90, 0)).translate((50, 0, 7))
    plan = make_plan(assembly_of({"slab": SLAB, "screw": screw}))
    on_axis = np.array([0.05, 0, 0.007])
    start = apply(plan.insertions[1].path[0], on_axis) - on_axis
    assert start / np.linalg.norm(start) == pytest.approx([1, 0, 0], abs=1e-6)
    assert [(joint.kind, joint.meant, joint.size) for joint in plan.joints] == [("conflict", "thread", "M4")]
    assert_sound(save_plan(plan, tmp_path))


def snap_fit(undercut):
    """A plug with a collar in a socket. The lip above the collar is narrow, and the floor below it is thick."""
    socket = block((-20, -20, 0), (20, 20, 20)) - rod(8, 6, 12) - rod(7.9 - undercut, 11, 21)
    return {"socket": socket, "plug": rod(7.9, 6, 11.9) + rod(5, 11, 45)}


@pytest.mark.slow
def test_a_locked_part_is_freed_by_the_snap_fit_with_the_least_undercut(dual_ur5):
    plan = make_plan(assembly_of(snap_fit(0.6)), dual_ur5)
    assert assumed(plan) == [("interference", "plug", "socket")]
    assert float(plan.assumptions[0].text.split(" mm")[0].split()[-1]) == pytest.approx(0.6, abs=0.06)
    assert plan.insertions[1].path[0][:2, 3] == pytest.approx([0, 0])
    assert built(plan).ok
    assert [(hit.a, hit.b) for hit in built(replace(plan, undercuts=())).collisions] == [("socket", "plug")]


def test_a_way_through_much_material_is_the_operators(dual_ur5):
    plan = make_plan(assembly_of(snap_fit(2.8), as_listed=True), dual_ur5)
    assert re.fullmatch(r"it must get past 2\.[78] mm of 'socket'", plan.insertions[1].by_hand)
    assert plan.undercuts == ()


LEDGE = {"base": block((-40, -20, 0), (0, 20, 40)), "bar": block((-3, -10, 40), (117, 10, 50))}
ON_LEDGE = Mate(
    "on", "coincident", *(MateEntity(name, "plane", np.array([0, 0, 0.04]), UP) for name in LEDGE), "aligned"
)


@pytest.mark.parametrize("structure", [{"mates": (ON_LEDGE,), "grounded": ("base",)}, {"order": ("base", "bar")}])
def test_a_bar_that_would_fall_off_its_ledge_is_held_in(structure):
    assert assumed(make_plan(assembly_of(LEDGE, **structure))) == [("held_in", "bar")]


def test_a_bar_that_a_mate_locks_to_its_ledge_needs_no_assumption():
    plan = make_plan(assembly_of(LEDGE, mates=(lock("base", "bar", (0, 0, 40)),), grounded=("base",)))
    assert assumed(plan) == []


def test_a_stage_of_the_mates_order_that_cannot_stand_gets_a_fixture():
    """The counterweights balance the bar, and each is too heavy to wait for the other."""
    solids = {"post": block((-4, -20, 0), (4, 20, 40)), "bar": block((-60, -10, 40), (60, 10, 44))}
    solids |= {name: block((x - 9, -9, 44), (x + 9, 9, 80)) for name, x in (("left", -50), ("right", 50))}
    pairs = [("post", "bar", 0.04), ("bar", "left", 0.044), ("bar", "right", 0.044)]
    mates = tuple(
        Mate(b, "coincident", *(MateEntity(name, "plane", np.array([0, 0, z]), UP) for name in (a, b)), "aligned")
        for a, b, z in pairs
    )
    assembly = assembly_of(solids, mates=mates, grounded=("post",))
    two_arms = make_plan(assembly)
    assert (assumed(two_arms), bool(two_arms.insertions[-1].held)) == ([], True)
    one_arm = make_plan(assembly, load_cell("kr6"))
    assert [each.kind for each in one_arm.assumptions] == ["fixture"]


def helical_gear(x, degrees, phase):
    angles = np.linspace(0, 2 * math.pi, 160, endpoint=False)
    radii = 19.8 + 1.8 * np.sin(16 * angles + phase)
    outline = CrossSection([np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])])
    return (outline.extrude(16, 16, degrees) - rod(4.05, -1, 17)).translate((x, 0, 10))


def test_a_helical_gear_turns_as_it_slides_into_mesh(tmp_path):
    base = SLAB + rod(4, 5, 30, x=-20) + rod(4, 5, 30, x=20)
    plan = make_plan(assembly_of({"base": base, "a": helical_gear(-20, 21, 0), "b": helical_gear(20, -21, 0)}))
    turned = math.degrees(rotation_vector(plan.insertions[-1].path[0][:3, :3])[2])
    assert (abs(turned), plan.insertions[0].moves, assumed(plan)) == (pytest.approx(21, abs=1.5), ("base",), [])
    assert_sound(save_plan(plan, tmp_path))


def test_a_spring_goes_in_before_the_cap_that_closes_it_in():
    cup = rod(15, 0, 30) - rod(10, 4, 31)
    spring = rod(8, 4, 30) - rod(7, 3, 31)
    plan = make_plan(assembly_of({"cup": cup, "spring": spring, "cap": rod(15, 30, 36)}))
    assert [(i.moves[0], bool(i.by_hand)) for i in plan.insertions] == [
        ("cup", False),
        ("spring", True),
        ("cap", False),
    ]


@pytest.mark.slow
def test_robots_turn_the_product_over_and_fit_every_side(dual_ur5):
    """Each side has two pins with heads of different heights, so the block cannot be pressed onto those below it."""
    pins = [rod(3, 25, 35, x=x) + rod(6, 35, top, x=x) for x, top in ((-18, 43), (18, 49))]
    sides = [(0, 0, 0), (180, 0, 0), (90, 0, 0), (-90, 0, 0), (0, 90, 0), (0, -90, 0)]
    solids = {f"pin {n} {m}": pin.rotate(side) for n, side in enumerate(sides) for m, pin in enumerate(pins)}
    plan = make_plan(assembly_of({"block": block((-35, -35, -35), (35, 35, 35)), **solids}), dual_ur5)
    assert all(skill.arm for skill in plan.robots.skills)
    assert any(skill.kind == "insert" and skill.target is None and len(skill.load) > 1 for skill in plan.robots.skills)
    assert built(plan).ok


@pytest.mark.slow
def test_a_kit_that_is_too_large_for_the_table_is_refilled(dual_ur5):
    small = replace(dual_ur5, kit_areas=(np.array([[0.25, 0.0], [0.38, 0.22]]),))
    stack = {f"block {n}": block((-20, -20, 10 * n), (20, 20, 10 * n + 10)) for n in range(4)}
    plan = make_plan(assembly_of(stack), small)
    by_operator = [skill for skill in plan.robots.skills if skill.kind == "operator"]
    assert [(skill.is_handling, skill.load) for skill in by_operator] == [(True, ("block 3", "block 2"))]
    assert built(plan).ok


def test_a_product_too_large_to_stand_between_the_arms_is_built_beside_them(dual_ur5):
    plan = make_plan(
        assembly_of({"bed": block((0, 0, 0), (1500, 1300, 400)), "cube": block((9, 9, 400), (39, 39, 430))}), dual_ur5
    )
    assert plan.insertions[0].by_hand.startswith("it weighs 936 kg")
    assert built(plan).ok


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "kinds"),
    [
        ("all_in_one_obj", []),
        ("multibody", []),
        ("flat_label", ["left_out"]),
        ("doubled_pin", ["left_out"]),
        ("sunk_block", ["interference"]),
        ("oversize_peg", ["interference"]),
        ("hovering", ["gap"]),
        ("ledge", ["held_in"]),
        ("helical_gears", []),
    ],
)
def test_each_public_case_gets_its_answer(case, kinds):
    assert [each.kind for each in make_plan(read_assembly(shared(f"cases/{case}"), "mm")).assumptions] == kinds


def test_the_public_case_that_is_not_posed_is_refused():
    with pytest.raises(NoPlanError, match="pose"):
        make_plan(read_assembly(shared("cases/all_at_origin")))


def test_a_press_fit_that_ends_on_the_floor_of_its_hole_has_its_true_thickness():
    """The peg's end lies a rounding error inside the floor, which leaves a wide sheet on the overlap."""
    host, peg = (block((-9, -9, 0), (9, 9, 10)) - rod(4.6, 4, 11)).scale([1e-3] * 3), rod(5, 4 - 1e-5, 30)
    peg, lifted = peg.scale([1e-3] * 3), peg.translate((0, 0, 0.01)).scale([1e-3] * 3)
    assert overlap_thickness(peg, host) < 0.8 * overlap_thickness(lifted, host)
    assert fitted_thickness(peg, host) == pytest.approx(overlap_thickness(lifted, host), abs=3e-6)


def test_a_stored_plan_keeps_the_way_up_of_each_insertion(tmp_path):
    on_its_side = pose(rotation=axis_rotation((0, 1, 0), np.pi / 2))
    plate = {"plate": Manifold.cylinder(4, 40, quality=48) - rod(5.05, 2, 5), "peg": rod(5, 2, 12)}
    plan = load_plan(save_plan(make_plan(assembly_of(plate, on_its_side)), tmp_path))
    assert np.array([insertion.up for insertion in plan.insertions]) == pytest.approx(np.array([[1, 0, 0]] * 2))
