"""What the analysis finds in a product, before any order is looked for."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from manifold3d import CrossSection, Manifold
from samples import assembly_of, block, peg_in_block, poses, rod

from assembly_base.transforms import pose
from cad_assembly_planner.analysis import analyse
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.planning import prepared

SLAB = block((-50, -50, 0), (50, 50, 10))


def found(solids, frame=None, trees=(), **more):
    assembly = assembly_of(solids, frame, **more)
    for name, tree in dict(trees).items():
        assembly.parts[name] = replace(assembly.parts[name], tree=tree)
    return [(each.kind, *each.parts) for each in analyse(assembly)[0].assumptions]


def texts(solids, frame=None):
    return " ".join(each.text for each in analyse(assembly_of(solids, frame))[0].assumptions)


def ring(inner, outer, bottom, top):
    return rod(outer, bottom, top, sides=48) - rod(inner, bottom - 1, top + 1, sides=48)


def coil(radius, wire, pitch, turns):
    angles = np.linspace(0, 2 * math.pi * turns, 20 * turns)
    centres = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), pitch * angles / (2 * math.pi)])
    balls = [Manifold.sphere(wire / 2, 12).translate(centre) for centre in centres]
    return sum((Manifold.batch_hull(balls[n : n + 2]) for n in range(len(balls) - 1)), Manifold())


def loop(outline):
    return (outline - outline.offset(-1.5)).extrude(6).translate((0, 0, 10))


CAP_SCREW = rod(2, -12, 0) + rod(3.5, 0, 4) - rod(1.7, 1.5, 5, sides=6)


def test_a_sound_product_needs_no_assumption():
    assert found(peg_in_block()) == []


@settings(max_examples=10)
@given(poses, st.sampled_from([0.25, 0.75, 3.0]))
def test_a_sunk_block_is_an_interference_of_its_depth_in_any_frame(frame, depth):
    solids = {"slab": SLAB, "block": block((-15, -15, 10 - depth), (15, 15, 40))}
    assert f"'block' and 'slab' overlap by {depth:.2f} mm. This is taken to be a slip" in texts(solids, frame)


@pytest.mark.parametrize("shape", [lambda r, *z: rod(r, *z, sides=64), lambda r, a, b: block((-r, -r, a), (r, r, b))])
@pytest.mark.parametrize(
    ("depth", "reason"),
    [(0.2, "This is taken to be a press fit."), (0.5, "That is too deep"), (3, "That is too deep")],
)
def test_an_oversize_peg_is_a_press_fit_only_while_its_overlap_is_shallow(shape, depth, reason):
    solids = {"block": block((-20, -20, 0), (20, 20, 20)) - shape(5, 5, 21), "peg": shape(5 + depth, 5, 50)}
    assert texts(solids).startswith(f"'peg' and 'block' overlap by {depth:.2f} mm. {reason}")


def test_a_post_through_a_thin_sheet_is_no_press_fit():
    solids = {"slab": SLAB, "sheet": block((-30, -30, 10), (30, 30, 10.2)), "post": block((-4, -4, 10), (4, 4, 30))}
    assert "overlap by 0.20 mm. One is a thin sheet" in texts(solids)


@pytest.mark.parametrize(("bore", "pitches"), [(1.7, [0.0007]), (2.1, [])])
def test_a_screw_cuts_a_thread_into_a_narrow_hole_that_is_no_cylinder(bore, pitches):
    solids = {"slab": SLAB - rod(bore, -1, 11, sides=8), "screw": rod(2, 2, 10) + rod(3.5, 10, 14)}
    assert [mate.pitch for mate in prepared(assembly_of(solids))[0].mates if mate.is_screw] == pytest.approx(pitches)


def test_a_screw_with_no_modelled_hole_is_named_as_that():
    assert "The hole for the screw is taken to exist" in texts({"slab": SLAB, "x": CAP_SCREW.translate((30, 0, 10))})


@pytest.mark.parametrize("height", [1.5, 4, 9])
def test_a_hovering_cube_is_a_gap_of_its_width(height):
    solids = {"slab": SLAB, "cube": block((0, 0, 10 + height), (20, 20, 30 + height))}
    assert found(solids) == [("gap", "cube", "slab")]
    assert f"is {height:.2f} mm from 'slab'" in texts(solids)


def test_a_pin_that_was_placed_twice_is_fitted_once():
    solids = peg_in_block()
    assembly = analyse(assembly_of(solids | {"again": solids["peg"].rotate((0, 0, 7))}))[0]
    assert (list(assembly.parts), assembly.assumptions[0].parts) == (["block", "peg"], ("again",))


def test_a_variant_beside_the_product_is_left_out():
    assert found(peg_in_block() | {"longer": rod(5, 0, 60, x=70)}) == [("left_out", "longer")]


def test_a_label_and_a_reserved_space_are_no_parts():
    solids = peg_in_block() | {
        "label": block((20, -5, 5), (20.005, 5, 15)),
        "Keep-Out": block((-9, -9, 15), (9, 9, 70)),
    }
    assert found(solids) == [("left_out", "label"), ("left_out", "Keep-Out")]


@pytest.mark.parametrize(
    "solids",
    [
        {"plate": SLAB, "block": block((-15, -15, 0), (15, 15, 12)), "pin": rod(4, 0, 14)},
        {"a": block((0, 0, 0), (20, 20, 9)), "b": block((40, 0, 0), (60, 20, 5)), "c": rod(5, 0, 30, x=90)},
        {"a": SLAB, "b": block((0, 0, 25), (20, 20, 30)), "c": rod(5, 45, 70)},
    ],
    ids=["each in its own frame", "on a print bed", "exploded"],
)
def test_input_that_is_not_posed_is_refused(solids):
    with pytest.raises(NoPlanError, match="assembled pose"):
        analyse(assembly_of(solids))


@settings(max_examples=5)
@given(poses)
def test_fasteners_are_known_by_their_shape_in_any_frame(frame):
    shapes = {
        "screw": CAP_SCREW,
        "hex": rod(3, -20, 0) + rod(5.77, 0, 4, sides=6),
        "nut": rod(4.04, 0, 3.2, sides=6) - rod(2, -1, 5),
        "washer": ring(2.15, 4.5, 0, 0.8),
        "pin": rod(2, 0, 16),
        "headed": rod(3, -20, 0) + rod(5, 0, 3),
        "bush": ring(4, 6, 0, 14),
        "cube": block((0, 0, 0), (8, 8, 30)),
    }
    solids = {f"part {n}": shape.translate((30 * n + 30, 0, 0)) for n, shape in enumerate(shapes.values())}
    fasteners = analyse(assembly_of(solids, frame), must_touch=False)[1].fasteners
    kinds = [fasteners[name].kind if name in fasteners else None for name in solids]
    assert kinds == ["screw", "screw", "nut", "washer", "pin", "pin", None, None]
    assert fasteners["part 0"].axis == pytest.approx(frame[:3, 2], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "shape", "is_flexible"),
    [
        ("part", lambda: coil(8, 1.6, 4, 4).translate((0, 0, 10.8)), True),
        ("part", lambda: CrossSection.circle(1, 16).translate((12, 0)).revolve(48).translate((0, 0, 11)), True),
        ("part", lambda: loop(CrossSection.square((60, 0.1)).offset(15)), True),
        ("part", lambda: loop(CrossSection.square((90, 30))), False),
        ("part", lambda: ring(10, 11, 10, 40), False),
        ("PTFE tube", lambda: ring(1, 2, 10, 70), True),
        ("tube", lambda: ring(13, 15, 10, 200), False),
        ("spring seat", lambda: ring(4, 14, 10, 11), False),
        ("retaining ring", lambda: ring(10, 12, 10, 11), False),
    ],
    ids=["spring", "o-ring", "belt", "frame", "sleeve", "named tube", "frame tube", "seat", "ring"],
)
def test_flexible_parts_are_told_from_rigid_ones_like_them(name, shape, is_flexible):
    assert found({"slab": SLAB, name: shape()}) == [("flexible", name)] * is_flexible


BOUGHT = {
    "case": block((0, 0, 10), (24, 12, 30)),
    "cover": block((0, 0, 30), (24, 12, 34)),
    "shaft": rod(2, 34, 38, 6, 6),
}


@pytest.mark.parametrize(
    ("node", "is_unit"), [("Micro servo:1", True), ("XL-320 v2", True), ("Servo mount", False), ("Wrist v2", False)]
)
def test_the_tree_shows_what_is_bought_in(node, is_unit):
    units = found({"slab": SLAB, **BOUGHT}, trees=dict.fromkeys(BOUGHT, ("arm", node)))
    assert units == [("arrives_fitted", *BOUGHT)] * is_unit


def test_a_whole_product_is_not_one_unit_because_of_its_name():
    assert found(BOUGHT, pose((0.1, 0, 0)), trees=dict.fromkeys(BOUGHT, ("Servo",))) == []


def test_a_ball_bearing_is_one_unit_without_its_shaft_and_housing():
    balls = {f"b{n}": Manifold.sphere(2, 12).translate((8, 0, 13)).rotate((0, 0, 45 * n)) for n in range(8)}
    solids = {"i": ring(4, 6, 10, 16), "o": ring(10, 12, 10, 16), **balls}
    around = {"housing": block((-30, -30, 0), (30, 30, 16)) - rod(12, 10, 17, sides=48), "shaft": rod(3.95, 10, 60)}
    [(kind, *parts)] = found(solids | around)
    assert (kind, set(parts)) == ("arrives_fitted", set(solids))


def test_a_board_arrives_with_its_components_and_without_its_case():
    chips = {f"U{n}": block((4 * n, 5, 11.6), (4 * n + 3, 7 + n, 13)) for n in range(9)}
    solids = {"x": block((-2, 0, 10), (45, 30, 11.6)), **chips}
    [(kind, *parts)] = found(solids | {"case": SLAB})
    assert (kind, set(parts)) == ("arrives_fitted", set(solids))


def test_a_file_that_is_to_be_taken_as_listed_gets_no_guess():
    solids = peg_in_block() | {"belt": ring(10, 11, 20, 24), "spare": rod(5, 0, 60, x=70)}
    assert found(solids, as_listed=True, declared=(Assumption("left_out", ("spare",)),)) == []


def test_bodies_that_are_named_alike_are_one_servo_without_its_bracket():
    solids = {f"SG90 servo {name}": solid for name, solid in BOUGHT.items()}
    assert found({"servo bracket": SLAB, **solids}) == [("arrives_fitted", *solids)]


@pytest.mark.parametrize(("height", "is_housed"), [(15, True), (31, False)])
def test_a_gear_belongs_to_its_servo_only_inside_the_case(height, is_housed):
    case = block((-12, -12, 10), (12, 12, 30)) - block((-10, -10, 9), (10, 10, 28)) - rod(2, 9, 31)
    servo = {"servo case": case, "servo shaft": rod(2, 10, 35)}
    gear = rod(6, height, height + 3) - rod(2, 0, 40)
    units = [
        set(parts) for kind, *parts in found({"slab": SLAB, **servo, "servo gear": gear}) if kind == "arrives_fitted"
    ]
    assert units == [{*servo, *["servo gear"] * is_housed}]
