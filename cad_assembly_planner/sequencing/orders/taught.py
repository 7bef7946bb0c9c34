"""Checks an assembly order that the user gives."""

from collections.abc import Sequence

from assembly_base.errors import InputError, listed, unknown_name
from cad_assembly_planner.model.assembly import Assembly, Unit, names
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.step import InsertionPath
from cad_assembly_planner.sequencing.backtracking import BacktrackingSequencer
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.orders.counting import FreeOrders


def taught_units(order: Sequence[str], assembly: Assembly, product: Product) -> list[Unit]:
    """Converts part names to units.

    Any part of a preassembled group stands for the group. Deformable parts are skipped, since they are added later.
    """
    for name in order:
        if name not in assembly.parts:
            raise InputError(f"the order: {unknown_name('part', name, assembly.parts)}")
        if order.count(name) > 1:
            raise InputError(f"the order names {name!r} twice. Name each part once.")
    units = list(dict.fromkeys(product.unit_of[name] for name in order if name in product.unit_of))
    if missing := [unit[0] for unit in product.units if unit not in units]:
        raise InputError(f"the order leaves out {listed(missing)}. Name every part.")
    return units


def refusal(unit: Unit, placed: Sequence[Unit], sequencer: BacktrackingSequencer) -> str | None:
    """Returns the reason why a unit cannot be fitted next, or None if it can."""
    product, onto = sequencer.product, frozenset(placed)
    if not sequencer.is_supported(onto | {unit}):
        lacking = sorted(product.neighbours[unit] - onto, key=lambda other: product.bottom(other, sequencer.up))
        return f"{listed(unit)} would hang in the air" + (f" without {listed(names(lacking[:3]))}." if lacking else ".")
    if FreeOrders(sequencer).path(unit, onto) is None:
        others = names(placed)
        blockers = list(product.path_finder.blockers(unit, others, InsertionPath(sequencer.up)))
        blockers = blockers or [name for other in placed if other in product.neighbours[unit] for name in other]
        return f"{listed(unit)} has no way in past {listed(blockers)}."
    return None


def infeasible_step(order: Sequence[Unit], sequencer: BacktrackingSequencer) -> NoPlanError | None:
    for number, unit in enumerate(order):
        if reason := refusal(unit, order[:number], sequencer):
            return NoPlanError(f"step {number + 1} of the given order fails: {reason} Change the order.", unit)
    return None
