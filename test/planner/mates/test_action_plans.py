"""The five examples of Maestrini's thesis against its lists. Each difference is named, and applied to the figure."""

import re
from dataclasses import replace
from functools import cache

import pytest
from samples import ROOT, assembly_of, assert_sound, block, lock, peg_in_block, product_of, rod

from assembly_base.progress import silent
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.mates.action_plan import action_plan
from cad_assembly_planner.motion.steps.arm_assignment import assign_arms
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.sequencing.from_mates.steps import follow_actions

MOTOR, SHAFT, PULLEY = "37d-gearmotor-50-70:1", "37d-gearmotor-50-70Shaft:1", "MBRFA30-2-P6_35:1"
IDLER, AXLE, WHEEL = "BGPSL6-9-L30-F7:1", "SSFHRT10-75-M4-FC55-G20_s:1", "MBRAC60-2-10_p1:1"
BASE, PLATE_1, PLATE_2, BEARING = "01-BASE:1", "02-PLATE-01:1", "03-PLATE-02:1", "SBARB6200ZZ-30:1"
BOLT, NUT, INNER = "ISO 4762 M6 x 20", "ISO 4034 M6", "Inner assembly:1"


def each(text, numbers):
    return "".join(text.replace("#", str(number)) for number in numbers)


# parent>child, then the snapshot, and U for undo, P for presatisfied, S for screw.
ACTIONS = {
    "7.1": ("switch", 0, "Case:1>Baton:1 1; Baton:1>Pin:1 1;"),
    "7.2": (
        "perfume_bottle",
        0,
        "Straw:1>Spring:1 1S; Bottle:1>Spring:1 1S; Spring:1>Top:1 1S; Top:1>Brace:1 1S;",
    ),
    "7.3": (
        "clutch",
        1,
        f"""Base Plate:1>Friction Facing:1 1; Friction Facing:1>{INNER} 1; {each(f"{INNER}>Ring Plate:# 1;", "12")}
        {INNER}>Pressure Ring:1 1; {INNER}>Splined Hub:1 1; Pressure Ring:1>Diaphragm Spring:1 1;
        Base Plate:1>End Piece:1 2; {each("Base Plate:1>M5 Allen Bolt:# 2S;", "123456")}""",
    ),
    "7.4": (
        "clutch",
        0,
        f"""Spring Hub:1>Plate Washer:1 1; Plate Washer:1>Cushion Spring:1 1; Cushion Spring:1>Hub Flange:1 1;
        Hub Flange:1>Cushion Spring:2 1; {each("Hub Flange:1>Big spring:# 1;", "1234")}
        Cushion Spring:2>Plate Washer:2 1; Plate Washer:2>Spring Hub:2 1; {each(f"Spring Hub:2>{BOLT}:# 1;", "1234")}
        {each(f"{BOLT}:#>{NUT}:# 1S;", "1234")}""",
    ),
    "7.5": (
        "block_world",
        0,
        """A>C 1; A>B 1; C>D 1; C>E 1; F>G 1; F>H 1; G>I 1; G>I 2U; F>H 2U; F>G 2U; C>E 2U; C>D 2U; A>C 2U;
        A>G 2; G>D 2; B>H 2; H>E 2; F>C 2; C>I 2;""",
    ),
    "7.9": (
        "belt_drive",
        0,
        f"""{BASE}>{PLATE_1} 1; {each(f"{BASE}>SCB4-10:# 1S;", "34")} {BASE}>{PLATE_2} 1;
        {each(f"{BASE}>SCB4-10:# 1S;", "12")} {PLATE_1}>{MOTOR} 1; {MOTOR}>{SHAFT} 1P;
        {each(f"{MOTOR}>SCB3-10:# 1S;", "123456")} {SHAFT}>{PULLEY} 1; {PULLEY}>MSSFS3-6:1 1PS; {PLATE_2}>{BEARING} 1;
        {each(f"{PLATE_2}>SCB4-10:# 1S;", "5678")} {PULLEY}>MSSFS3-6:1 2UPS; {PULLEY}>MSSFS3-6:1 2S;
        {IDLER}>MBGA30-2:1 3; {IDLER}>CLBUS6-9-9_5:1 3; {IDLER}>SPWF6:2 3; {IDLER}>{PLATE_2} 3; {IDLER}>SPWF6:1 3;
        {IDLER}>SLBNR6:1 3S; {AXLE}>{WHEEL} 3; {AXLE}>CLBPS10-17-4:1 3; {AXLE}>{BEARING} 3; {AXLE}>EDCS10:1 3;
        {AXLE}>SCB4-10:9 3S; {WHEEL}>MBT4-400:1 3; {WHEEL}>MBRAC60-2-10_p2:1 3P; {each(f"{WHEEL}>M4x10p3:# 3PS;", "12")}
        {IDLER}>SLBNR6:1 4US; {IDLER}>{PLATE_2} 4U; {IDLER}>{PLATE_2} 4; {IDLER}>SLBNR6:1 4S;
        {each(f"{WHEEL}>M4x10p3:# 4UPS; {WHEEL}>M4x10p3:# 4S;", "21")}""",
    ),
}
SIBLINGS = "independent siblings come in the order of their mates"
ACTION_DIFFERENCES = {
    "7.5": [(f"the towers on G and on B: {SIBLINGS}", "G>D 2; B>H 2; H>E 2;", "B>H 2; H>E 2; G>D 2;")],
    "7.9": [
        (
            f"the two clamping screws: {SIBLINGS}",
            *(each(f"{WHEEL}>M4x10p3:# 4UPS; {WHEEL}>M4x10p3:# 4S;", order) for order in ("21", "12")),
        )
    ],
}


