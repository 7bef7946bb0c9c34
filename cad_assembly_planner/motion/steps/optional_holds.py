"""Adds holds that a sequence can do without. The step planner drops each for which the other arm finds no room."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, takewhile

from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import Step
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder
from cad_assembly_planner.sequencing.disassembly.product import Product

LOCATING_SCREWS = 2


def with_nuts_held(steps: Sequence[Step], path_finder: PathFinder) -> list[Step]:
    """Returns the steps with a hold on each nut that a screw is turned into, since that nut would spin."""
    fasteners, found = path_finder.layout.fasteners, []
    loose = {step.moves[0] for step in steps if step.kind == "fit" and len(step.moves) == 1}
    nuts = {name for name in loose if name in fasteners and fasteners[name].kind == "nut"}
    for step in steps:
        partners = (other for name in step.moves for other in path_finder.threads.get(name, ()) if other in step.onto)
        nut = next(filter(nuts.__contains__, partners), None)
        is_wanted = step.kind == "fit" and step.path.is_threaded and not (step.held or step.by_hand or step.source)
        found.append(replace(step, held=(nut,), bears_load=True) if nut and is_wanted else step)
    return found


def with_unlocated_parts_held(steps: Sequence[Step], product: Product, but: Collection[Unit] = ()) -> list[Step]:
    """Returns the steps with a hold on each part that only rests on the stage, until its first two screws are in.

    One screw would let it swivel. The hold also spans the washers that go on in between. The units in `but` get none.
    """
    found = list(steps)
    for index, placing in enumerate(steps):
        if placing.grip in but or not _is_unlocated(placing, product):
            continue
        run = list(takewhile(partial(_leads_to_clamping, placing, product), steps[index + 1 :]))
        screws = [number for number, step in enumerate(run, index + 1) if _clamps(step, placing, product)]
        for number in range(index + 1, screws[:LOCATING_SCREWS][-1] + 1) if screws else ():
            if _is_free(found[number]):
                found[number] = replace(found[number], held=placing.grip, bears_load=True)
    return found


def _is_unlocated(step: Step, product: Product) -> bool:
    """A washer is left out, since its screw centres it."""
    below = [j for name in step.moves for j in product.joints_of.get(name, ()) if j.other(name) in step.onto]
    is_washer = step.moves[0] in product.layout.fasteners
    return step.kind == "fit" and not is_washer and bool(below) and all(j.made_as == "rest" for j in below)


def _leads_to_clamping(placing: Step, product: Product, step: Step) -> bool:
    """Whether a later step fits a screw or a washer at the same site, with no pause for the operator or the press."""
    is_fastener = step.moves[0] in product.layout.fasteners
    return step.kind == "fit" and step.site is placing.site and is_fastener and not (step.by_hand or step.ram_stroke)


def _clamps(step: Step, placing: Step, product: Product) -> bool:
    threads = (j for name in step.moves for j in product.joints_of.get(name, ()) if j.other(name) in step.onto)
    return any(joint.made_as == "thread" and not set(joint.clamps).isdisjoint(placing.moves) for joint in threads)


def with_stages_held(steps: Sequence[Step], holds: Mapping[str, Unit]) -> list[Step]:
    """Returns the steps with holds against the insertion force. `holds` has the unit to hold for an inserted part."""
    found = []
    for step in steps:
        unit = next((holds[name] for name in step.grip if name in holds), ())
        is_wanted = unit and step.kind == "fit" and step.onto.issuperset(unit) and _is_free(step)
        found.append(replace(step, held=unit, bears_load=True) if is_wanted else step)
    return found


def _is_free(step: Step) -> bool:
    """Whether the other arm has nothing to do in the step, and may stay near."""
    return not (step.held or step.by_hand or step.ram_stroke)


def with_place_and_hold(steps: list[Step]) -> list[Step]:
    """Returns the steps with each part kept in its gripper while the next one is fitted."""
    return steps[:1] + [
        replace(step, held=last.grip)
        if last.site is step.site and last.kind != "turn" and not (step.held or step.by_hand or last.by_hand)
        else step
        for last, step in pairwise(steps)
    ]
