"""Products that are modelled askew, hard to grip, or only half mated."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from samples import assembly_of, block, lock, peg_in_block, rod, rotations

from assembly_base.transforms import pose, rpy_rotation
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.orientations import orientations
from cad_assembly_planner.model.assembly import Snapshot, Subassembly
from cad_assembly_planner.planning import make_plan, prepared

STACK = {"base": block((-30, -20, 0), (30, 20, 10)), "top": block((-15, -15, 10), (15, 15, 30))}


@settings(max_examples=25)
@given(rotations)
def test_some_way_up_is_the_products_own_however_it_is_turned(rotation):
    solids = AssemblyGeometry.of(assembly_of(STACK, pose(rotation=rotation)).parts).solids
    assert max(up @ rotation[:, 2] for up in orientations(solids.values())) > 1 - 1e-4


def test_a_product_that_was_modelled_askew_is_built_flat(dual_ur5):
    askew = pose(rotation=rpy_rotation(np.radians([20, 35, 10])))
    plan = make_plan(assembly_of(STACK, askew), dual_ur5)
    assert (plan.robots.world_from_assembly @ askew)[:3, 2] == pytest.approx([0, 0, 1], abs=1e-6)
    assert [skill.part for skill in plan.robots.skills if skill.kind == "insert"] == ["base", "top"]
    assert ["askew" in note for note in plan.notes] == [True]


@pytest.mark.parametrize("sides", [16, 18, 48])
@pytest.mark.parametrize("facets", [0, 0.5])
def test_a_round_product_is_not_built_on_its_rim(sides, facets):
    solids = {"disc": rod(40, 0, 10, sides=sides) - rod(10, -1, 11), "bush": rod(9.9, 0, 10) + rod(15, 10, 14)}
    on_rim = pose(rotation=rpy_rotation((np.pi / 2, 0, 0)) @ rpy_rotation((0, 0, facets * 2 * np.pi / sides)))
    plan = make_plan(assembly_of(solids, on_rim))
    assert plan.notes == ("It is built with its y axis down.",)
    assert [insertion.moves for insertion in plan.insertions] == [("disc",), ("bush",)]


def test_a_post_with_a_flat_end_stays_upright():
    solids = AssemblyGeometry.of(assembly_of({"post": block((-5, -5, 0), (5, 5, 150))}).parts).solids
    assert orientations(solids.values())[0] == pytest.approx([0, 0, 1])


def wheels_in_a_fork(*places):
    def along_x(radius, start, end):
        return rod(radius, start, end).rotate((0, 90, 0)).translate((0, 0, 45))

    fork = block((-45, -25, 0), (45, 25, 60)) - block((-35, -30, 8), (35, 30, 70)) - along_x(4.05, -50, 50)
    wheels = {f"wheel {n}": along_x(18, x - 6, x + 6) - along_x(4.05, -50, 50) for n, x in enumerate(places)}
    return assembly_of({"fork": fork, "axle": along_x(4, -45, 45) + along_x(7, -57, -45)} | wheels)


@pytest.mark.slow
def test_a_wheel_that_touches_only_its_axle_is_held_in_the_air(dual_ur5):
    plan = make_plan(wheels_in_a_fork(0), dual_ur5)
    joins = [(*insertion.moves, *insertion.held) for insertion in plan.insertions]
    assert (joins, plan.notes) == ([("fork",), ("wheel 0",), ("axle", "wheel 0")], ())
    job = plan_job(plan)
    assert run_job(job, welded_cell(job)).ok


@pytest.mark.slow
def test_the_operator_holds_two_wheels_until_their_axle_is_in(dual_ur5):
    plan = make_plan(wheels_in_a_fork(-15, 15), dual_ur5)
    assert [(len(each.held), bool(each.by_hand)) for each in plan.insertions] == [
        (0, False),
        (0, True),
        (1, True),
        (2, True),
    ]
    assert (plan.insertions[0].moves, plan.insertions[-1].moves, plan.assumptions) == (("fork",), ("axle",), ())
    job = plan_job(plan)
    assert run_job(job, welded_cell(job)).ok


@pytest.mark.slow
def test_round_parts_are_not_left_to_roll_on_a_flat_lid(dual_ur5):
    cells = {f"cell {y}": rod(7, -25, 25).rotate((0, 90, 0)).translate((0, y, 9)) for y in (-7.4, 7.4)}
    case = block((-28, -18, 0), (28, 18, 16.5)) - block((-26, -15.5, 2), (26, 15.5, 20))
    plan = make_plan(assembly_of({"case": case, **cells, "lid": block((-28, -18, 16.5), (28, 18, 24))}), dual_ur5)
    assert plan.insertions[-1].moves == ("lid",)
    assert [skill.part for skill in plan.robots.skills if skill.kind == "press"] == list(cells)
    assert not plan.assumptions


@pytest.mark.slow
def test_loose_plates_are_not_stood_on_edge_to_suit_the_gripper(dual_ur5):
    plates = {f"plate {n}": block((-half, -half, 5 * n), (half, half, 5 * n + 5)) for n, half in enumerate((125, 100))}
    plan = make_plan(assembly_of(plates), dual_ur5)
    assert abs(plan.robots.world_from_assembly[2, 2]) == pytest.approx(1)
    assert plan.assumptions == ()


def test_a_drawer_is_filled_before_it_is_pushed_in():
    solids = {
        "cabinet": block((-35, -30, 0), (35, 30, 40)) - block((-30, -25.2, 5), (40, 25.2, 35.4)),
        "drawer": block((-30, -25, 5), (35, 25, 35)) - block((-26, -21, 9), (31, 21, 40)),
        "item": block((-10, -10, 9), (10, 10, 24)),
    }
    plan = make_plan(assembly_of(solids))
    assert ([each.moves for each in plan.insertions], plan.assumptions) == (
        [("item",), ("cabinet",), ("drawer", "item")],
        (),
    )


@pytest.mark.parametrize(
    ("structure", "order"),
    [
        ({"grounded": ("block",), "snapshots": (Snapshot("one"), Snapshot("the same"))}, ["block", "peg", "tray"]),
        ({"subassemblies": (Subassembly("inner", ("block", "peg")),)}, ["tray", "block", "peg"]),
    ],
)
def test_a_stage_with_no_mates_of_its_own_is_planned(structure, order):
    solids = peg_in_block() | {"tray": block((-40, -40, -5), (40, 40, 0))}
    plan = make_plan(assembly_of(solids, mates=(lock("block", "peg", (0, 0, 5)),), **structure))
    assert [name for insertion in plan.insertions for name in insertion.moves] == order


@pytest.mark.slow
@pytest.mark.parametrize("heavy", ["block", "peg"])
def test_a_subassembly_that_needs_the_operator_lies_in_a_nest(dual_ur5, heavy):
    solids = peg_in_block() | {"tray": block((-40, -40, -5), (40, 40, 0))}
    solids |= {"stop": block((25, -15, 0), (40, 15, 30))}
    mates = (lock("tray", "block", (0, 0, 0)), lock("block", "peg", (0, 0, 5)), lock("tray", "stop", (30, 0, 0)))
    assembly = assembly_of(solids, mates=mates, grounded=("tray",))
    assembly.parts[heavy] = replace(assembly.parts[heavy], density=2e6)
    robots = make_plan(assembly, dual_ur5).robots
    last = {name: at for skill in robots.skills for name, at in skill.poses.items()}
    assert heavy in [name for skill in robots.skills if skill.kind == "operator" for name in skill.load]
    assert all(np.allclose(last[name], robots.world_from_assembly, atol=1e-5) for name in ("block", "peg", "stop"))


def test_a_narrow_collar_on_a_long_bush_gets_its_mate():
    housing = block((-20, -20, 0), (20, 20, 60)) - rod(11, -1, 61, sides=48)
    bush = rod(11, 1, 60, sides=48) + rod(14, 60, 64, sides=48)
    mates = prepared(assembly_of({"housing": housing, "bush": bush}))[0].mates
    assert [mate.kind for mate in mates] == ["concentric", "coincident"]
    assert mates[1].a.point[2] == pytest.approx(0.06)