def fit(arm, part, before="", skill="insert"):
    """A part is fetched and fitted, and then the other arm lets go of the one `before` it."""
    return f"grasp {arm} {part}; {skill} {arm} {part};" + (f"release {'LR'[arm == 'L']} {before};" if before else "")


def relay(parts, arm="L", before=""):
    """The arms take turns."""
    arms = ("LR" if arm == "L" else "RL") * len(parts)
    return "".join(fit(*step) for step in zip(arms, parts, [before, *parts], strict=False))


def alone(*parts):
    return "".join(f"{fit('L', part)} release L {part};" for part in parts)


def screws(arm, name, numbers):
    return each(fit(arm, f"{name}:#", skill="screw"), numbers)


def fixed(part, name, numbers):
    return f"{fit('L', part)} {screws('R', name, numbers)} release L {part};"


INNER_PARTS = ["Plate Washer:1", "Cushion Spring:1", "Hub Flange:1", "Cushion Spring:2"]
INNER_PARTS += [*(f"Big spring:{n}" for n in "1234"), "Plate Washer:2", "Spring Hub:2"]
INNER_PARTS += [f"{BOLT}:{n}" for n in "1234"]
OUTER_PARTS = ["Ring Plate:1", "Ring Plate:2", "Pressure Ring:1", "Splined Hub:1", "Diaphragm Spring:1"]
INNER_SKILLS = f"""{relay(INNER_PARTS)} {screws("R", NUT, "1")} release L {BOLT}:4; {screws("R", NUT, "234")}"""
OUTER_SKILLS = f"""{relay(["Friction Facing:1", INNER, *OUTER_PARTS])} release L Diaphragm Spring:1;
    {alone("End Piece:1")} {screws("L", "M5 Allen Bolt", "123456")}"""
SKILLS = {
    "7.10": ("switch", f"{relay(['Baton:1', 'Pin:1'])} release R Pin:1;"),
    "7.11": (
        "perfume_bottle",
        f"""grasp L Spring:1; grasp R Straw:1; screw L Spring:1; screw L Spring:1;
        {screws("L", "Top", "1")} {screws("L", "Brace", "1")}""",
    ),
    "7.12 and 7.13": ("clutch", INNER_SKILLS + OUTER_SKILLS),
    "section 7.2.4": ("block_world", alone(*"CBDEGHI", *"IHGEDC", *"GDHECI")),
    "7.14 to 7.16": (
        "belt_drive",
        f"""{fixed(PLATE_1, "SCB4-10", "34")} {fixed(PLATE_2, "SCB4-10", "12")} {fixed(MOTOR, "SCB3-10", "123456")}
        {alone(PULLEY)} {fixed(BEARING, "SCB4-10", "5678")} {screws("L", "MSSFS3-6", "1")}
        grasp L MBGA30-2:1; grasp R {IDLER}; insert L MBGA30-2:1; release L MBGA30-2:1;
        {alone("CLBUS6-9-9_5:1", "SPWF6:2")} insert R {IDLER}; {alone("SPWF6:1")} {screws("L", "SLBNR6", "1")}
        release R {IDLER}; grasp L {WHEEL}; grasp R {AXLE}; insert L {WHEEL}; release L {WHEEL};
        {alone("CLBPS10-17-4:1")} insert R {AXLE}; {alone("EDCS10:1")} {screws("L", "SCB4-10", "9")} release R {AXLE};
        operator - MBT4-400:1; grasp L SLBNR6:1; grasp R {IDLER}; unscrew L SLBNR6:1; release L SLBNR6:1;
        shift R {IDLER}; {screws("L", "SLBNR6", "1")} release R {IDLER}; {screws("L", "M4x10p3", "21")}""",
    ),
}


def holder_first(moved, held):
    why = "the part that is held is grasped first, so that the other arm finds it in place"
    return why, f"grasp L {moved}; grasp R {held};", f"grasp R {held}; grasp L {moved};"


