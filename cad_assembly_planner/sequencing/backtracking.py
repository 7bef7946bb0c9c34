"""Finds an assembly order by disassembly, with a depth-first search that removes units until none is left.

A state is the set S of units in place. Unit u may be removed from S if it has a collision-free path that does not point
downwards, and S - {u} meets the `SequenceConstraint`. The removals in reverse are the assembly order. Dead ends are
remembered as (state, held unit), and their number is limited.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from enum import Enum
from functools import partial

from assembly_base.progress import Progress, silent
from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Unit, names
from cad_assembly_planner.model.step import Site, Step
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.disassembly.rising_moves import RisingMoves
from cad_assembly_planner.sequencing.stability.supports import State, Supports

DEAD_ENDS_PER_UNIT = 20  # then the search gives up, and one with a weaker constraint takes over
DEAD_END_EFFORT = 2000  # limit on dead ends times units, which bounds the time for a large product
LARGE_PRODUCT = 80  # units


class SequenceConstraint(Enum):
    """The condition that every partial assembly must meet."""

    STABLE = "connected, on the table, and stable with at most one unit held"
    HELD = "the same, but the held unit may touch nothing, as a wheel does before its axle is in"
    SUPPORTED = "connected and on the table"

    @property
    def stands(self) -> bool:
        return self in (SequenceConstraint.STABLE, SequenceConstraint.HELD)


class BacktrackingSequencer:
    """Searches for an assembly order in one orientation of the product.

    `up` is the direction of the assembly that points away from the table. The `fixed` units are in place from the
    start. The search stays close to `order`, or follows it exactly if it `is_taught`. In a taught order, parts may
    stand on the table without touching each other.
    """

    def __init__(
        self,
        product: Product,
        up: Array,
        can_hold: bool = True,
        fixed: Collection[Unit] = (),
        order: Sequence[Unit] = (),
        is_taught: bool = False,
    ) -> None:
        self.product, self.up, self._can_hold, self._is_taught = product, up, can_hold, is_taught
        self.site, self._fixed = Site(up, tuple(names(fixed))), frozenset(fixed)
        self.supports = Supports(product, up)
        self._island = {unit: number for number, island in enumerate(product.islands()) for unit in island}
        rank = {unit: index for index, unit in enumerate(order)}
        self._moves = RisingMoves(product.path_finder, up, keeps_order=bool(order))
        self._removal_order = sorted(
            (unit for unit in product.units if unit not in self._fixed),
            key=lambda u: (rank.get(u, len(rank)), round(product.bottom(u, up), 4), -round(product.volume(u), 10)),
        )[::-1]

    def find(
        self,
        constraint: SequenceConstraint,
        accept: Callable[[Step], bool] = lambda _: True,
        progress: Progress = silent,
    ) -> list[Step] | None:
        """Returns steps in assembly order that all pass `accept`, or None if the search finds none."""
        whole = frozenset(self.product.units)
        if not self.is_supported(whole):
            return None
        if constraint.stands and self.falling(whole, (), None):
            return None
        dead_ends: set[tuple[State, Unit]] = set()
        taken: list[tuple[State, Step]] = []
        options = [self.removals(whole, (), constraint)]
        while options and len(dead_ends) < min(DEAD_ENDS_PER_UNIT * len(whole), max(DEAD_END_EFFORT // len(whole), 10)):
            if (taken[-1][0] if taken else whole) == self._fixed:
                return [step for _, step in reversed(taken)]
            progress("Finding an order", len(taken), len(whole))
            found = next(((rest, s) for rest, s in options[-1] if (rest, s.held) not in dead_ends and accept(s)), None)
            if found is None:
                options.pop()
                dead_ends.update((rest, step.held) for rest, step in taken[-1:])
                del taken[-1:]
            else:
                taken.append(found)
                options.append(self.removals(found[0], found[1].held, constraint))
        return None

    def removals(self, present: State, held: Unit, constraint: SequenceConstraint) -> Iterator[tuple[State, Step]]:
        """Yields each feasible removal with the state that it leaves. Those that need a new hold come last.

        A large product gets a first round with only the paths that no contact opposes.
        """
        units = [unit for unit in self._removal_order if unit in present][: 1 if self._is_taught else None]
        for only_unopposed in (True, False) if len(self.product.units) > LARGE_PRODUCT else (False,):
            outcomes = partial(self._outcomes, present, held, constraint, only_unopposed)
            carrying = self.supports.known_to_carry(present, self._fixed | {held}) if constraint.stands else set()
            for rest, step, falling in outcomes([unit for unit in units if unit not in carrying]):
                if falling:
                    carrying.add(step.moves)
                else:
                    yield rest, step
            holdable = [unit for unit in units if unit in carrying and held in ((), unit)] if self._can_hold else []
            for rest, step, falling in outcomes(holdable):
                holds = (candidate for candidate in falling[:3] if not self.falling(rest, candidate, step.moves))
                yield from ((rest, replace(step, held=candidate, is_needed=True)) for candidate in holds)

    def _outcomes(
        self, present: State, held: Unit, constraint: SequenceConstraint, only_unopposed: bool, units: Sequence[Unit]
    ) -> Iterator[tuple[State, Step, list[Unit]]]:
        """Yields each free removal of one of the `units`, with the state that it leaves and what would fall then."""
        for unit, others, path in self._moves.free(units, present, only_unopposed):
            rest = present - {unit}
            still_held, hanging = held if held != unit else (), self.hanging(rest)
            if hanging and not (constraint is SequenceConstraint.HELD and len(hanging) == 1 and len(rest) > 1):
                continue
            step = Step(unit, unit, others, path, self.product.path_finder.travel(unit, others, path), self.site)
            falling = self.falling(rest, still_held, unit) if constraint.stands else []
            falling = [other for other in hanging if other != still_held] or falling
            yield rest, replace(step, held=still_held, is_needed=bool(still_held)), falling

    def falling(self, present: State, held: Unit, removed: Unit | None) -> list[Unit]:
        return self.supports.falling(present, self._fixed | {held}, [removed] if removed else ())

    def is_supported(self, units: State) -> bool:
        return not self.hanging(units)

    def hanging(self, units: State) -> list[Unit]:
        """Returns the units with no chain of contacts to a fixed unit or, if there is none, to the table.

        Unless the order is taught, each island of the product (usually one) must also be connected in itself.
        """
        standing = sorted(units & self.supports.stability.grounded)
        roots = standing if self._is_taught else {self._island[unit]: unit for unit in standing}.values()
        return sorted(units - self.product.reached(self._fixed or roots, units))
