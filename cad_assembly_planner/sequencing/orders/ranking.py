"""Finds the assembly order with the lowest cost, for a cost that the user names."""

from collections.abc import Callable, Sequence

import numpy as np

from assembly_base.errors import InputError, unknown_name
from assembly_base.progress import Progress, silent
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.orders.counting import Orders
from cad_assembly_planner.sequencing.stability.supports import State

COSTS = {
    "time": "metres from each seat to the next",
    "tools": "tool changes",
    "stability": "mean place in the order, weighted by mass",
}
SEARCH_EFFORT = 40_000  # the number of states kept at each depth, times the number of units

Cost = Callable[[Unit, int, Unit | None], float]  # takes a unit, its index in the order, and the next unit


def cost_named(name: str, product: Product) -> Cost:
    if name not in COSTS:
        raise InputError(unknown_name("cost", name, COSTS))
    solids, path_finder = product.solids, product.path_finder
    masses = {unit: sum(solids[part].part.mass for part in unit) for unit in product.units}
    total = sum(masses.values())

    def tool(unit: Unit) -> str:
        """Returns the user's tool label, or else "driver" for a screw or nut and "gripper" for any other part."""
        own = solids[unit[0]]
        turns = any(
            solids[other].mesh.volume > own.mesh.volume for other in path_finder.threads[own.name] if other in solids
        )
        return own.part.tool or ("driver" if turns else "gripper")

    def cost(unit: Unit, place: int, following: Unit | None) -> float:
        if name == "stability":
            return (place + 1) * masses[unit] / total
        if following is None:
            return 0.0
        if name == "tools":
            return float(tool(unit) != tool(following))
        return float(np.linalg.norm(solids[unit[0]].centroid - solids[following[0]].centroid))

    return cost


def order_cost(order: Sequence[Unit], cost: Cost) -> float:
    return sum(map(cost, order, range(len(order)), [*order[1:], None]))


def best_order(orders: Orders, cost: Cost, progress: Progress = silent) -> tuple[list[Unit], bool] | None:
    """Returns the cheapest order that a beam search finds, and whether it is proven optimal.

    It is optimal unless some depth had more states than the beam keeps.
    """
    size, is_exact = len(orders.units), True
    width = max(SEARCH_EFFORT // size // max(size // 20, 1), 2)
    level: dict[tuple[State, Unit | None], tuple[float, list[Unit]]] = {(frozenset(orders.units), None): (0.0, [])}
    for place in reversed(range(size)):
        deeper: dict[tuple[State, Unit | None], tuple[float, list[Unit]]] = {}
        removable_units: dict[State, list[Unit]] = {}
        for (present, following), (spent, tail) in level.items():
            progress("Ranking orders", size - place, size)
            if present not in removable_units:
                removable_units[present] = list(orders.removable_units(present))
            for unit in removable_units[present]:
                key, total = (present - {unit}, unit), spent + cost(unit, place, following)
                if key not in deeper or total < deeper[key][0] - 1e-12:
                    deeper[key] = (total, [unit, *tail])
        is_exact &= len(deeper) <= width
        level = dict(sorted(deeper.items(), key=lambda item: item[1][0])[:width])
    return next(((tail, is_exact) for _, tail in level.values()), None)
