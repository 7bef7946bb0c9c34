"""The planner, from an assembly to a plan."""

from collections.abc import Iterator
from dataclasses import replace

from cad_assembly_planner.analysis import analyse
from cad_assembly_planner.analysis.revision import revised
from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.assumption import undeclared
from cad_assembly_planner.cell import Cell
from cad_assembly_planner.connections.actions import action_plan
from cad_assembly_planner.connections.steps import BlockedError, follow_actions
from cad_assembly_planner.drafts import Draft, GeometricOrders, Source
from cad_assembly_planner.errors import NoPlanError, TimeLimitError, listed
from cad_assembly_planner.insertions import insertions
from cad_assembly_planner.mate_inference import with_inferred_mates
from cad_assembly_planner.orders.counting import FreeOrders
from cad_assembly_planner.orders.precedence import planned_precedence
from cad_assembly_planner.orders.ranking import best_order, cost_named
from cad_assembly_planner.orders.taught import infeasible_step, taught_units
from cad_assembly_planner.plan import Plan, RobotPlan
from cad_assembly_planner.progress import Progress, limited, silent
from cad_assembly_planner.sequencing.orientations import orientation_name
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import Sequencer
from cad_assembly_planner.sequencing.separation import Separation
from cad_assembly_planner.sequencing.snap_fits import snap_fits_of
from cad_assembly_planner.sequencing.stages import Fixture, needed_fixtures
from cad_assembly_planner.sequencing.supports import Supports, declared_held_in, held_in_assumptions
from cad_assembly_planner.step import UP, Site, Step


def make_plan(
    assembly: Assembly,
    cell: Cell | None = None,
    progress: Progress = silent,
    time_limit: float | None = None,
    best: str | None = None,
) -> Plan:
    """Without a cell, the plan has only the order and the paths of the parts. `best` names a cost to order by.

    A product in assembled pose always gets a plan, whose `assumptions` say what that took. Raises `NoPlanError` for
    other input and for a given order that fails, or `TimeLimitError` with what was found in `time_limit` seconds.
    """
    planner = _Planner(assembly, cell, limited(progress, time_limit), best)
    try:
        product = planner.analyse()
        product, sources = planner.find_sequence_sources(product)
        draft = planner.choose_sequence(sources)
        draft, robots = planner.plan_robot_motions(product, sources, draft)
        return planner.state_assumptions(draft, robots, product)
    except TimeLimitError as error:
        raise TimeLimitError(str(error), planner.partial_plan()) from None


def prepared(assembly: Assembly, progress: Progress = silent, must_touch: bool = False) -> tuple[Assembly, Product]:
    """The assembly as the analysis understands it, with mates inferred if it has none, and its geometry."""
    assembly, layout = analyse(assembly, progress, must_touch)
    assembly = with_inferred_mates(assembly, layout)
    return assembly, Product.of(assembly, layout)


