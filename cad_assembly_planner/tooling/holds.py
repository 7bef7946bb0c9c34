"""Finds what the plan takes to hold each part: a joint, or a fixture that it assumes."""

from collections.abc import Iterable
from functools import lru_cache

from cad_assembly_planner.joints.kinds import holds
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.joint import Pair
from cad_assembly_planner.model.plan import Plan

KEEPING_KINDS = ("held_in", "gap")  # the assumptions that say that something unseen keeps a part in place


def kept_parts(statements: Iterable[Assumption]) -> set[str]:
    return {name for each in statements if each.kind in KEEPING_KINDS for name in each.parts}


def glued_parts(plan: Plan) -> tuple[str, ...]:
    """Returns the parts that the plan assumes to be glued or held in, since nothing in the model keeps them."""
    kept = kept_parts(plan.assumptions)
    known = kept | kept_parts(plan.assembly.declared)
    kept |= {joint.parts[0] for joint in plan.joints if joint.is_assumed and not joint.pair & known}
    return tuple(name for name in plan.assembly.parts if name in kept)


@lru_cache(maxsize=2)
def fastened_pairs(plan: Plan) -> set[Pair]:
    """Returns the pairs that stay together once they are joined."""
    kept = kept_parts((*plan.assumptions, *plan.assembly.declared))
    return {joint.pair for joint in plan.joints if holds(joint) or joint.pair & kept}


def fixed_parts(plan: Plan) -> set[str]:
    """Returns the parts that the plan takes to stand in a fixture that holds them."""
    stated = (*plan.assumptions, *plan.assembly.declared)
    bases = {name for subassembly in plan.assembly.subassemblies for name in subassembly.grounded}
    return bases.union(*(each.parts for each in stated if each.kind == "fixture")).intersection(plan.assembly.parts)
