"""The planner, from an assembly to a plan."""

from collections.abc import Iterator
from dataclasses import replace

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.cell import Cell
from cad_assembly_planner.connections.actions import action_plan
from cad_assembly_planner.connections.steps import BlockedError, follow_actions
from cad_assembly_planner.drafts import Draft, Source, geometric_sources, unsupported
from cad_assembly_planner.errors import NoPlanError, TimeLimitError, listed
from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.insertions import insertions
from cad_assembly_planner.mate_inference import with_inferred_mates
from cad_assembly_planner.orders.counting import free_orders
from cad_assembly_planner.orders.precedence import planned_precedence
from cad_assembly_planner.orders.ranking import best_order, cost_named
from cad_assembly_planner.orders.taught import infeasible_step, taught_units
from cad_assembly_planner.plan import Plan
from cad_assembly_planner.progress import Progress, limited, silent
from cad_assembly_planner.sequencing.orientations import orientation_name
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import Sequencer
from cad_assembly_planner.sequencing.separation import Separation
from cad_assembly_planner.step import UP, Site, Step
from cad_assembly_planner.tolerances import CONTACT_GAP, LOOSE_GAP
from etasl_py_controller.errors import InputError


def make_plan(
    assembly: Assembly,
    cell: Cell | None = None,
    progress: Progress = silent,
    time_limit: float | None = None,
    best: str | None = None,
) -> Plan:
    """Without a cell, the plan has only the order and the paths of the parts. `best` names a cost to order by.

    Raises `NoPlanError`, or `TimeLimitError` with what was found in `time_limit` seconds.
    """
    planner = _Planner(assembly, cell, limited(progress, time_limit), best)
    try:
        return planner.plan()
    except TimeLimitError as error:
        raise TimeLimitError(str(error), planner.partial_plan()) from None


def prepared(assembly: Assembly, progress: Progress = silent) -> tuple[Assembly, Product]:
    """The assembly with mates inferred if it has none, and its geometry."""
    if bare := [name for name, part in assembly.parts.items() if not len(part.mesh.faces)]:
        raise InputError(
            f"{assembly.name}: {listed(bare)} came with no geometry. Put each part's mesh beside the file."
        )
    if all(part.deformable for part in assembly.parts.values()):
        raise InputError(f"{assembly.name}: every part is deformable. Give at least one rigid part.")
    layout = Layout.of(assembly.parts, progress)
    assembly = with_inferred_mates(assembly, layout)
    return assembly, Product.of(assembly, layout)


