from dataclasses import replace

import numpy as np
from samples import assembly_of, block, covered_peg, rod

from assembly_base.transforms import pose
from assembly_report.review import design_review
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.plan import Insertion, Plan
from cad_assembly_planner.model.reason import Obstacle, Reason

UP = np.array([0.0, 0.0, 1.0])


def lowered(solids):
    names, path = list(solids), (pose(0.1 * UP), pose())
    insertions = (Insertion((name,), tuple(names[:index]), path, up=UP) for index, name in enumerate(names))
    return Plan(assembly_of(solids), tuple(insertions))


def topics(plan):
    return {finding.topic: finding.parts for finding in design_review(plan)}


def test_a_plain_stack_has_no_finding():
    assert design_review(lowered(covered_peg())) == []


def test_a_seat_under_a_roof_is_blind_but_one_at_the_bottom_of_an_open_box_is_not():
    box, cube = block((-50, -50, 0), (50, 50, 30)), block((-5, -5, 5), (5, 5, 10))
    tunnel, tray = box - block((-8, -51, 5), (8, 20, 12)), box - block((-20, -20, 5), (20, 20, 31))
    assert topics(lowered({"box": tunnel, "cube": cube})) == {"Blind insertion": ("cube",)}
    assert topics(lowered({"box": tray, "cube": cube})) == {}


def test_the_review_names_who_needs_a_person_a_fixture_or_a_turn():
    plan = lowered(covered_peg() | {"foot": rod(5, -5, 0)})
    base, peg, cover, foot = plan.insertions
    by_hand = replace(cover, by_hand=Reason(Obstacle.UNDERCUT, "it weighs little, but it must get past 3 mm"))
    insertions = (base, peg, by_hand, replace(foot, up=-UP))
    plan = replace(plan, insertions=insertions, assumptions=(Assumption("fixture", ("peg",)),))
    assert topics(plan) == {"Needs a person": ("cover",), "Needs a fixture": ("peg",), "Needs a turn-over": ("foot",)}
    assert "undercut" in design_review(plan)[0].remedy
