"""Gu's samples, from meshes, with the figures of his thesis."""

import math
from dataclasses import replace
from itertools import islice, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import assembly_of, block, cad_assembly, product_of, rod, write_meshes

from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.sequencing.orders.counting import count_orders, free_orders, list_orders
from cad_assembly_planner.sequencing.orders.precedence import IMPLICIT, Precedence, TopDownOrders
from cad_assembly_planner.sequencing.orders.ranking import COSTS, best_order, cost_named, order_cost
from etasl_py_controller import InputError


def bricks(*spans):
    """Each is (left, right, bottom, top)."""
    return {f"P{n}": block((a, 0, low), (b, 20, high)) for n, (a, b, low, high) in enumerate(spans, 1)}


def pendulum():
    posts = {f"spacer{n}": (x, y) for n, (x, y) in enumerate([(-30, -40), (30, -40), (-30, 40), (30, 40)], 1)}
    pins = sum((rod(3.05, -1, 60, *at) for at in posts.values()), rod(3.05, -1, 60))
    return {
        "splate1": block((-40, -50, 0), (40, 50, 5)) - pins,
        **{name: rod(3, 0, 45, *at) + rod(6, 5, 20 if at[1] < 0 else 40, *at) for name, at in posts.items()},
        "shaft": rod(3, 0, 45) + rod(6, 5, 20),
        "spiece": block((-38, -48, 20), (38, -32, 40)) - pins,
        "lever": block((-8, -8, 20), (8, 25, 40)) - pins,
        "splate2": block((-40, -50, 40), (40, 50, 45)) - pins,
    }


FOUR = bricks((0, 20, 0, 10), (25, 65, 0, 10), (10, 35, 10, 20), (45, 60, 10, 20))
EIGHT = bricks(
    *((0, 15, 0, 30), (20, 35, 0, 20), (40, 55, 0, 10), (60, 75, 0, 10)),
    *((40, 75, 10, 20), (20, 70, 20, 30), (0, 60, 30, 40), (10, 50, 40, 50)),
)
TOWER = bricks(*((0, 20, 5 * n, 5 * n + 5) for n in range(7)))
ROW = bricks(*((25 * n, 25 * n + 20, 0, 10) for n in range(7)))
SAMPLES = {"four": (FOUR, 5, 6), "eight": (EIGHT, 48, 16), "tower": (TOWER, 1, 7), "row": (ROW, 5040, 21)}
SAMPLES["pendulum"] = (pendulum(), 840, 30)


def product_from(solids):
    return product_of(assembly_of(solids))


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("is_taught", [True, False])
def test_the_samples_give_gus_counts_within_his_checks(name, is_taught):
    solids, count, checks = SAMPLES[name]
    product = product_from(solids)
    precedence = Precedence(product, product.units if is_taught else ())
    assert count_orders(TopDownOrders(precedence)) == count
    assert max(precedence.checks, (precedence.im >= 0).sum()) <= checks
    assert len({tuple(order) for order in list_orders(TopDownOrders(precedence))}) == count


def test_the_matrices_of_the_eight_parts_are_those_of_figure_6_5():
    product = product_from(EIGHT)
    precedence = Precedence(product, product.units)
    rows = {
        "im": [
            [-1] * 8,
            [0, 0, 0, 0, 0, 1, -1],
            [0, 0, 0, 1, -1, -1],
            [0, 1, -1, -1, -1],
            [1, -1, -1, -1],
            [1, -1, -1],
        ],
        "cm": [[3, 3, 3, 3, 2, 2, 2, 2], [0, 0, 0, 0, 0, 3, 2], [0, 0, 0, 3, 2, 2], [0, 3, 2, 2, 2], [3, 2, 2, 2]],
    }
    for name, upper in rows.items():
        assert getattr(precedence, name).tolist()[: len(upper)] == [[-9] * (9 - len(row)) + row for row in upper]


heaps = st.lists(st.tuples(st.integers(0, 8), st.integers(1, 4)), min_size=1, max_size=6)


