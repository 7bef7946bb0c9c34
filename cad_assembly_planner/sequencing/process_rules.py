"""Carries the process file's rules over to the analysed assembly, whose units and left-out parts are now known."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from assembly_base.errors import listed
from assembly_base.graphs import groups_of
from cad_assembly_planner.model.assembly import Assembly, Unit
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
    for rule in filter(None, (process.base, process.grounded, *process.subassemblies)):
        is_flexible = [assembly.parts[name].deformable for name in _kept(rule, assembly)]
        if all(is_flexible) if rule is process.base else any(is_flexible):
            raise unmet(rule, "it names a flexible part, and those are only ever fitted to the product itself")
    grounded = _kept(process.grounded, assembly) if process.grounded else assembly.grounded
    order = _full_order(process.order, assembly) if process.order else assembly.order
    _require_first(assembly, grounded, order)
    _require_no_circle(assembly, grounded)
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
    shared = set(order).intersection(assembly.order)
    if [name for name in order if name in shared] != [name for name in assembly.order if name in shared]:
        raise rule.error("--order or the assembly file gives another order. Drop one of the two.")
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


def _require_no_circle(assembly: Assembly, grounded: tuple[str, ...]) -> None:
    """The entries under `before` must agree with each other, with the order, and with what is there at the start."""
    process, unit_of = assembly.process, {name: unit for unit in assembly.units for name in unit}
    start = process.grounded or process.base
    first = {unit_of[name] for name in grounded or (_kept(start, assembly) if start else ())}
    # A node between each two groups keeps the number of edges linear.
    graph = TopologicalSorter[Unit | tuple[Rule, int]]()
    for rule in filter(None, (*process.before, process.order)):
        groups, seen = list[set[Unit]](), set[Unit]()
        for group in rule.groups:
            own = {unit_of[name] for name in group if name in unit_of} - seen
            if not own and rule is not process.order:
                raise unmet(rule, f"{listed(group[:3])} would come before itself, or the unit that it arrives in")
            groups, seen = groups + [own] * bool(own), seen | own
        for index, (earlier, later) in enumerate(pairwise(groups)):
            if start and (grounded or len(first) == 1) and later & first and earlier - first:
                raise unmet(rule, f"{start.place} has the product start with {min(later & first)[0]!r}")
            graph.add((rule, index), *sorted(earlier))
            for unit in sorted(later):
                graph.add(unit, (rule, index))
    try:
        graph.prepare()
    except CycleError as error:
        rules = list(dict.fromkeys(node[0] for node in error.args[1] if isinstance(node[0], Rule)))
        raise unmet(rules[0], f"{rules[-1].place} leads to the opposite order") from None


def _require_joined(rule: Rule, assembly: Assembly, joints: Mapping[Pair, Joint]) -> None:
    units = [unit for unit in assembly.units if not set(unit).isdisjoint(rule.parts)]
    unit_of = {name: unit for unit in units for name in unit}
    links = ((unit_of[a], unit_of[b]) for a, b in (j.parts for j in joints.values() if unit_of.keys() >= j.pair))
    if len(pieces := groups_of(units, links)) > 1:
        raise unmet(rule, f"{listed(min(pieces, key=len)[0][:1])} touches none of its other parts")
