"""Counting and listing orders over the sets of parts in place, without the tree of all orders."""

import math
from collections.abc import Generator, Iterator
from typing import Protocol

from assembly_base.errors import Error
from assembly_base.progress import Progress, silent
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import UP, InsertionPath
from cad_assembly_planner.sequencing.backtracking import LEVEL_SINE, BacktrackingSequencer
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.disassembly.separation import Separation
from cad_assembly_planner.sequencing.stability.supports import State

MAX_STATES = 300_000


class Orders(Protocol):
    units: list[Unit]

    def last_ones(self, present: State) -> Iterator[Unit]:
        """The units that can have been fitted last."""

    def independent(self, present: State) -> list[State]:
        """Groups whose orders interleave freely."""

    def after(self, present: State) -> State:
        """Units that all come after all the others, or none."""


class FreeOrders:
    """Each unit comes from any side but below, and every stage rests on the table."""

    def __init__(self, sequencer: BacktrackingSequencer) -> None:
        self.sequencer, self.product, self.units = sequencer, sequencer.product, sequencer.product.units

    def last_ones(self, present: State) -> Iterator[Unit]:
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
    """With the assembly upright. A subassembly counts as one unit."""
    return FreeOrders(BacktrackingSequencer(Separation(product, progress).run(), UP, [], is_taught=True))


def count_orders(orders: Orders, progress: Progress = silent) -> int:
    def count(present: State) -> Generator[State, int, int]:
        """Yields the states whose counts it needs, which keeps a deep stack of parts off Python's own."""
        total = 0
        if len(groups := orders.independent(present)) > 1:
            total = math.factorial(len(present))
            for group in groups:
                total = total // math.factorial(len(group)) * (yield group)
        elif late := orders.after(present):
            total = (yield late) * (yield present - late)
        else:
            for unit in orders.last_ones(present):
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
    """One at a time, as they are asked for."""
    whole = frozenset(orders.units)
    dead: set[State] = set()
    stack, taken, found = [(whole, orders.last_ones(whole), 0)], list[Unit](), 0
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
            stack.append((present - {unit}, orders.last_ones(present - {unit}), found))
