"""A design review: what makes a product hard to assemble, and what change would help."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from assembly_base.parallel import parallel_map
from assembly_report.instructions.sight import Sight
from assembly_report.instructions.steps import SAME_WAY_COSINE, insertion_ups
from assembly_report.instructions.views import directions
from cad_assembly_planner.joints.kinds import KINDS
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.reason import Obstacle, obstacle_of
from cad_assembly_planner.sequencing.rules import robot_limits
from cad_assembly_planner.tooling.holds import glued_parts

# What each obstacle to the robots means, and the remedy.
OPERATOR_REMEDIES = {
    Obstacle.FLEXIBLE: ("It is flexible", "Use a rigid part, or one that comes mounted on a rigid carrier."),
    Obstacle.WEIGHT: ("It is too heavy for the arms", "Check its density, make it lighter, or use a stronger arm."),
    Obstacle.GRASP: (
        "The gripper has no room to hold it",
        "Give it two opposite faces that stay clear of its neighbours when it is seated.",
    ),
    Obstacle.FROM_BELOW: ("It goes in from below", "Let it go in from the same side as the other parts."),
    Obstacle.UNDERCUT: (
        "It must be forced past other parts",
        "Make the undercut smaller, or correct the overlap in the model.",
    ),
    Obstacle.KIT: (
        "No arm can pick it from the kit",
        "Give it a side to lie on that leaves its grasp free, or enlarge the kit areas.",
    ),
    Obstacle.REQUEST: ("The process file gives it to the operator", "Remove it from 'by_hand' to let the robots try."),
    Obstacle.MISSING_PART: ("The model lacks what holds it", "Add the missing pin, screws or nut to the model."),
    Obstacle.HOLD: ("It must be held along with other parts", "Give each part a ledge or a pin that carries it."),
    Obstacle.REACH: (
        "No arm can bring it to its seat",
        "Leave more room around its path, or move the workpiece nearer to an arm.",
    ),
    Obstacle.JOINT: ("Its joint takes a tool that the robots lack", "Choose a joint that they can make."),
}
JOINT_REMEDIES = {
    "press": ("It takes a press", "Give it a sliding fit with a retainer, or have it arrive pressed in."),
    "snap": ("Its snap fit is too stiff for the arms", "Make the hook longer or thinner, or its undercut smaller."),
    "thread": ("It needs more torque than the robots give", "Use more and smaller screws, or a stronger screwdriver."),
    "retaining_ring": (
        "It takes circlip pliers",
        "Hold the part with a shoulder and a screw, or have it arrive fitted.",
    ),
    "heat_set": ("It is melted in", "Use a trapped nut or a self-tapping screw, or have it arrive fitted."),
    "adhesive": ("It is glued", "Hold it with a screw or a clip, and put that in the model."),
}
LEAST_SEAT_POINTS, SEAT_POINTS = 8, 40
BLIND_SHARE = 0.05  # of a seat; if no view from above the table shows more, the insertion is blind


@dataclass(frozen=True)
class Finding:
    topic: str
    parts: tuple[str, ...]
    problem: str
    remedy: str


def design_review(plan: Plan) -> list[Finding]:
    findings = (*_operator_steps(plan), *_supports(plan), *_turns(plan), _blind_insertions(plan))
    return [finding for finding in findings if finding.parts]


def _operator_steps(plan: Plan) -> Iterator[Finding]:
    found: dict[tuple[str, str], list[str]] = {}
    for insertion in (each for each in plan.insertions if each.by_hand):
        made = (
            j for j in plan.joints if not j.pair.isdisjoint(insertion.moves) and not j.pair.isdisjoint(insertion.onto)
        )
        limits = robot_limits(plan.robots.cell) if plan.robots else None
        kind = next((j.made_as for j in made if KINDS[j.made_as].manual_reason(j, limits)), "")
        problem, remedy = JOINT_REMEDIES.get(kind) or OPERATOR_REMEDIES[obstacle_of(insertion.by_hand)]
        found.setdefault((problem, remedy), []).extend(insertion.moves)
    for (problem, remedy), parts in found.items():
        yield Finding("Needs a person", tuple(dict.fromkeys(parts)), f"{problem}.", remedy)


def _supports(plan: Plan) -> Iterator[Finding]:
    def assumed(kind: str) -> tuple[str, ...]:
        facts = (*plan.assumptions, *plan.assembly.declared)
        return tuple(dict.fromkeys(name for each in facts if each.kind == kind for name in each.parts))

    remedy = "Give it a flat foot, or a pin or ledge on an earlier part that carries it."
    yield Finding("Needs a fixture", assumed("fixture"), "It would tip or fall until later parts are on.", remedy)
    remedy = "Hold it with a screw, a clip or a press fit, and put that in the model."
    glued = tuple(dict.fromkeys((*glued_parts(plan), *assumed("held_in"))))
    yield Finding("Needs glue or a clamp", glued, "Nothing in the model keeps it in place.", remedy)
    held = tuple(dict.fromkeys(name for insertion in plan.insertions for name in insertion.held))
    remedy = "Shape it so that it stays in place by itself, and one arm will do."
    yield Finding("Needs a second hand", held, "It must be held while another part goes in.", remedy)


def _turns(plan: Plan) -> Iterator[Finding]:
    """Names the parts on the side of each turn that has fewer, since those are the cheaper ones to redesign."""
    last = set(plan.insertions[-1].onto) | set(plan.insertions[-1].moves) if plan.insertions else set()
    first = next((each.moves[0] for each in plan.insertions if not each.onto and each.moves[0] in last), None)
    own = [pair for pair in zip(plan.insertions, insertion_ups(plan), strict=True) if first in pair[0].onto]
    if own:
        ups = np.array([up for _, up in own])
        usual = ups[(ups @ ups.T > SAME_WAY_COSINE).sum(axis=1).argmax()]
        parts = tuple(name for each, up in own if up @ usual <= SAME_WAY_COSINE for name in each.moves)
        problem = "The product lies another way up for it than for most parts."
        yield Finding("Needs a turn-over", parts, problem, "Let it go in from the same side as the other parts.")


def _blind_insertions(plan: Plan) -> Finding:
    sight, ups = Sight(plan.assembly), list(insertion_ups(plan))

    def blind_parts(index: int) -> tuple[str, ...]:
        insertion, up, views = plan.insertions[index], ups[index], directions(ups[index])
        points = sight.seat(insertion.moves, insertion.onto).points[:SEAT_POINTS]
        if len(points) < LEAST_SEAT_POINTS:
            return ()
        seen = sight.is_seen(points, np.vstack([up, views[views @ up > 0][::3]]), insertion.onto)
        return insertion.moves if seen.mean(axis=1).max() < BLIND_SHARE else ()

    blind = [name for parts in parallel_map(blind_parts, range(len(ups))) for name in parts]
    remedy = "Add a chamfer or a guide that leads it in, or open a window onto its seat."
    return Finding("Blind insertion", tuple(blind), "Its seat cannot be seen from above the table.", remedy)
