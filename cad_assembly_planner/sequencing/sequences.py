"""Defines assembly sequences and their sources, and builds sequences from the geometry of a product."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from assembly_base.errors import listed
from assembly_base.progress import Progress
from assembly_base.transforms import Array
from cad_assembly_planner.geometry.orientations import orientations
from cad_assembly_planner.model.assembly import Assembly, Unit, names
from cad_assembly_planner.model.step import UP, Site, Step, in_nests
from cad_assembly_planner.sequencing.backtracking import BacktrackingSequencer, SequenceConstraint
from cad_assembly_planner.sequencing.completion import completed
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.flexible_steps import with_flexible_steps
from cad_assembly_planner.sequencing.greedy import GreedySequencer, Order, Robots
from cad_assembly_planner.sequencing.stability.supports import Supports, declared_held_in

SMALL_PRODUCT = 12  # units; a larger one is searched in its natural orientation only, and then ordered greedily
GREEDY_EFFORT = 60  # limit on units times final orientations tried; halved once the robots fit every part

Accept = Callable[[Step], bool]


@dataclass(frozen=True, eq=False)
class AssemblySequence:
    """The steps that build a product. `held_in` are the units that are assumed to be glued, clamped or pressed in.

    If `stands` is true, every stage was found stable with the holds in its steps. Once the robot motions are planned,
    `poses` gives each site's pose in the cell.
    """

    steps: list[Step]
    site: Site
    notes: tuple[str, ...] = ()
    held_in: tuple[Unit, ...] = ()
    stands: bool = False
    poses: Mapping[Site, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SequenceSource:
    """Produces a sequence. If it `is_searched`, it looks for another one when a step is not accepted."""

    site: Site
    sequence: Callable[[Accept], AssemblySequence | None]
    is_searched: bool = True
    is_stable: bool = True


class GeometricOrders:
    """Finds the orders that a product's geometry allows. They stay close to `order`, or match it if it `is_taught`."""

    def __init__(
        self,
        assembly: Assembly,
        product: Product,
        can_hold: bool,
        progress: Progress,
        order: Sequence[Unit] = (),
        is_taught: bool = False,
    ) -> None:
        self._assembly, self._product, self._can_hold, self._progress = assembly, product, can_hold, progress
        self._order, self._is_taught = order, is_taught
        self._ups = orientations(product.solids.values())
        self._declared = declared_held_in(assembly)
        self._presumed = tuple(Supports(kit_units(assembly, product), self._ups[0], self._declared).presume_held_in())
        self._sequencer = cache(self._make_sequencer)

    def sources(self) -> list[SequenceSource]:
        """Returns the searches to try, one for each constraint and orientation, with the strictest constraint first.

        Stages must be stable, except that a taught order is followed even if it needs a fixture. A product that relies
        on press fits or glue when upright, but on gravity alone when upside down, is built upside down.
        """
        is_small = len(self._product.units) <= SMALL_PRODUCT or self._is_taught
        sites = [Site(up) for up in self._ups[: None if is_small else 1]]
        constraints = [
            SequenceConstraint.STABLE,
            *[SequenceConstraint.HELD] * is_small,
            *[SequenceConstraint.SUPPORTED] * self._is_taught,
        ]
        attempts = (
            [(sites[1], SequenceConstraint.STABLE, False)]
            if self._presumed and is_small and not self._is_taught
            else []
        )
        attempts += [(site, constraint, True) for constraint in constraints for site in sites]
        found = [SequenceSource(a[0], partial(self._searched, *a), is_stable=a[1].stands) for a in attempts]
        return [*self._from_grounded(constraints[:2] if is_small else ()), *found]

    def _from_grounded(self, constraints: Sequence[SequenceConstraint]) -> Iterator[SequenceSource]:
        """Yields the searches that leave the grounded parts standing upright from the start."""
        product, up = self._product, UP
        fixed = list(dict.fromkeys(product.unit_of[n] for n in self._assembly.grounded if n in product.unit_of))
        if not fixed or product.inner or self._is_taught or len(fixed) == len(product.units):
            return
        supports = Supports(product, up, self._declared)
        if not supports.stability.grounded.issuperset(fixed):
            return  # they rest on other parts, which must come first
        presumed = tuple(supports.presume_held_in(fixed))
        held_in = {*self._declared, *names(presumed)}
        sequencer = BacktrackingSequencer(product, up, held_in, self._can_hold, fixed, self._order)

        def searched(constraint: SequenceConstraint, accept: Accept) -> AssemblySequence | None:
            steps = sequencer.find(constraint, accept, self._progress)
            return None if steps is None else self._sequence(steps, presumed, stands=True)

        yield from (SequenceSource(sequencer.site, partial(searched, constraint)) for constraint in constraints)

    def greedy(self, robots: Robots | None) -> AssemblySequence:
        """Returns the cheapest greedy sequence among a few final orientations. It never fails."""
        product, held_in = self._product, {*self._declared, *names(self._presumed)}
        sequencer = GreedySequencer(product, self._ups, held_in, robots, self._can_hold, self._order)
        best = Order(cost=math.inf)
        for tried, up in enumerate(self._ups, 1):
            best = sequencer.find(up, self._progress, best.cost - 1e-9) or best
            effort = GREEDY_EFFORT if best.cost >= 1 else GREEDY_EFFORT / 2
            if sequencer.is_budget_spent or (tried + 1) * len(product.units) > effort:
                break
        return self._sequence(best.steps, self._presumed, stands=False)

    def _make_sequencer(self, site: Site, presumes: bool) -> BacktrackingSequencer:
        held_in = {*self._declared, *names(self._presumed * presumes)}
        sequencer = BacktrackingSequencer(
            self._product, site.up, held_in, self._can_hold, (), self._order, self._is_taught
        )
        sequencer.site = site
        return sequencer

    def _searched(
        self, site: Site, constraint: SequenceConstraint, presumes: bool, accept: Accept
    ) -> AssemblySequence | None:
        steps = self._sequencer(site, presumes).find(constraint, accept, self._progress)
        stands = constraint.stands and not self._product.inner
        return None if steps is None else self._sequence(steps, self._presumed * presumes, stands)

    def _sequence(self, steps: list[Step], presumed: tuple[Unit, ...], stands: bool) -> AssemblySequence:
        held_in = {*self._declared, *names(presumed)}
        steps = list(_with_subassemblies(steps, self._product, held_in, self._can_hold, self._progress))
        notes = tuple(f"No single part comes free, so {listed(unit)} are joined first." for unit in self._product.inner)
        steps = with_flexible_steps(steps, self._assembly, self._product.layout)
        return AssemblySequence(steps, steps[-1].site, notes, presumed, stands)


