"""Ranks the units on which a product or a subassembly could be built."""

import re
from collections.abc import Sequence

from cad_assembly_planner.analysis.names import words
from cad_assembly_planner.joints.kinds import holds
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.process import parts_of
from cad_assembly_planner.sequencing.rules import LEAST_BASE, StepRules

FRAMES = re.compile(r"housing|frame|base|baseplate|chassis|mount|body|case|gehäuse|rahmen|grundplatte|корпус")
FITTED_LAST = re.compile(r"lid|cover|cap|deckel|\w*motor|engine|stepper|\w*servo|gear|wheel|pulley|knob|drawer|door")
NAME_FACTOR = 3.0
JOINT_BONUS = 0.15  # of its volume, for each unit that it meets
CARRYING_BONUS = 0.4  # for each part that is fastened in it, up to four
CLOSE_SECOND = 0.4  # of the best score


def likely_bases(units: Sequence[Unit], rules: StepRules) -> list[Unit]:
    """Returns one or two units, the better first: large, joined to many others, and named like a housing."""
    product, process = rules.product, rules.process
    if chosen := [unit for unit in units if process.base and not set(process.base.parts).isdisjoint(unit)]:
        return [max(chosen, key=product.volume)]
    largest, members = max(map(product.volume, units)), set(units)
    everything, in_subassemblies = {name for unit in units for name in unit}, parts_of(process.subassemblies)

    def is_suited(unit: Unit) -> tuple[bool, ...]:
        is_in_order = rules.broken_rule(everything.difference(unit), unit) is None
        return is_in_order, not rules.is_standard(unit), product.volume(unit) >= LEAST_BASE * largest

    def score(unit: Unit) -> float:
        own = words(unit[0])
        factor = NAME_FACTOR ** (any(map(FRAMES.fullmatch, own)) - any(map(FITTED_LAST.fullmatch, own)))
        factor /= NAME_FACTOR ** (len(unit) > 1 or unit[0] in in_subassemblies)
        carried = sum(holds(joint) and joint.parts[1] in unit for joint in rules.made(unit, everything))
        factor *= 1 + JOINT_BONUS * len(product.neighbours[unit] & members) + CARRYING_BONUS * min(carried, 4)
        return product.volume(unit) * factor

    best = max(map(is_suited, units))
    first, *others = sorted((unit for unit in units if is_suited(unit) == best), key=lambda unit: -score(unit))
    return [first, *(unit for unit in others[:1] if score(unit) > CLOSE_SECOND * score(first))]
