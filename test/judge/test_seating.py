"""Each test tries to pass a part off as seated that is not, beside a pose that is right."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from manifold3d import CrossSection, Manifold
from samples import assembly_of, block, rod

from assembly_base.transforms import axis_rotation, pose, rpy_rotation
from assembly_judge.seating import SeatJudge
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.plan import Insertion

PLATE = block((-40, -40, 0), (40, 40, 10))
SOCKET = block((-20, -20, 0), (20, 20, 16)) - rod(5.25, -1, 17)


def judge_of(solids, *pairs):
    """The parts are lowered in their order. With no pairs, each has a joint with the one before it."""
    names, path = list(solids), (pose((0, 0, 0.1)), pose())
    joints = tuple(Joint("rest", pair, "") for pair in pairs or zip(names[1:], names, strict=False))
    insertions = tuple(Insertion((name,), tuple(names[:index]), path) for index, name in enumerate(names))
    judge = SeatJudge(assembly_of(solids), joints, insertions)
    return lambda product=None, **moved: judge.outcomes(
        {name: (pose() if product is None else product) @ moved.get(name, pose()) for name in names}
    )


def unseated(outcomes):
    return [name for name, outcome in outcomes.items() if not outcome.is_placed]


def shifted(*millimetres):
    return pose(np.divide(millimetres, 1000))


def turned(degrees, axis=(0, 0, 1), about=(0, 0, 0)):
    return shifted(*about) @ pose(rotation=axis_rotation(axis, math.radians(degrees))) @ shifted(*np.negative(about))


@pytest.mark.parametrize(
    ("moved", "is_seated"),
    [(turned(45), False), (turned(2), False), (turned(0.15), True), (turned(180), True), (shifted(0.3, 0, 0), False)],
)
def test_a_bar_on_a_plate_must_lie_at_its_angle(moved, is_seated):
    judged = judge_of({"plate": PLATE, "bar": block((-30, -8, 10), (30, 8, 20))})
    assert judged(bar=moved)["bar"].is_placed == is_seated


@pytest.fixture(scope="module")
def hanging_bolt():
    """The model shows the head 3 mm above the socket."""
    return judge_of({"socket": SOCKET, "bolt": rod(5, 5, 19) + rod(8, 19, 40)})


@pytest.mark.parametrize(
    ("shift", "is_seated"),
    [
        ((0, 0, -3), True),
        ((0, 0, -3.5), False),
        ((0, 0, 3), False),
        ((0, 0, 0.3), False),
        ((3, 0, 0), False),
        ((0.4, 0, -3), True),
        ((0.5, 0, -3), False),
    ],
)
def test_a_bolt_that_may_sink_may_not_stand_proud_or_aside(hanging_bolt, shift, is_seated):
    assert hanging_bolt(bolt=shifted(*shift))["bolt"].is_placed == is_seated


@settings(max_examples=15)
@given(st.floats(-180, 180), st.floats(0, 0.2), st.floats(-3, 3))
def test_a_body_of_revolution_is_judged_the_same_however_it_and_the_product_have_turned(
    hanging_bolt, angle, shift, yaw
):
    product = pose((0.3, 0.1, 0), rpy_rotation((0.1, 0, yaw)))
    bolt = hanging_bolt(product, bolt=shifted(shift, 0, 0) @ turned(angle))["bolt"]
    assert (bolt.is_placed, bolt.distance, bolt.angle) == (
        True,
        pytest.approx(shift / 1000, abs=4e-5),
        pytest.approx(0, abs=4e-4),
    )


def test_the_play_of_a_loose_bolt_is_not_lent_to_the_peg_beside_it():
    base = PLATE - rod(6.5, 2, 11, x=-20) - rod(5.05, 2, 11, x=20)
    solids = {"base": base, "bolt": rod(5, 2, 30, x=-20), "peg": rod(5, 2, 30, x=20)}
    judged = judge_of(solids, ("bolt", "base"), ("peg", "base"))
    assert unseated(judged(bolt=shifted(1.4, 0, 0), peg=shifted(0, 0, 0.1))) == []
    assert unseated(judged(bolt=shifted(0, 0, 1), peg=shifted(0, 0, 1))) == ["bolt", "peg"]


def test_a_washer_has_the_play_of_its_stud_on_the_plate_under_it():
    solids = {"plate": PLATE - rod(3, 2, 11), "stud": rod(3, 2, 30), "washer": rod(9, 10, 12) - rod(3.6, 9, 13)}
    judged = judge_of(solids, ("stud", "plate"), ("washer", "stud"), ("washer", "plate"))
    assert unseated(judged(washer=shifted(0.6, 0, 0) @ turned(100))) == []
    assert unseated(judged(washer=shifted(0.9, 0, 0))) == ["washer"]
    assert unseated(judged(washer=shifted(0, 0, 0.6))) == ["washer"]


def test_a_peg_in_a_block_does_not_locate_that_block_on_its_plate():
    solids = {"plate": PLATE, "block": block((-20, -10, 10), (20, 10, 20)) - rod(3.1, 12, 21), "peg": rod(3, 12, 40)}
    assert unseated(judge_of(solids)(block=shifted(1, 0, 0), peg=shifted(1, 0, 0))) == ["block"]


@pytest.mark.parametrize(("degrees", "is_seated"), [(5, True), (45, False)])
def test_a_lever_may_turn_a_little_about_its_pivot(degrees, is_seated):
    solids = {"plate": PLATE + rod(4, 10, 30), "lever": block((-8, -8, 10), (35, 8, 18)) - rod(4.1, 9, 19)}
    assert judge_of(solids)(lever=turned(degrees))["lever"].is_placed == is_seated


@pytest.mark.parametrize(
    ("moved", "is_seated"),
    [
        (shifted(0.2, 0.2, 0), True),
        (shifted(0.6, 0, 1), False),
        (shifted(0, 0, 1), False),
        (turned(-1.15, (0, 1, 0), (-25, 0, 9)), False),
    ],
)
def test_a_part_that_lies_or_tips_on_the_rim_of_a_shallow_pocket_is_not_seated(moved, is_seated):
    solids = {
        "plate": PLATE - block((-25.25, -25.25, 9), (25.25, 25.25, 11)),
        "tile": block((-25, -25, 9), (25, 25, 30)),
    }
    assert judge_of(solids)(tile=moved)["tile"].is_placed == is_seated


def test_a_lid_is_not_blamed_for_a_spacer_that_has_sunk_under_it():
    box = block((-30, -30, 0), (30, 30, 20)) - rod(10.1, 5, 21)
    solids = {"box": box, "spacer": rod(10, 5.5, 20), "lid": block((-30, -30, 20), (30, 30, 25))}
    judged = judge_of(solids, ("spacer", "box"), ("lid", "box"), ("lid", "spacer"))
    assert unseated(judged(spacer=shifted(0, 0, -0.5))) == []
    assert unseated(judged(lid=shifted(0, 0, 0.5))) == ["lid"]


@pytest.mark.parametrize(("shift", "is_seated"), [(0.24, True), (0.5, False)])
def test_a_peg_with_a_chamfered_shoulder_may_slide_within_its_clearance(shift, is_seated):
    def tapered(width):
        """It narrows towards its top, so that its sides look a little away from the floor."""
        return Manifold.extrude(CrossSection.square((width, width), True), 4, scale_top=(0.8, 0.8)).translate((0, 0, 6))

    peg = block((-6, -6, 4), (6, 6, 6)) + tapered(12)
    socket = block((-20, -20, 0), (20, 20, 10)) - block((-6.25, -6.25, 4), (6.25, 6.25, 6)) - tapered(12.5)
    assert judge_of({"socket": socket, "peg": peg})(peg=shifted(shift, 0, 0))["peg"].is_placed == is_seated


@pytest.mark.parametrize(("lift", "is_seated"), [(0, True), (0.3, False)])
def test_a_cap_is_judged_on_what_it_lands_on_and_not_on_the_loose_part_under_it(lift, is_seated):
    solids = {"base": PLATE - block((-10, -10, 4), (10, 10, 11)), "pad": block((-9.8, -9.8, 4.4), (9.8, 9.8, 9.7))}
    solids["cap"] = block((-40, -40, 10), (40, 40, 15))
    judge = judge_of(solids, ("pad", "base"), ("cap", "base"), ("cap", "pad"))
    assert judge(pad=shifted(0, 0, -0.4), cap=shifted(0, 0, lift))["cap"].is_placed == is_seated


def test_a_located_cap_is_not_blamed_for_the_drift_of_the_bar_under_it():
    """The bar can slide along its groove, and the cap has 0.25 mm of play in its recess."""
    base = PLATE - block((-30.25, -30.25, 7), (30.25, 30.25, 11)) - block((-41, -5, 3), (41, 5, 11))
    solids = {"base": base, "bar": block((-20, -5, 3), (20, 5, 7)), "cap": block((-30, -30, 7), (30, 30, 12))}
    judge = judge_of(solids, ("bar", "base"), ("cap", "base"), ("cap", "bar"))
    assert all(each.is_placed for each in judge(bar=shifted(-0.1, 0, 0), cap=shifted(0.24, 0, 0)).values())
    assert not judge(bar=shifted(-0.3, 0, 0))["bar"].is_placed


@pytest.mark.parametrize(("degrees", "is_seated"), [(0, True), (0.14, True), (-1, False), (-3, False)])
def test_a_cap_may_not_tip_about_a_small_shim(degrees, is_seated):
    solids = {"base": PLATE, "shim": block((-39, -3, 10), (-36, 3, 10.2)), "cap": block((-40, -40, 10.2), (40, 40, 15))}
    judge = judge_of(solids, ("shim", "base"), ("cap", "base"), ("cap", "shim"))
    assert judge(cap=turned(degrees, (0, 1, 0), (-37.5, 0, 10.2)))["cap"].is_placed == is_seated


@pytest.mark.parametrize("sides", [4, 6])
@pytest.mark.parametrize(
    ("moved", "is_seated"),
    [(shifted(0.25, 0, 0), True), (shifted(1, 0, 0), False), (turned(8, (0, 1, 0), (6, 0, 4)), False)],
)
def test_the_corners_of_a_polygon_guide_it_in_a_round_bore(sides, moved, is_seated):
    judge = judge_of({"base": PLATE - rod(6.3, 4, 11), "pin": rod(6, 4, 20, sides=sides)})
    assert judge(pin=moved)["pin"].is_placed == is_seated


@pytest.mark.parametrize(("depth", "is_seated"), [(0, True), (0.15, True), (0.7, False), (3, False)])
def test_a_flat_head_cannot_sink_through_a_countersink(depth, is_seated):
    countersink = Manifold.cylinder(4.001, 3.2, 7.2, 64).translate((0, 0, 6))
    judge = judge_of({"base": PLATE - rod(3.2, -1, 11) - countersink, "pin": rod(3, -5, 9) + rod(6, 9, 14)})
    assert judge(pin=shifted(0, 0, -depth))["pin"].is_placed == is_seated


def test_a_cap_that_lands_on_its_base_may_shift_over_a_round_shaft():
    shaft, bore = (rod(radius, -30, 30).rotate((90, 0, 0)).translate((0, 0, 10)) for radius in (10, 10.4))
    base = block((-30, -25, -10), (30, 25, 14)) - block((-20.3, -20.3, 10), (20.3, 20.3, 15))
    solids = {"base": base - bore, "shaft": shaft, "cap": block((-20, -20, 10), (20, 20, 25)) - bore}
    judge = judge_of(solids, ("shaft", "base"), ("cap", "base"), ("cap", "shaft"))
    assert unseated(judge(shaft=shifted(0, 0, -0.35), cap=shifted(0.28, 0, 0))) == []
