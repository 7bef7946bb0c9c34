"""Threads, bayonets and other paths that turn, and running out of time on them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from generated import deepest_overlap
from manifold3d import CrossSection
from samples import assembly_of, assert_sound, block, cad_assembly, product_of, rod, shared, write_meshes

from assembly_base.progress import silent
from assembly_base.transforms import rotation_vector
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.features.threads import modelled_thread
from cad_assembly_planner.geometry.path_checker import PathChecker
from cad_assembly_planner.joints.meeting import Survey
from cad_assembly_planner.model.errors import TimeLimitError
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from cad_assembly_planner.sequencing.by_joints.disassembler import Brief, Disassembler
from cad_assembly_planner.sequencing.disassembly.manoeuvres import random_search
from cad_assembly_planner.sequencing.disassembly.separation import Separation
from cad_assembly_planner.sequencing.rules import StepRules


def threaded(radius, pitch, turns):
    """A circle that is off centre, twisted as it rises."""
    section = CrossSection.circle(radius, 32).translate((0.8, 0))
    return section.extrude(abs(pitch) * turns, 24 * turns, math.copysign(360 * turns, pitch))


def turns_and_rise(insertion):
    turned = sum(
        rotation_vector(b[:3, :3] @ a[:3, :3].T)[2] for a, b in zip(insertion.path, insertion.path[1:], strict=False)
    )
    return turned / (2 * math.pi), insertion.path[1][2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("pitch", [2, -3])
def test_a_modelled_thread_is_followed_at_its_pitch_and_hand(pitch):
    nut = block((-20, -20, -4), (20, 20, abs(pitch) * 3)) - threaded(6.1, pitch, 4)
    plan = make_plan(assembly_of({"nut": nut, "bolt": threaded(6, pitch, 6)}))
    turns, rise = turns_and_rise(plan.insertions[1])
    assert -rise / turns == pytest.approx(pitch / 1000, rel=0.02)
    assert deepest_overlap(plan) < 1.2e-4


@pytest.mark.slow
def test_a_thread_whose_flanks_overlap_is_not_called_a_press_fit_or_a_slip():
    nut = block((-20, -20, 2), (20, 20, 8)) - threaded(6.1, 2, 6).rotate((0, 0, 150))
    plan = make_plan(assembly_of({"ring": nut, "body": threaded(6, 2, 6)}))
    assert "thread" in next(each.text for each in plan.assumptions if "overlap by" in each.text)


def test_a_bolt_still_unscrews_from_a_second_nut_once_the_nut_with_the_known_thread_has_gone():
    hole = threaded(6.1, 2, 8).translate((0, 0, -2))
    nuts = {"lower": block((-20, -20, -2), (20, 20, 6)) - hole, "upper": block((-20, -20, 6), (20, 20, 10)) - hole}
    assembly = assembly_of(nuts | {"bolt": threaded(6, 2, 6)})
    product = product_of(assembly)
    thread = modelled_thread(product.solids["lower"], product.solids["bolt"])
    product.path_finder.add_thread("lower", "bolt", replace(thread, length=0.012), is_guess=True)
    order, product = [("upper",), ("bolt",), ("lower",)], Separation(product).run()
    brief = Brief(
        StepRules(Survey(assembly, product.layout), product, None), False, silent, order=order, is_taught=True
    )
    steps = Disassembler(product, brief, order[0], (), [-UP], None).find(-UP, math.inf).steps
    assert [step.moves for step in steps] == order
    assert steps[1].path.is_threaded


def test_a_bayonet_is_pushed_in_and_turned(tmp_path):
    groove = (rod(14, 8, 13) ^ block((-2.2, -2.2, 0), (20, 20, 30))) + block((0, -2.2, 8), (14, 2.2, 31))
    socket = rod(18, 0, 30) - rod(10.1, 4, 31) - groove
    plan = make_plan(assembly_of({"socket": socket, "plug": rod(10, 4, 50) + block((-2, 0, 8.5), (2, 13, 12.5))}))
    assert abs(turns_and_rise(plan.insertions[1])[0]) == pytest.approx(0.25, abs=0.01)
    assert_sound(save_plan(plan, tmp_path))


def test_the_random_search_gets_a_bar_through_a_window_that_is_too_short_for_it():
    cage = block((-30, -30, 0), (30, 30, 50)) - block((-27, -27, 3), (27, 27, 47)) - block((-12, -12, 40), (12, 12, 51))
    layout = AssemblyGeometry.of(assembly_of({"cage": cage, "bar": block((-18, -2, 3), (18, 2, 7))}).parts)
    checker = PathChecker(layout, ["bar"], ["cage"])
    path = random_search(checker, np.array([0, 0, 0.005]), list(np.eye(3)), lambda: None)
    assert checker.path_blocker(path) is None
    assert max(abs(displacement[2, 0]) for displacement in path.poses()) > 0.6


def chain_links():
    link = block((-20, -20, -2), (20, 20, 2)) - block((-16, -16, -3), (16, 16, 3))
    return {
        "link 1": link,
        "link 2": link.rotate((90, 0, 0)).translate((32, 0, 0)),
        "tag": block((-20, -5, 2), (-16, 5, 9)),
    }


def test_running_out_of_time_says_so_and_saves_what_was_found(tmp_path):
    calls = iter(range(10**9))

    def out_of_time(stage, *_):
        if stage == "Looking for winding paths" and next(calls) > 5:
            raise TimeLimitError("The time limit ran out.")

    with pytest.raises(TimeLimitError) as failure:
        make_plan(assembly_of(chain_links()), progress=out_of_time)
    partial = load_plan(save_plan(failure.value.partial, tmp_path))
    assert [set(insertion.moves) for insertion in partial.insertions] == [{"link 1", "link 2"}, {"tag"}]
    done = cad_assembly("plan", write_meshes(tmp_path / "in", chain_links()), "--time-limit", 1e-6, "-o", tmp_path)
    assert (done.returncode, "time limit" in done.stderr, "No plan possible" in done.stderr) == (1, True, False)


@pytest.mark.slow
def test_the_rough_belt_drive_gets_a_plan_that_names_its_overlaps_and_gaps():
    plan = make_plan(read_assembly(shared("assemblies/belt_drive_rough")))
    found = {(each.kind, *sorted(each.parts)) for each in plan.assumptions}
    assert found >= {("interference", "12_idler_spacer", "16_m6_washer"), ("gap", "01_base", "02_panel_motor")}