class _Planner:
    def __init__(self, assembly: Assembly, cell: Cell | None, progress: Progress, best: str | None) -> None:
        self._assembly, self._cell, self._progress, self._best = assembly, cell, progress, best
        self._can_hold = cell is None or len(cell.arms) > 1
        self._separation: Separation | None = None
        self._geometric: GeometricOrders | None = None  # if the order may come from the geometry alone
        self._draft: Draft | None = None
        self._notes: list[str] = []

    def analyse(self) -> Product:
        self._assembly, product = prepared(self._assembly, self._progress, must_touch=True)
        return product

    def choose_sequence(self, sources: list[Source]) -> Draft | None:
        """The first that a source gives, with no regard to robots."""
        self._draft = next(filter(None, (source.draft(lambda _: True) for source in sources)), None)
        return self._draft

    def plan_robot_motions(
        self, product: Product, sources: list[Source], draft: Draft | None
    ) -> tuple[Draft, RobotPlan | None]:
        """The robots may need another sequence. Where no source gave one, the greedy search does."""
        if self._cell is None:
            if draft is None:
                assert self._geometric is not None
                draft = self._geometric.greedy(None)
            return draft, None
        from cad_assembly_planner.robots.search import plan_for_robots  # its libraries are slow to import

        usable = sources if draft else []
        return plan_for_robots(self._assembly, product.freedom, usable, self._geometric, self._cell, self._progress)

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

    def find_sequence_sources(self, product: Product) -> tuple[Product, list[Source]]:
        """A cost, a taught order, the mates or the geometry. Also returns the product with its subassemblies."""
        assembly, hint = self._assembly, list[Unit]()
        if self._best is not None:
            return self._ranked(self._separated(product), self._best)
        if assembly.order:
            return product, self._taught(product)
        if assembly.grounded or assembly.snapshots or assembly.subassemblies:
            try:
                return product, [self._from_mates(product)]
            except BlockedError as error:
                self._notes.append(
                    f"In the mates' order, {error}. The order comes from the geometry of the finished product."
                )
                plans = action_plan(assembly).flattened()
                ends = (name for plan in plans for a in plan.actions for m in a.connection.mates for name in m.parts)
                hint = list(dict.fromkeys(product.unit_of[name] for name in ends if name in product.unit_of))
        product = self._separated(product)
        self._geometric = self._orders(product, hint)
        return product, self._geometric.sources()

    def _separated(self, product: Product) -> Product:
        self._separation = Separation(product, self._progress, True, not self._assembly.as_listed)
        product = self._separation.run()
        self._assembly = revised(self._assembly, self._separation.assumptions)
        return product

    def _ranked(self, product: Product, cost: str) -> tuple[Product, list[Source]]:
        orders = FreeOrders(Sequencer(product, UP, is_taught=True))
        best, _ = best_order(orders, cost_named(cost, product), self._progress) or ([], False)
        self._notes.append(f"The order keeps as close to the best by {cost} as gravity and the arms allow.")
        exact = self._orders(product, best, is_taught=True).sources()[:1] if best else []
        self._geometric = self._orders(product, best)
        return product, exact + self._geometric.sources()

    def _from_mates(self, product: Product) -> Source:
        assembly = self._assembly
        script = follow_actions(assembly, action_plan(assembly), product.layout, self._can_hold, self._progress)
        grounded = {product.unit_of[name] for name in script.site.first if name in product.unit_of}
        held_in = Supports(product, script.site.up, declared_held_in(assembly)).presume_held_in(grounded)
        draft = Draft(script.steps, script.site, tuple(script.notes), tuple(held_in))
        return Source(script.site, lambda _: draft, is_searched=False)

    def _taught(self, product: Product) -> list[Source]:
        """Only the given order's own steps are checked. Threads and winding paths are looked for if that fails."""
        order = taught_units(self._assembly.order, self._assembly, product)
        for is_thorough in (False, True):
            if is_thorough:
                Separation(product, self._progress, may_assume=True).run()
            sources = self._orders(product, order, is_taught=True).sources()
            if any(source.draft(lambda _: True) for source in sources):
                return sources
        failure = infeasible_step(order, Sequencer(product, UP, is_taught=True))
        raise failure or NoPlanError("the given order cannot be followed. Change it.")

    def _orders(self, product: Product, order: list[Unit], is_taught: bool = False) -> GeometricOrders:
        return GeometricOrders(self._assembly, product, self._can_hold, self._progress, order, is_taught)

    def state_assumptions(self, draft: Draft, robots: RobotPlan | None, product: Product) -> Plan:
        """Checks every stage, and returns the plan with its fixtures, snap fits and other assumptions."""
        assembly, freedom = self._assembly, product.freedom
        held_in = {*declared_held_in(assembly), *names(draft.held_in)}
        fixtures = (
            [] if draft.stands else list(needed_fixtures(assembly, draft.steps, freedom, held_in, self._progress))
        )
        snap_fits, undercuts = snap_fits_of(draft.steps, freedom, assembly.units)
        found = (*snap_fits, *held_in_assumptions(draft.held_in), *(each.assumption for each in reversed(fixtures)))
        return replace(
            self._plan_of(replace(assembly, assumptions=(*assembly.assumptions, *found)), draft),
            robots=robots and _with_fixtures(robots, fixtures, draft, assembly),
            precedence=planned_precedence(draft.steps, freedom),
            undercuts=tuple(undercuts),
        )

    def _plan_of(self, assembly: Assembly, draft: Draft) -> Plan:
        return Plan(
            replace(assembly, assumptions=()),
            insertions(assembly, draft.steps, draft.site),
            notes=(*assembly.notes, *self._notes, *_remarks(draft), *draft.notes),
            assumptions=undeclared(assembly.assumptions, assembly.declared),
        )


def _with_fixtures(robots: RobotPlan, fixtures: list[Fixture], draft: Draft, assembly: Assembly) -> RobotPlan:
    """Each fixture is a nest at the place of its unit."""
    nests = (
        {name: draft.poses[each.step.site] @ each.step.offset(name) @ assembly.parts[name].pose for name in each.unit}
        for each in fixtures
        if not each.step.site.in_hand
    )
    return replace(robots, nests=(*robots.nests, *nests))


def _remarks(draft: Draft) -> Iterator[str]:
    turns = [step for step in draft.steps if step.kind == "turn"]
    sites = [*(step.source for step in turns[:1] if step.source), *(step.site for step in turns)] or [draft.site]
    ways_up = [orientation_name(site.up) for site in sites]
    if turns:
        yield f"It is built {', then '.join(ways_up)}. The operator turns it over in between."
    elif ways_up != ["upright"]:
        yield f"It is built {ways_up[0]}."
    for step in draft.steps:
        if step.by_hand and step.kind != "turn":
            yield f"The operator fits {listed(step.moves)}, since {step.by_hand}."
