"""cad-assembly sequences"""

import sys
from argparse import Namespace
from collections.abc import Sequence
from itertools import islice

from assembly_base.errors import Error, InputError, listed
from assembly_base.progress import Progress
from assembly_cli.order_option import part_order
from assembly_cli.source import read_input
from assembly_run.terminal import printable, progress_bar, say
from cad_assembly_planner.model.assembly import Unit, names
from cad_assembly_planner.model.errors import NoPlanError, limited
from cad_assembly_planner.planning import prepared
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.orders.counting import Orders, count_orders, free_orders, list_orders
from cad_assembly_planner.sequencing.orders.precedence import Precedence, TopDownOrders
from cad_assembly_planner.sequencing.orders.ranking import COSTS, best_order, cost_named, order_cost
from cad_assembly_planner.sequencing.orders.taught import infeasible_step, taught_units


def main(options: Namespace) -> bool:
    if options.matrices and not options.top_down:
        raise InputError("the matrices belong to the top-down model. Add --top-down.")
    assembly = read_input(options)
    with progress_bar() as shown:
        progress = limited(shown, options.time_limit)
        assembly, product = prepared(assembly, progress)
        order = part_order(options.order, assembly.parts) if options.order else assembly.order
        given = taught_units(order, assembly, product) if order else []
        try:
            orders, product = (
                (_lowered(options, product, given, progress), product)
                if options.top_down
                else _free(product, given, progress)
            )
        except NoPlanError:
            if options.count and not given:
                print(0)
            raise
        return _answer(options, orders, product, given, progress)


def _lowered(options: Namespace, product: Product, given: list[Unit], progress: Progress) -> Orders:
    precedence = Precedence(product, given, progress=progress)
    if precedence.cycle:
        raise NoPlanError(f"{listed(names(precedence.cycle))} lie both above and below each other. Drop --top-down.")
    if precedence.conflict:
        late, early = precedence.conflict
        step = precedence.order.index(late) + 1
        raise NoPlanError(
            f"step {step} of the given order fails: {listed(late)} cannot be lowered past {listed(early)}."
        )
    if options.matrices:
        labels = ["table", *map("+".join, precedence.order)]
        for title, matrix in (("IM", precedence.im), ("CM", precedence.cm)):
            print(printable(" ".join([title, *labels])))
            for label, row in zip(labels, matrix, strict=True):
                print(printable(f"{label:<{max(map(len, labels))}} {' '.join(f'{value:2}' for value in row)}"))
        print(f"{precedence.checks} pair checks")
    return TopDownOrders(precedence)


def _free(product: Product, given: list[Unit], progress: Progress) -> tuple[Orders, Product]:
    orders = free_orders(product, progress)
    if given and not orders.product.inner and (failure := infeasible_step(given, orders.sequencer)):
        raise failure
    return orders, orders.product


def _answer(options: Namespace, orders: Orders, product: Product, given: list[Unit], progress: Progress) -> bool:
    if next(list_orders(orders, progress), None) is None:
        if options.count:
            print(0)
        raise Error("No order works with the product upright. Give another --up, or use plan, which turns it over.")
    if options.list is not None:
        for order in islice(list_orders(orders, progress), options.list):
            _show(order)
    elif options.best:
        cost = cost_named(options.best, product)
        best, is_exact = best_order(orders, cost, progress) or (given, False)
        if given and not product.inner:
            say(f"The given order costs {order_cost(given, cost):.4g}.")
            best = min(given, best, key=lambda order: round(order_cost(order, cost), 9))
        say(f"The best order{'' if is_exact else ' found'} costs {order_cost(best, cost):.4g}: {COSTS[options.best]}.")
        _show(best)
    elif not options.matrices:
        sys.set_int_max_str_digits(0)
        print(count_orders(orders, progress))
    return True


def _show(order: Sequence[Unit]) -> None:
    print(printable(", ".join(map("+".join, order))))
