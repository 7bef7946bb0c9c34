from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import assembly_of, block, rod

from cad_assembly_planner.model.step import UP, InsertionPath, Site, Step
from cad_assembly_planner.motion.steps.scheduling import Scheduler, makespan
from cad_assembly_planner.planning import prepared
from cad_assembly_planner.sequencing.stability.supports import Supports

PLACES = range(-60, 61, 40)


@pytest.fixture(scope="module")
def product():
    """Four blocks on a plate, each with a screw. A cap covers the first screw."""
    solids = {"plate": block((-90, -30, 0), (90, 30, 10))}
    for n, x in enumerate(PLACES):
        solids[f"block {n}"] = block((x - 12, -12, 10), (x + 12, 12, 30)) - rod(1.65, 20, 31, x)
        solids[f"screw {n}"] = rod(2, 22, 30, x) + rod(3.5, 30, 34, x)
    solids["cap"] = block((-72, -12, 30), (-48, 12, 45)) - rod(6, 29, 38, -60)
    return prepared(assembly_of(solids))[1]


def is_screw(name):
    return name.startswith("screw")


def quickened(product, order, arms, can=lambda _: True):
    site, supports = Site(UP), Supports(product, UP)
    steps = [
        Step((name,), (name,), frozenset(order[:n]), InsertionPath(UP), 0.05, site) for n, name in enumerate(order)
    ]
    steps = Scheduler(product, lambda _: supports, can, arms).quickened(steps, lambda step: is_screw(step.moves[0]))
    found = [step.moves[0] for step in steps]
    assert [step.onto for step in steps] == [frozenset(found[:n]) for n in range(len(found))]
    return found


IN_PAIRS = ["plate", *(f"{kind} {n}" for n in range(4) for kind in ("block", "screw"))]


def test_one_arm_drives_all_screws_with_one_tool_change(product):
    assert [kind for kind, _ in groupby(quickened(product, IN_PAIRS, 1), is_screw)] == [False, True]


def test_two_arms_keep_an_order_in_which_they_work_by_turns(product):
    assert quickened(product, IN_PAIRS, 2) == IN_PAIRS


def test_a_screw_is_not_postponed_to_where_no_arm_can_drive_it(product):
    assert quickened(product, IN_PAIRS, 1, lambda _: False) == IN_PAIRS


@given(st.permutations([0, 0, 0, 1, 1, 2, 2, 3, 3]), st.integers(1, 2))
def test_a_quickened_order_is_no_slower_and_keeps_what_must_come_first(product, turns, arms):
    chains = [[f"block {n}", f"screw {n}", "cap"] for n in range(4)]
    order = ["plate", *(chains[n].pop(0) for n in turns)]
    found = quickened(product, order, arms)
    assert sorted(found) == sorted(order)
    assert all(found.index(f"block {n}") < found.index(f"screw {n}") for n in range(4))
    assert found.index("screw 0") < found.index("cap")
    assert makespan(list(map(is_screw, found)), arms) <= makespan(list(map(is_screw, order)), arms)
