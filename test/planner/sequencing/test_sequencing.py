import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import assembly_of, assert_sound, block, peg_in_block, poses, product_of, rod, sealed_ball, triples

from assembly_base.transforms import unit
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.geometry.solid import overlap_thickness
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.step import UP, InsertionPath
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.sequencing.orders.counting import free_orders
from cad_assembly_planner.sequencing.stability.equilibrium import Stability

SLAB = block((-50, -50, 0), (50, 50, 10))


def order(plan):
    return [name for insertion in plan.insertions for name in insertion.moves]


@given(triples(25), triples(1).filter(lambda v: np.linalg.norm(v) > 0.1))
def test_a_sweep_agrees_with_walking_the_way(offset, heading):
    hook = block((-20, -20, -20), (20, 20, 20)) - block((-15, -15, -15), (15, 30, 30))
    product = product_of(assembly_of({"hook": hook, "cube": block((-3, -3, -3), (3, 3, 3)).translate(offset)}))
    hook, cube, direction = product.solids["hook"].exact, product.solids["cube"].exact, unit(np.array(heading))
    if (cube ^ hook).is_empty():
        swept = type(cube).batch_hull([cube, cube.translate(direction)])
        depth, free = (
            overlap_thickness(swept, hook),
            product.path_finder.is_free(("cube",), ["hook"], InsertionPath(direction)),
        )
        assert free if depth == 0 else not free or depth < 1.5e-4


@settings(max_examples=15)
@given(poses)
def test_a_peg_leaves_along_its_bore_in_any_frame(frame):
    path_finder = product_of(assembly_of(peg_in_block(), frame)).path_finder
    free = [path.direction for path in path_finder.straight(("peg",)) if path_finder.is_free(("peg",), ["block"], path)]
    assert free
    assert all(direction @ frame[:3, 2] > 0.9999 for direction in free)


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "sides"), [(5.0, 24), (5.0, 17), (5.2, 24)])
def test_exact_faceted_and_press_fits_go_in(tmp_path, radius, sides):
    solids = {"block": block((-20, -20, 0), (20, 20, 20)) - rod(5, 5, 21), "peg": rod(radius, 5, 50, sides=sides)}
    plan = make_plan(assembly_of(solids))
    assert order(plan) == ["block", "peg"]
    assert_sound(save_plan(plan, tmp_path))


def test_a_sealed_part_has_no_order_of_its_own():
    with pytest.raises(NoPlanError, match=r"No plan possible: 'ball' cannot leave\. 'shell' blocks every"):
        free_orders(product_of(assembly_of(sealed_ball())))


def test_a_sealed_part_may_arrive_preassembled(tmp_path):
    solids = sealed_ball() | {"lid": block((-20, -20, 40), (20, 20, 45))}
    plan = make_plan(assembly_of(solids, preassembled=(("shell", "ball"),)))
    assert [insertion.moves for insertion in plan.insertions] == [("shell", "ball"), ("lid",)]
    assert_sound(save_plan(plan, tmp_path))


def test_a_part_that_is_not_in_assembled_pose_is_named():
    with pytest.raises(NoPlanError, match=r"'other' would hang in the air.*assembled pose"):
        make_plan(assembly_of({"slab": SLAB, "other": block((0, 0, 50), (9, 9, 59))}))


@pytest.mark.parametrize(("overhang", "falls"), [(40, False), (60, True)])
def test_a_plank_falls_once_its_middle_is_past_the_edge(overhang, falls):
    product = product_of(
        assembly_of({"slab": SLAB, "plank": block((-50, -5, 10), (50, 5, 14)).translate((overhang, 0, 0))})
    )
    stability = Stability(product.units, product.solids, product.contacts, UP)
    assert stability.falling(product.units, product.units) == ([("plank",)] if falls else [])


@pytest.mark.parametrize(("degrees", "slides"), [(10, False), (25, True)])
def test_friction_holds_a_block_on_a_gentle_slope_only(degrees, slides):
    product = product_of(assembly_of({"slab": SLAB, "block": block((-10, -10, 10), (10, 10, 14))}))
    up = np.array([np.sin(np.radians(degrees)), 0, np.cos(np.radians(degrees))])
    stability = Stability(product.units, product.solids, product.contacts, up)
    assert bool(stability.falling(product.units, [("block",)])) == slides


def test_a_part_that_only_a_fit_can_keep_is_reported():
    table = block((-20, -20, 0), (20, 20, 40)) - rod(5, -1, 41)
    [assumption] = make_plan(assembly_of({"table": table, "peg": rod(5, 20, 60)})).assumptions
    assert (assumption.kind, assumption.parts) == ("held_in", ("peg",))


@pytest.mark.slow
@settings(max_examples=10)
@given(st.permutations(range(5)))
def test_a_stack_is_built_from_the_bottom_whatever_its_names(levels):
    solids = {f"p{index}": block((-20, -20, 5 * level), (20, 20, 5 * level + 5)) for index, level in enumerate(levels)}
    assert order(make_plan(assembly_of(solids))) == [f"p{levels.index(level)}" for level in range(5)]
