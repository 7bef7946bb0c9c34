"""An order that a user gives."""

from collections.abc import Sequence

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.orders.counting import FreeOrders
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import Sequencer
from cad_assembly_planner.step import Way
from etasl_py_controller.errors import InputError, unknown_name


def taught_units(order: Sequence[str], assembly: Assembly, product: Product) -> list[Unit]:
    """Any part of a preassembled group stands for the group. Deformable parts come last whatever their place."""
    for name in order:
        if name not in assembly.parts:
            raise InputError(f"the order: {unknown_name('part', name, assembly.parts)}")
        if order.count(name) > 1:
            raise InputError(f"the order names {name!r} twice. Name each part once.")
    units = list(dict.fromkeys(product.unit_of[name] for name in order if name in product.unit_of))
    if missing := [unit[0] for unit in product.units if unit not in units]:
        raise InputError(f"the order leaves out {listed(missing)}. Name every part.")
    return units


def refusal(unit: Unit, placed: Sequence[Unit], sequencer: Sequencer) -> str | None:
    """Why a unit cannot be fitted next, if it cannot."""
    product, onto = sequencer.product, frozenset(placed)
    if not sequencer.is_supported(onto | {unit}):
        lacking = sorted(product.neighbours[unit] - onto, key=lambda other: product.bottom(other, sequencer.up))
        return f"{listed(unit)} would hang in the air" + (f" without {listed(names(lacking[:3]))}." if lacking else ".")
    if FreeOrders(sequencer).way(unit, onto) is None:
        others = names(placed)
        blockers = list(product.freedom.blockers(unit, others, Way(sequencer.up)))
        blockers = blockers or [name for other in placed if other in product.neighbours[unit] for name in other]
        return f"{listed(unit)} has no way in past {listed(blockers)}."
    return None


def infeasible_step(order: Sequence[Unit], sequencer: Sequencer) -> NoPlanError | None:
    for number, unit in enumerate(order):
        if reason := refusal(unit, order[:number], sequencer):
            return NoPlanError(f"step {number + 1} of the given order fails: {reason} Change the order.", unit)
    return None
