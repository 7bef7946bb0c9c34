"""Each pair of parts that meet gets one joint, of the right kind and with the right figures."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joined import cap_screw, joint_of, lidded_housing, pinned_block, planned
from manifold3d import CrossSection, Manifold
from samples import assembly_of, block, poses, rod, shared

from benchmarks.joints import compared, is_right
from benchmarks.standard_products import standard_product
from cad_assembly_planner.analysis.standard_parts.designations import named_kind, named_thread
from cad_assembly_planner.joints.iso_fits import interference_range
from cad_assembly_planner.joints.kinds.press import press_force
from cad_assembly_planner.model.standards.material import MATERIALS
from cad_assembly_planner.planning import make_plan, prepared
from cad_assembly_planner.readers import read_assembly


def joints_of(solids, placed=None):
    return prepared(assembly_of(solids, placed))[1].joints


@pytest.mark.parametrize("hole", [4.0, 3.3, 3.242], ids=["nominal", "tap drill", "minor"])
def test_a_thread_is_found_however_its_hole_is_drawn(hole):
    joints = joints_of(lidded_housing(hole, [(0, 0)], "part"))
    thread = joints[frozenset(("part:1", "housing"))]
    assert (thread.kind, thread.size, thread.clamps, thread.thread.pitch) == ("thread", "M4", ("lid",), 0.0007)
    assert [joints[frozenset(("lid", other))].kind for other in ("part:1", "housing")] == ["slide", "rest"]


@settings(max_examples=8)
@given(poses)
def test_joints_do_not_depend_on_how_the_product_lies(placed):
    joints = joints_of(lidded_housing(places=[(10, 5)]), placed).values()
    assert sorted((joint.kind, joint.size) for joint in joints) == [("rest", ""), ("slide", ""), ("thread", "M4")]


@pytest.mark.parametrize(("material", "torque"), [("steel", 3.0), ("aluminium", 2.4), ("PLA", 0.8)])
def test_the_torque_is_what_the_material_bears(material, torque, tmp_path):
    text = f"parts: {{housing: {{material: {material}}}, lid: {{material: steel}}}}"
    joint = joint_of(planned(lidded_housing(places=[(0, 0)]), text, tmp_path), "screw:1", "housing")
    assert (joint.torque, joint.tool) == (torque, "a hex key of 3 mm")


def test_a_left_hand_screw_turns_the_other_way():
    joints = joints_of(lidded_housing(places=[(0, 0)], screw="M4x12 LH screw"))
    joint = joints[frozenset(("M4x12 LH screw:1", "housing"))]
    assert (joint.size, joint.thread.pitch) == ("M4 LH", -0.0007)


def test_a_screw_weighs_what_steel_does():
    plan = make_plan(assembly_of(lidded_housing(places=[(0, 0)], screw="part")))
    screw, lid = plan.assembly.parts["part:1"], plan.assembly.parts["lid"]
    assert (screw.material, screw.material_source, lid.material_source) == ("steel", "standard", "guessed")
    assert screw.mass == pytest.approx(7850e-9 * cap_screw(4, 12, 0).volume())


@pytest.mark.parametrize(
    ("name", "kind", "thread"),
    [
        ("ISO 4762 M4x16", "screw", "M4"),
        ("SHCS M2.5x8", "screw", "M2.5"),
        ("DIN 934 M5", "nut", "M5"),
        ("DIN 471 8x0.8", "circlip", None),
        ("DIN 6885 A 3x3x10", "key", None),
        ("1/4-20 x 3/4 bolt", "screw", "1/4-20"),
        ("output shaft", "shaft", None),
        ("screw holder", None, None),
    ],
)
def test_standard_parts_are_known_by_name(name, kind, thread):
    assert (named_kind(name), getattr(named_thread(name), "name", None)) == (kind, thread)


@pytest.mark.parametrize(
    ("fit", "diameter", "microns"),
    [("H7/p6", 10, (0, 24)), ("H7/p6", 22, (1, 35)), ("H7/g6", 8, (-29, -5)), ("H7/h6", 40, (-41, 0))],
)
def test_iso_fits_have_their_tabled_limits(fit, diameter, microns):
    assert 1e6 * np.array(interference_range(fit, diameter / 1000)) == pytest.approx(microns)


@given(st.floats(0.001, 0.3), st.integers(6, 9))
def test_a_later_letter_gives_a_tighter_fit(diameter, grade):
    tightest = [interference_range(f"H7/{letter}{grade}", diameter)[1] for letter in "defghmnprs"]
    assert tightest == sorted(tightest)


@pytest.mark.parametrize(("hub", "newtons"), [("steel", 3560), ("aluminium", 1420)])
def test_the_press_force_is_that_of_lame(hub, newtons):
    force = press_force(12e-6, 0.01, math.pi * 1e-4, 2.0, MATERIALS["steel"], MATERIALS[hub], 0.12)
    assert force == pytest.approx(newtons, rel=0.01)


@pytest.mark.parametrize(("bore", "kind"), [(10.2, "slide"), (9.95, "press"), (9.5, "conflict")])
def test_a_steel_peg_slides_is_pressed_or_cannot_be_fitted(bore, kind, tmp_path):
    joint = joint_of(planned(pinned_block(bore), 'parts: {"*": {material: steel}}', tmp_path), "peg", "block")
    assert (joint.kind, joint.size, joint.force is not None) == (kind, "Ø10", kind == "press")


def test_an_exact_fit_is_the_one_that_its_use_implies(tmp_path):
    found = {}
    for name in ("dowel", "shaft"):
        solids = dict(zip(("block", name), pinned_block().values(), strict=True))
        joint = joint_of(planned(solids, 'parts: {"*": {material: steel}}', tmp_path), name, "block")
        found[name] = (joint.kind, joint.fit)
    assert found == {"dowel": ("press", "N7/m6"), "shaft": ("slide", "H7/g6")}


def hooked_clip():
    """Two arms, 20 mm long and 1.5 mm thick, whose barbs reach 0.8 mm under a bar."""
    outline = CrossSection([[(11.5, 6), (11.5, 30), (10, 30), (10, 10), (9.2, 10), (10, 6)]])
    side = Manifold.extrude(outline, 6).rotate((90, 0, 0)).translate((0, 3, 0))
    clip = side + side.mirror((1, 0, 0)) + block((-11.5, -3, 30), (11.5, 3, 34))
    ends = block((-30, -20, 0), (30, 20, 30)) - block((-31, -3.1, -1), (31, 3.1, 31))
    return {"frame": ends + block((-9.9, -4, 10), (9.9, 4, 30)), "clip": clip}


@pytest.mark.parametrize(("material", "kind"), [("ABS", "snap"), ("steel", "conflict")])
def test_a_snap_fit_is_one_only_if_the_material_bears_the_strain(material, kind, tmp_path):
    joint = joint_of(planned(hooked_clip(), f'parts: {{"*": {{material: {material}}}}}', tmp_path), "clip", "frame")
    assert joint.kind == kind
    assert 0.5 < joint.force < 10 if kind == "snap" else joint.force is None


def test_a_lever_with_an_empty_pivot_lacks_its_pin_and_is_not_glued():
    hole = rod(3, -1, 40).rotate((90, 0, 0)).translate((0, 25, 30))
    solids = {
        "stand": block((-40, -40, 0), (40, 40, 10)) + block((-10, 0, 10), (10, 10, 40)) - hole,
        "part": block((-8, -6, 22), (60, 0, 38)) - hole,
    }
    (joint,) = make_plan(assembly_of(solids)).joints
    assert (joint.kind, joint.lacks) == ("rest", "pin")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_joints_of_a_generated_product_are_found(seed):
    assert [(known, found) for known, found in compared(standard_product(seed)) if not is_right(known, found)] == []


def test_a_shaft_that_is_far_too_thick_is_a_conflict_with_no_force():
    (joint,) = make_plan(read_assembly(shared("cases/steel_interference"))).joints
    assert (joint.kind, joint.force) == ("conflict", None)


def test_a_nut_in_a_closed_cavity_is_no_snap_fit():
    joint = joint_of(make_plan(read_assembly(shared("cases/nut_in_cavity"))), "M5 nut", "housing")
    assert joint.kind == "conflict"
    assert "embedded" in joint.evidence


def test_a_step_file_gives_its_densities():
    part = prepared(read_assembly(shared("cases/step_density")))[0].parts["weight"]
    assert (part.material, part.material_source, round(1000 * part.mass)) == ("steel", "cad", 9043)


def test_fasteners_are_measured_as_their_standards_do():
    fasteners = prepared(read_assembly(shared("cases/fastener_sizes")))[1].layout.fasteners
    assert sorted({each.description for each in fasteners.values()}) == [
        "1/4-20 x 3/4 cap screw",
        "M3x25 standoff",
        "M3x5 standoff",
        "M4x12 cap screw",
        "M4x12 countersunk screw",
        "M5x8 set screw",
    ]


def test_a_fitting_is_threaded_if_its_name_gives_the_size_of_its_hole():
    fitting = rod(5, 12, 20) + rod(7, 20, 30, sides=6) + rod(4, 30, 36) - rod(2, 11, 37)
    holder = block((-20, -20, 0), (20, 20, 20)) - rod(4.4, 5, 21)
    (joint,) = joints_of({"holder": holder, "PC4-M10": fitting}).values()
    assert (joint.kind, joint.size, joint.thread.direction[2]) == ("thread", "M10", pytest.approx(1))


@pytest.mark.parametrize(("name", "meant"), [("plug", "press"), ("piston", "slide")])
def test_a_conflict_is_not_taken_for_a_tight_fit_where_a_part_must_move(name, meant):
    (joint,) = joints_of(dict(zip(("block", name), pinned_block(7).values(), strict=True))).values()
    assert (joint.kind, joint.meant) == ("conflict", meant)


def test_a_knob_with_a_deep_hexagonal_bore_is_no_set_screw():
    shaft, bore = (rod(radius, 1.5, 40, sides=6) for radius in (3, 3.2))
    solids = {"a": rod(6.35, 0, 15) - bore, "b": shaft + rod(6.35, 15, 19)}
    assert [joint.kind for joint in joints_of(solids).values()] == ["slide"]