class _Planner:
    def __init__(self, assembly: Assembly, cell: Cell | None, progress: Progress, best: str | None) -> None:
        self._assembly, self._cell, self._progress, self._best = assembly, cell, progress, best
        self._can_hold = cell is None or len(cell.arms) > 1
        self._separation: Separation | None = None
        self._draft: Draft | None = None
        self._notes: list[str] = []

    def plan(self) -> Plan:
        self._assembly, product = prepared(self._assembly, self._progress)
        product, sources = self._sources(product)
        robots = None
        for source in sources:
            if draft := source.draft(lambda _: True):
                self._draft = draft
                # An order that stands is never given up for one that falls, however well that suits the arms.
                sources = [other for other in sources if other.is_stable or not source.is_stable]
                break
        if self._draft is None:
            raise unsupported(product, self._progress)
        if self._cell is not None:
            from cad_assembly_planner.robots.search import plan_for_robots  # its libraries are slow to import

            self._draft, robots = plan_for_robots(self._assembly, product.layout, sources, self._cell, self._progress)
        precedence = planned_precedence(self._draft.steps, product.freedom)
        return replace(self._plan_of(self._assembly, self._draft), robots=robots, precedence=precedence)

    def partial_plan(self) -> Plan | None:
        """The order without the robots' motions, or else the end of an order."""
        if self._draft is not None:
            return self._plan_of(self._assembly, self._draft)
        if self._separation is None or not self._separation.freed:
            return None
        site, onto, steps = Site(UP, tuple(names(self._separation.rest))), names(self._separation.rest), []
        for unit, way in reversed(self._separation.freed):
            steps.append(Step(unit, unit, frozenset(onto), way, self._separation.freedom.travel(unit, onto, way), site))
            onto = [*onto, *unit]
        groups = tuple(unit for unit in (site.first, *(step.moves for step in steps)) if len(unit) > 1)
        note = f"This is a partial plan: it does not say how {listed(site.first)} are joined."
        return self._plan_of(replace(self._assembly, preassembled=groups), Draft(steps, site, (note,)))

    def _sources(self, product: Product) -> tuple[Product, list[Source]]:
        """With the product whose units they move."""
        assembly, hint = self._assembly, list[Unit]()
        if self._best is not None:
            orders = free_orders(product, self._progress)
            best, _ = best_order(orders, cost_named(self._best, orders.product), self._progress) or ([], False)
            self._notes.append(f"The order keeps as close to the best by {self._best} as gravity and the arms allow.")
            exact = self._geometric(orders.product, best, is_taught=True)[:1] if best else []
            return orders.product, exact + self._geometric(orders.product, best)
        if assembly.order:
            return product, self._taught(product)
        if assembly.grounded or assembly.snapshots or assembly.subassemblies:
            actions = action_plan(assembly)
            try:
                script = follow_actions(assembly, actions, product.layout, self._can_hold, self._progress)
            except BlockedError as error:
                self._notes.append(
                    f"In the mates' order, {error}. The order comes from the geometry of the finished product."
                )
                ends = (mate.parts for plan in actions.flattened() for a in plan.actions for mate in a.connection.mates)
                hint = list(
                    dict.fromkeys(product.unit_of[name] for pair in ends for name in pair if name in product.unit_of)
                )
            else:
                draft = Draft(script.steps, script.site, tuple(script.notes))
                return product, [Source(script.site, lambda _: draft, is_searched=False)]
        self._separation = Separation(product, self._progress)
        product = self._separation.run()
        _require_support(product)
        return product, self._geometric(product, hint)

    def _taught(self, product: Product) -> list[Source]:
        """Only the given order's own steps are checked. Threads and winding paths are looked for if that fails."""
        order = taught_units(self._assembly.order, self._assembly, product)
        for is_thorough in (False, True):
            if is_thorough:
                Separation(product, self._progress).run()
            sources = self._geometric(product, order, is_taught=True)
            if any(source.draft(lambda _: True) for source in sources):
                return sources
        failure = infeasible_step(order, Sequencer(product, UP, [], is_taught=True))
        raise failure or NoPlanError("the given order cannot be followed. Change it.")

    def _geometric(self, product: Product, order: list[Unit], is_taught: bool = False) -> list[Source]:
        needs_table = self._cell is not None or is_taught
        return geometric_sources(self._assembly, product, self._can_hold, needs_table, self._progress, order, is_taught)

    def _plan_of(self, assembly: Assembly, draft: Draft) -> Plan:
        notes = (*assembly.notes, *self._notes, *_remarks(draft), *draft.notes)
        return Plan(assembly, insertions(assembly, draft.steps, draft.site), None, notes, (), assembly.assumptions)


def _require_support(product: Product) -> None:
    """Parts that touch no others must at least stand on the table."""
    islands = product.islands()
    floor = min(product.bottom(unit, UP) for unit in product.units)
    standing = [min(product.bottom(unit, UP) for unit in island) < floor + CONTACT_GAP / 4 for island in islands]
    if len(islands) > 1 and not all(standing):
        main = max(islands, key=lambda island: sum(map(product.volume, island)))
        apart = names(unit for unit in product.units if unit not in main)
        raise NoPlanError(
            f"{listed(apart)} would hang in the air, over {LOOSE_GAP * 1000:g} mm from the rest. "
            "Check the units, and export every part in its assembled pose.",
            apart,
        )


def _remarks(draft: Draft) -> Iterator[str]:
    orientation = orientation_name(draft.site.up)
    if orientation != "upright":
        yield f"It is built {orientation}."
    for step in draft.steps:
        if step.by_hand:
            yield f"The operator fits {listed(step.moves)}, since {step.by_hand}."