# In all of them, the release that ends a screw is a skill of its own here, with its own conditions.
SKILL_DIFFERENCES = {
    "7.11": [
        holder_first("Spring:1", "Straw:1"),
        (
            "the figure lets go of the straw unsaid",
            "screw L Spring:1; screw",
            "screw L Spring:1; release R Straw:1; screw",
        ),
    ],
    "7.12 and 7.13": [
        (
            "the figure's arms do not alternate over the bolts as its text says, which they do here",
            f"{screws('R', NUT, '1')} release L {BOLT}:4; {screws('R', NUT, '234')}",
            f"{screws('L', NUT, '1')} release R {BOLT}:4; {screws('L', NUT, '234')}",
        ),
        (
            "nothing is held while the inner assembly is fetched from its nest, so the arms swap from there on",
            f"{relay(['Friction Facing:1', INNER, *OUTER_PARTS])} release L Diaphragm Spring:1;",
            f"{alone('Friction Facing:1')} {relay([INNER, *OUTER_PARTS])} release R Diaphragm Spring:1;",
        ),
        (
            "a part is held through the screws that fix it, as figure 7.14 does with its plates",
            f"{alone('End Piece:1')} {screws('L', 'M5 Allen Bolt', '123456')}",
            fixed("End Piece:1", "M5 Allen Bolt", "123456"),
        ),
    ],
    "section 7.2.4": [(f"the towers on G and on B: {SIBLINGS}", alone(*"GDHE"), alone(*"GHED"))],
    "7.14 to 7.16": [
        holder_first("MBGA30-2:1", IDLER),
        holder_first(WHEEL, AXLE),
        holder_first("SLBNR6:1", IDLER),
        (f"the two clamping screws: {SIBLINGS}", screws("L", "M4x10p3", "21"), screws("L", "M4x10p3", "12")),
    ],
}


@cache
def example(name):
    return read_assembly(ROOT / "examples" / name)


@cache
def steps_of(name, can_hold=True):
    assembly = example(name)
    script = follow_actions(assembly, action_plan(assembly), product_of(assembly), can_hold, silent)
    assert script.notes == []
    return script.steps


def edited(figure, differences):
    figure, *texts = (
        re.sub(r"\s*;\s*", ";", text.strip()) for text in (figure, *(t for d in differences for t in d[1:]))
    )
    for old, new in zip(texts[::2], texts[1::2], strict=True):
        assert figure.count(old) == 1, old
        figure = figure.replace(old, new)
    return figure.split(";")[:-1]


@pytest.mark.parametrize("figure", ACTIONS)
def test_the_actions_are_those_of_the_figure(figure):
    name, level, text = ACTIONS[figure]
    found = [
        f"{made.parent}>{made.child} {action.snapshot}{'U' * action.undo}{'P' * made.presatisfied}{'S' * made.is_screw}"
        for action in action_plan(example(name)).flattened()[level].actions
        for made in [action.connection]
    ]
    assert found == edited(text, ACTION_DIFFERENCES.get(figure, ()))
    assert name != "belt_drive" or len(found) == 46


@pytest.mark.slow
@pytest.mark.parametrize("figure", SKILLS)
def test_the_skills_are_those_of_the_figure(figure):
    name, text = SKILLS[figure]
    found, last = [], {}
    for order in assign_arms(steps_of(name)):
        if (order.kind, last.get(order.arm)) != ("release", "screw"):
            part = INNER if len(order.unit) > 10 else order.unit[0]
            found.append(f"{order.kind} {'-' if order.arm is None else 'LR'[order.arm]} {part}")
        last[order.arm] = order.kind
    assert found == edited(text, SKILL_DIFFERENCES.get(figure, ()))


@pytest.mark.parametrize("name", ["switch", "perfume_bottle", "block_world"])
def test_one_arm_lets_go_of_each_part_before_it_takes_the_next(name):
    kinds = [order.kind for order in assign_arms(steps_of(name, can_hold=False), arms=1)]
    assert [kind for kind in kinds if kind in ("grasp", "release")] == ["grasp", "release"] * kinds.count("grasp")


def test_mates_in_an_order_that_would_collide_are_reordered(tmp_path):
    cap = block((-20, -20, 20), (20, 20, 60)) - rod(8, 19, 55)
    assembly = assembly_of(peg_in_block() | {"cap": cap}, grounded=("block",))
    mates = (lock("block", "cap", (0, 0, 20)), lock("block", "peg", (0, 0, 5)))
    assembly = replace(assembly, mates=mates)
    assert [action.connection.child for action in action_plan(assembly).actions] == ["cap", "peg"]
    plan = make_plan(assembly)
    assert [insertion.moves for insertion in plan.insertions] == [("block",), ("peg",), ("cap",)]
    assert "'peg' would hit 'cap'" in plan.notes[0]
    assert_sound(save_plan(plan, tmp_path))
