"""The other arm holds a part that nothing locates, until its first two screws are in."""

import pytest
from joined import cap_screw
from samples import assembly_of, block, rod
from skill_checker import faults

from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.planning import make_plan

pytestmark = pytest.mark.slow


def lidded(length, places, width=60, spigot=False, washers=False):
    """M4 screws clamp a lid, `length` long, to a housing. A spigot would locate it."""
    housing = block((-130, -30, 0), (130, 30, 25))
    lid = block((-length / 2, -width / 2, 25), (length / 2, width / 2, 33))
    if spigot:
        housing, lid = housing - rod(8.05, 18, 26), lid + rod(8, 20, 26)
    fasteners = {}
    for n, (x, y) in enumerate(places, 1):
        housing, lid = housing - rod(1.65, 12, 26, x, y), lid - rod(2.25, 24, 34, x, y)
        fasteners[f"screw:{n}"] = cap_screw(4, 16, 33 + washers, x, y)
        fasteners |= {f"washer:{n}": rod(4.5, 33, 34, x, y) - rod(2.15, 32, 35, x, y)} if washers else {}
    return assembly_of({"housing": housing, "lid": lid} | fasteners, grounded=("housing",))


def fitted_while_the_lid_is_held(plan):
    found, is_held = [], False
    for skill in plan.robots.skills:
        if skill.part == "lid":
            is_held = not skill.traits.ends_empty
        elif is_held and skill.seats_load:
            found.append(skill.part.split(":")[0])
    return found


@pytest.mark.parametrize("washers", [False, True])
def test_a_lid_that_only_rests_is_held_for_its_first_two_screws(washers, dual_ur5, tmp_path):
    plan = make_plan(lidded(260, [(110, 20), (110, -20), (80, 0)], washers=washers), dual_ur5)
    assert all(skill.arm for skill in plan.robots.skills)
    assert fitted_while_the_lid_is_held(plan).count("screw") == 2
    save_plan(plan, tmp_path)
    assert faults(tmp_path / "plan.json") == []
    job = plan_job(plan)
    result = run_job(job, welded_cell(job))
    assert (result.ok, list(result.collisions), result.execution.log) == (True, [], []), result.summary


def test_a_lid_with_a_spigot_needs_no_hold(dual_ur5):
    plan = make_plan(lidded(260, [(110, 20), (110, -20)], spigot=True), dual_ur5)
    assert fitted_while_the_lid_is_held(plan) == []


def test_the_hold_is_dropped_where_the_driver_has_no_room_beside_it(dual_ur5):
    plan = make_plan(lidded(20, [(5, 0), (-5, 0)], width=10), dual_ur5)
    assert all(skill.arm for skill in plan.robots.skills)
    assert fitted_while_the_lid_is_held(plan) == []
