"""Has a group of screws started one turn short of tight, and only then tightened crosswise."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.step import InsertionPath, PathSegment, Step
from cad_assembly_planner.sequencing.disassembly.product import Product

LEAST_TURNS = 2.5  # of a screw that can be left one turn short and still hold


def screw_groups(steps: Sequence[Step], product: Product) -> Iterator[list[Step]]:
    """Yields each run of robot steps that turn like screws through one part."""
    run: list[tuple[Step, Joint]] = []
    for step in (*steps, None):
        joint = step and _clamping_thread(step, product)
        if run and not (step and joint and step.site is run[0][0].site and _are_fellows(joint, run[0][1], product)):
            yield from [[each for each, _ in run]] * (len(run) > 1)
            run = []
        run += [(step, joint)] if step and joint else []


def tightened_crosswise(steps: Sequence[Step], groups: Collection[Sequence[Step]]) -> list[tuple[Step, Step]]:
    """Returns the steps with those that tighten, each paired with the given step that it comes from.

    The last screw of a group is tightened at once, since all others are started by then.
    """
    starts = {group[0]: group for group in groups}
    grouped = {step for group in groups for step in group}
    found: list[tuple[Step, Step]] = []
    for step in steps:
        found += _with_tightening(starts[step]) if step in starts else [] if step in grouped else [(step, step)]
    return found


def _with_tightening(group: Sequence[Step]) -> list[tuple[Step, Step]]:
    *started, last = group
    found, offsets = [], dict[str, Array]()
    for step in started:
        turn, rest = _split(step.path.segments[0])
        offsets |= {step.moves[0]: turn.at(1)}
        found.append((replace(step, path=InsertionPath(step.path.direction, (rest,)), offsets=dict(offsets)), step))
    found.append((replace(last, offsets=dict(offsets)), last))
    present = last.onto | set(last.moves)
    while started:
        last = started.pop(int(np.argmax([round(_distance(step, last), 5) for step in started])))
        del offsets[last.moves[0]]
        path = InsertionPath(last.path.direction, (_split(last.path.segments[0])[0],))
        onto = present.difference(last.moves)
        found.append(
            (Step(last.moves, last.grip, onto, path, 0.0, last.site, "adjust", None, dict(offsets), last.target), last)
        )
    return found


def _split(thread: PathSegment) -> tuple[PathSegment, PathSegment]:
    """Returns the turn next to the seat, and the rest of the thread."""
    share = 2 * np.pi / thread.angle
    turn, rest = (replace(thread, shift=thread.shift * each, turn=thread.turn * each) for each in (share, 1 - share))
    return turn, rest


def _distance(a: Step, b: Step) -> float:
    return float(np.linalg.norm(a.path.segments[0].centre - b.path.segments[0].centre))


def _clamping_thread(step: Step, product: Product) -> Joint | None:
    """A screw with a free nut is left out, since that nut would have to be held a second time."""
    is_plain = step.kind == "fit" and len(step.moves) == 1 and not (step.by_hand or step.offsets or step.source)
    if not (is_plain and step.path.is_screw_motion and step.path.segments[0].angle > 2 * np.pi * LEAST_TURNS):
        return None
    fasteners = product.layout.fasteners
    for joint in product.joints_of.get(step.moves[0], ()):
        female = joint.parts[1]
        is_free_nut = female in fasteners and fasteners[female].kind == "nut" and female not in joint.trapped
        if joint.made_as == "thread" and female in step.onto and joint.clamps and not is_free_nut:
            return joint
    return None


def _are_fellows(a: Joint, b: Joint, product: Product) -> bool:
    return a.size == b.size and bool(set(a.clamps).intersection(b.clamps).difference(product.layout.fasteners))
