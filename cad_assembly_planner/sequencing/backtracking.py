"""Assembly by disassembly: a depth-first search that takes units off until none is left."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from enum import Enum

from assembly_base.progress import Progress, silent
from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Unit, names
from cad_assembly_planner.model.step import InsertionPath, Site, Step
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.stability.supports import State, Supports

DEAD_ENDS_PER_UNIT = 20  # after which a search gives up, and a less demanding one takes over
DEAD_END_EFFORT = 2000  # the most dead ends times units, which bounds the time for a large product
LEVEL_SINE = 1e-6


class SequenceConstraint(Enum):
    """What every intermediate state must be."""

    STABLE = "connected, on the table, and stable with at most one unit held"
    HELD = "the same, but the held unit may touch nothing, as a wheel does before its axle is in"
    SUPPORTED = "connected and on the table"

    @property
    def stands(self) -> bool:
        return self in (SequenceConstraint.STABLE, SequenceConstraint.HELD)


class BacktrackingSequencer:
    """`up` is the direction of the assembly that points away from the table. The units `fixed` are there already.

    `order` is the one to keep close to, or to keep exactly if it `is_taught`. Then the table may join the parts.
    The parts `held_in` hold on to what they touch.
    """

    def __init__(
        self,
        product: Product,
        up: Array,
        held_in: Collection[str] = (),
        can_hold: bool = True,
        fixed: Collection[Unit] = (),
        order: Sequence[Unit] = (),
        is_taught: bool = False,
    ) -> None:
        self.product, self.up, self._can_hold, self._is_taught = product, up, can_hold, is_taught
        self.site, self._fixed = Site(up, tuple(names(fixed))), frozenset(fixed)
        self.supports = Supports(product, up, held_in)
        self._upwards, self._island = (
            InsertionPath(up),
            {u: n for n, island in enumerate(product.islands()) for u in island},
        )
        rank = {unit: index for index, unit in enumerate(order)}
        self._has_order = bool(order)
        self._last_first = sorted(
            (unit for unit in product.units if unit not in self._fixed),
            key=lambda u: (rank.get(u, len(rank)), round(product.bottom(u, up), 4), -round(product.volume(u), 10)),
        )[::-1]

    def find(
        self,
        constraint: SequenceConstraint,
        accept: Callable[[Step], bool] = lambda _: True,
        progress: Progress = silent,
    ) -> list[Step] | None:
        """Steps in the order of assembly, each of which `accept` agrees to."""
        whole = frozenset(self.product.units)
        if not self.is_supported(whole):
            return None
        if constraint.stands and self.falling(whole, (), None):
            return None
        dead: set[tuple[State, Unit]] = set()
        taken: list[tuple[State, Step]] = []
        options = [self.removals(whole, (), constraint)]
        while options and len(dead) < min(DEAD_ENDS_PER_UNIT * len(whole), max(DEAD_END_EFFORT // len(whole), 10)):
            if (taken[-1][0] if taken else whole) == self._fixed:
                return [step for _, step in reversed(taken)]
            progress("Finding an order", len(taken), len(whole))
            found = next(((rest, s) for rest, s in options[-1] if (rest, s.held) not in dead and accept(s)), None)
            if found is None:
                options.pop()
                dead.update((rest, step.held) for rest, step in taken[-1:])
                del taken[-1:]
            else:
                taken.append(found)
                options.append(self.removals(found[0], found[1].held, constraint))
        return None

    def removals(self, present: State, held: Unit, constraint: SequenceConstraint) -> Iterator[tuple[State, Step]]:
        """Straight up before any other way, and what needs no second arm before what does."""
        path_finder, needing_a_hold = self.product.path_finder, list[tuple[State, Step]]()
        for unit, others, path in self._moves(present):
            rest = present - {unit}
            if not path_finder.is_free(unit, others, path):
                continue
            still_held, hanging = held if held != unit else (), self.hanging(rest)
            if hanging and not (constraint is SequenceConstraint.HELD and len(hanging) == 1 and len(rest) > 1):
                continue
            step = Step(unit, unit, others, path, path_finder.travel(unit, others, path), self.site)
            falling = self.falling(rest, still_held, unit) if constraint.stands else []
            falling = [other for other in hanging if other != still_held] or falling
            if not falling:
                yield rest, replace(step, held=still_held, is_needed=bool(still_held))
            elif not still_held and self._can_hold:
                needing_a_hold += [(rest, replace(step, held=candidate, is_needed=True)) for candidate in falling[:3]]
        yield from ((rest, step) for rest, step in needing_a_hold if not self.falling(rest, step.held, step.moves))

    def falling(self, present: State, held: Unit, removed: Unit | None) -> list[Unit]:
        return self.supports.falling(present, self._fixed | {held}, removed)

    def is_supported(self, units: State) -> bool:
        return not self.hanging(units)

    def hanging(self, units: State) -> list[Unit]:
        """None, if each of the product's islands, mostly one, hangs together and stands on the table."""
        standing = sorted(units & self.supports.stability.grounded)
        roots = standing if self._is_taught else {self._island[unit]: unit for unit in standing}.values()
        return sorted(units - self.product.reached(self._fixed or roots, units))

    def _moves(self, present: State) -> Iterator[tuple[Unit, frozenset[str], InsertionPath]]:
        units = [unit for unit in self._last_first if unit in present][: 1 if self._is_taught else None]
        everything, path_finder = frozenset(names(present)), self.product.path_finder

        def paths(unit: Unit, only_up: bool) -> Iterator[tuple[Unit, frozenset[str], InsertionPath]]:
            others = everything - set(unit)
            if only_up and not any(other in others for name in unit for other in path_finder.threads[name]):
                yield unit, others, self._upwards
            elif not only_up and others:
                rising = sorted(
                    path_finder.paths(unit, others),
                    key=lambda w: (not w.is_threaded, -round(float(w.direction @ self.up), 6)),
                )
                for path in rising:
                    if path.direction @ self.up >= -LEVEL_SINE and (
                        path.segments or path.direction @ self.up < 1 - 1e-9 or threaded(unit)
                    ):
                        yield unit, others, path

        def threaded(unit: Unit) -> bool:
            return any(path_finder.threads[name] for name in unit)

        if self._has_order:
            yield from (move for unit in units for only_up in (True, False) for move in paths(unit, only_up))
        else:
            yield from (move for only_up in (True, False) for unit in units for move in paths(unit, only_up))
