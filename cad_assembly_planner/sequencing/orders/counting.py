"""Counts and lists assembly orders by searching over the sets of parts in place, which are far fewer than orders."""

import math
from collections.abc import Generator, Iterator
from typing import Protocol

from assembly_base.errors import Error
from assembly_base.progress import Progress, silent
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import UP, InsertionPath
from cad_assembly_planner.sequencing.backtracking import BacktrackingSequencer
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.disassembly.rising_moves import LEVEL_SINE
from cad_assembly_planner.sequencing.disassembly.separation import Separation
from cad_assembly_planner.sequencing.stability.supports import State

MAX_STATES = 300_000


class Orders(Protocol):
    units: list[Unit]

    def removable_units(self, present: State) -> Iterator[Unit]:
        """Yields the units of `present` that could have been fitted last."""

    def independent(self, present: State) -> list[State]:
        """Splits `present` into groups whose orders can be interleaved freely."""

    def after(self, present: State) -> State:
        """Returns a set of units that must all follow all the other units. It may be empty."""


class FreeOrders:
    """The orders in which each unit comes from any side but below, and every partial assembly rests on the table."""

    def __init__(self, sequencer: BacktrackingSequencer) -> None:
        self.sequencer, self.product, self.units = sequencer, sequencer.product, sequencer.product.units

    def removable_units(self, present: State) -> Iterator[Unit]:
        for unit in reversed(self.units):
            if unit in present and self.sequencer.is_supported(rest := present - {unit}) and self.path(unit, rest):
                yield unit

    def path(self, unit: Unit, onto: State) -> InsertionPath | None:
        path_finder, up, others = self.product.path_finder, self.sequencer.up, {n for u in onto for n in u}
        paths = (path for path in path_finder.paths(unit, others) if path.direction @ up > -LEVEL_SINE)
        return (
            next((path for path in paths if path_finder.is_free(unit, others, path)), None)
            if onto
            else InsertionPath(up)
        )

    def independent(self, present: State) -> list[State]:
        return [present]

    def after(self, present: State) -> State:
        return frozenset()


def free_orders(product: Product, progress: Progress = silent) -> FreeOrders:
    """Returns the feasible orders of the upright assembly. A subassembly counts as one unit."""
    return FreeOrders(BacktrackingSequencer(Separation(product, progress).run(), UP, is_taught=True))


def count_orders(orders: Orders, progress: Progress = silent) -> int:
    """Counts the feasible orders by dynamic programming over the sets S of units in place.

        N({}) = 1,   N(S) = sum of N(S - {u}) over the units u that can be fitted last

    Independent groups G give N(S) = |S|! * product of N(G) / |G|!. If a subset L must follow all the rest, N(S) = N(L)
    * N(S - L).
    """

    def count(present: State) -> Generator[State, int, int]:
        """Yields the states whose counts it needs. Recursion would overflow Python's stack on a large product."""
        total = 0
        if len(groups := orders.independent(present)) > 1:
            total = math.factorial(len(present))
            for group in groups:
                total = total // math.factorial(len(group)) * (yield group)
        elif late := orders.after(present):
            total = (yield late) * (yield present - late)
        else:
            for unit in orders.removable_units(present):
                total += yield present - {unit}
        return total

    whole = frozenset(orders.units)
    known: dict[State, int] = {frozenset(): 1}
    stack, answer = [(whole, count(whole))], None
    while stack:
        try:
            wanted = next(stack[-1][1]) if answer is None else stack[-1][1].send(answer)
        except StopIteration as stop:
            answer = known[stack.pop()[0]] = stop.value
            continue
        if (answer := known.get(wanted)) is None:
            progress("Counting orders", len(known), MAX_STATES)
            stack.append((wanted, count(wanted)))
        if len(known) > MAX_STATES:
            raise Error(
                f"the orders pass through over {MAX_STATES} stages, too many to count. List some, or use --top-down."
            )
    return known[whole]


def list_orders(orders: Orders, progress: Progress = silent) -> Iterator[list[Unit]]:
    """Yields the feasible orders lazily."""
    whole = frozenset(orders.units)
    dead: set[State] = set()
    stack, taken, found = [(whole, orders.removable_units(whole), 0)], list[Unit](), 0
    while stack:
        present, options, found_before = stack[-1]
        progress("Listing orders", len(taken), len(whole))
        if not present:
            found += 1
            yield taken[::-1]
        if (unit := next((unit for unit in options if present - {unit} not in dead), None)) is None:
            dead.update([present] if found == found_before else [])
            del stack[-1], taken[-1:]
        else:
            taken.append(unit)
            stack.append((present - {unit}, orders.removable_units(present - {unit}), found))