def kit_units(assembly: Assembly, product: Product) -> Product:
    """Returns the product split into the units that arrive in the kit, with no subassemblies."""
    units = (tuple(name for name in unit if name in product.solids) for unit in assembly.units)
    return Product(product.path_finder, [unit for unit in units if unit])


def _with_subassemblies(
    steps: Sequence[Step], product: Product, held_in: Collection[str], can_hold: bool, progress: Progress
) -> Iterator[Step]:
    """Yields the steps of each subassembly before the main steps. Each is built in the nest of its first unit."""
    own = []
    for step in steps:
        own.append(completed(step, product.path_finder) if step.kind == "fit" else step)
        if step.kind == "fit" and step.moves in product.inner:
            earlier = _started_in_nest(
                _subassembly_steps(product.inner[step.moves], step.site.up, held_in, can_hold, progress)
            )
            own[-1] = replace(own[-1], source=earlier[-1].site)
            yield from earlier
    yield from own


def _started_in_nest(steps: list[Step]) -> list[Step]:
    """Drops the step of the first unit, which starts in its nest. A first unit that is a subassembly keeps its step."""
    site = steps[-1].site
    start = next(step for step in steps if step.site is site)
    return steps if start.source else in_nests((step for step in steps if step is not start), {site: start.moves})


def _subassembly_steps(
    product: Product, up: Array, held_in: Collection[str], can_hold: bool, progress: Progress
) -> list[Step]:
    """Returns the steps that build a subassembly by itself."""
    ups = [up, *(other for other in orientations(product.solids.values()) if other @ up < 0.999)]
    constraints = (
        (SequenceConstraint.STABLE, SequenceConstraint.HELD, SequenceConstraint.SUPPORTED)
        if len(product.units) <= SMALL_PRODUCT
        else ()
    )
    sequencers = [BacktrackingSequencer(product, each, held_in, can_hold) for each in ups if constraints]
    searched = (sequencer.find(constraint, progress=progress) for constraint in constraints for sequencer in sequencers)
    if (steps := next(filter(None, searched), None)) is None:
        greedy = GreedySequencer(product, ups, held_in, None, can_hold)
        steps = min(filter(None, (greedy.find(each, progress, math.inf) for each in ups)), key=lambda o: o.cost).steps
    return list(_with_subassemblies(steps, product, held_in, can_hold, progress))
