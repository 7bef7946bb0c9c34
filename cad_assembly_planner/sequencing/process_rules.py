"""Carries the process file's rules over to the analysed assembly, whose units and left-out parts are now known."""

from collections.abc import Mapping
from dataclasses import replace

from assembly_base.errors import listed
from assembly_base.graphs import groups_of
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.errors import unmet
from cad_assembly_planner.model.joint import Joint, Pair
from cad_assembly_planner.model.process import Rule


def with_process(assembly: Assembly, joints: Mapping[Pair, Joint]) -> Assembly:
    """Returns the assembly with the file's grounded parts and order. What a declared joint explains is no assumption.

    Raises `NoPlanError` for an entry that contradicts the product or another entry.
    """
    process = assembly.process
    for rule in (*process.order_rules, *process.by_hand):
        gone = [group for group in rule.groups if assembly.parts.keys().isdisjoint(group)]
        if gone and rule is not process.order:
            raise unmet(rule, f"{listed(gone[0])} is left out of the product")
    for rule in filter(None, (process.base, process.grounded)):
        if all(assembly.parts[name].deformable for name in _kept(rule, assembly)):
            raise unmet(rule, "a flexible part cannot be built on")
    grounded = _kept(process.grounded, assembly) if process.grounded else assembly.grounded
    order = assembly.order or (_full_order(process.order, assembly) if process.order else ())
    _require_first(assembly, grounded, order)
    for rule in process.subassemblies:
        _require_joined(rule, assembly, joints)
    overlapping = {frozenset(each.parts) for each in assembly.assumptions if each.kind == "interference"}
    explained = [j for j in joints.values() if j.source == "declared" and (j.pair in overlapping or j.kind == "snap")]
    facts = (Assumption("interference", joint.parts) for joint in explained)
    declared = tuple(dict.fromkeys((*assembly.declared, *facts)))
    return replace(assembly, grounded=grounded, order=order, declared=declared)


def _kept(rule: Rule, assembly: Assembly) -> tuple[str, ...]:
    return tuple(name for name in rule.parts if name in assembly.parts)


def _full_order(rule: Rule, assembly: Assembly) -> tuple[str, ...]:
    order = _kept(rule, assembly)
    rigid = (unit for unit in assembly.units if not assembly.parts[unit[0]].deformable)
    if missing := [unit[0] for unit in rigid if set(unit).isdisjoint(order)]:
        raise rule.error(f"the order leaves out {listed(missing)}. Name every part, or use 'before'.")
    return order


def _require_first(assembly: Assembly, grounded: tuple[str, ...], order: tuple[str, ...]) -> None:
    """The base, the grounded parts and the start of the order must agree."""
    process, unit_of = assembly.process, {name: unit for unit in assembly.units for name in unit}
    if process.base and grounded and set(process.base.parts).isdisjoint(grounded):
        raise unmet(process.base, f"{listed(grounded)} is grounded, and so is the base")
    if process.base and order and not grounded and set(process.base.parts).isdisjoint(unit_of.get(order[0], ())):
        raise unmet(process.base, f"the order starts with {order[0]!r}")
    first = list(dict.fromkeys(unit_of[name] for name in order if name in unit_of))
    standing = {unit_of[name] for name in grounded}
    if process.order and standing and set(first[: len(standing)]) != standing:
        raise unmet(process.order, f"{listed(grounded)} is grounded, and so comes first")


def _require_joined(rule: Rule, assembly: Assembly, joints: Mapping[Pair, Joint]) -> None:
    units = [unit for unit in assembly.units if not set(unit).isdisjoint(rule.parts)]
    unit_of = {name: unit for unit in units for name in unit}
    links = ((unit_of[a], unit_of[b]) for a, b in (j.parts for j in joints.values() if unit_of.keys() >= j.pair))
    if len(pieces := groups_of(units, links)) > 1:
        raise unmet(rule, f"{listed(min(pieces, key=len)[0][:1])} touches none of its other parts")