def dropped(heap):
    """Bricks that fall onto a row of columns, and the pairs of which the first lies under the second."""
    heights, spans = [0] * 12, []
    for left, width in heap:
        bottom = max(heights[left : left + width])
        heights[left : left + width] = [bottom + 10] * width
        spans.append((10 * left, 10 * (left + width), bottom, bottom + 10))
    pairs = permutations(enumerate(spans, 1), 2)
    return bricks(*spans), {(f"P{i}", f"P{j}") for (i, a), (j, b) in pairs if i < j and a[0] < b[1] and b[0] < a[1]}


@settings(max_examples=25)
@given(heaps, st.sampled_from(list(COSTS)))
def test_counting_listing_and_ranking_agree_with_trying_every_order(heap, cost_name):
    solids, under = dropped(heap)
    product = product_from(dict(reversed(solids.items())))
    feasible = [o for o in permutations(product.units) if all(o.index((a,)) < o.index((b,)) for a, b in under)]
    orders, cost = TopDownOrders(Precedence(product)), cost_named(cost_name, product)
    assert count_orders(orders) == len(feasible)
    assert sorted(map(tuple, list_orders(orders))) == sorted(feasible)
    best, is_exact = best_order(orders, cost)
    assert (tuple(best) in feasible, is_exact) == (True, True)
    assert order_cost(best, cost) == pytest.approx(min(order_cost(order, cost) for order in feasible))


def test_more_orders_than_could_be_listed_are_counted_and_sampled():
    orders = TopDownOrders(Precedence(product_from(bricks(*((25 * n, 25 * n + 20, 0, 10) for n in range(40))))))
    assert count_orders(orders) == math.factorial(40)
    assert len({tuple(order) for order in islice(list_orders(orders), 3)}) == 3


def test_a_part_may_slide_in_from_the_side_unless_all_are_lowered():
    bridge = block((0, 0, 0), (60, 20, 30)) - block((10, -1, -1), (50, 21, 20))
    product = product_from({"bridge": bridge, "drawer": block((10, 0, 0), (50, 20, 20))})
    assert (count_orders(TopDownOrders(Precedence(product))), count_orders(free_orders(product))) == (1, 2)


def test_constraints_that_follow_from_others_are_implicit():
    assert (("P1",), ("P3",)) in Precedence(product_from(TOWER)).edges(IMPLICIT)


def test_a_given_order_is_followed():
    order = ("P2", "P4", "P1", "P3")
    assert tuple(i.moves[0] for i in make_plan(assembly_of(FOUR, order=order)).insertions) == order


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "error", "message"),
    [
        ("splate1 spiece", NoPlanError, "step 2 of the given order fails: 'spiece' would hang in the air"),
        ("splate1 spacer3 spacer4 splate2", NoPlanError, "step 5 .*'spacer1' has no way in past .*'splate2'"),
        ("splate1 shat", InputError, "Did you mean 'shaft'"),
    ],
)
def test_the_first_infeasible_step_of_a_given_order_is_named(order, error, message):
    assembly = assembly_of(pendulum())
    with pytest.raises(error, match=message):
        make_plan(replace(assembly, order=tuple(dict.fromkeys([*order.split(), *assembly.parts]))))


def test_a_taught_order_is_reprogrammed_into_one_with_fewer_tool_changes():
    assembly = assembly_of(ROW, order=tuple(ROW))
    for name in ("P2", "P4", "P6"):
        assembly.parts[name] = replace(assembly.parts[name], tool="cup")
    tools = [assembly.parts[i.moves[0]].tool for i in make_plan(assembly, best="tools").insertions]
    assert tools in (sorted(tools), sorted(tools, reverse=True))


@pytest.mark.slow
def test_the_command_prints_the_count_alone_and_lists_orders(tmp_path):
    source = (write_meshes(tmp_path, pendulum()), "--units", "mm", "--top-down")
    assert cad_assembly("sequences", *source, "--count").stdout == "840\n"
    lines = cad_assembly("sequences", *source, "--list", 3).stdout.splitlines()
    assert len(set(lines)) == 3
    assert all(line.startswith("splate1, ") and line.endswith(", splate2") for line in lines)
