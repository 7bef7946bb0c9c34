"""An order for any product that comes apart, found without backtracking, so that its time is bounded.

Units are taken off one by one. Each time, the first of these that is possible is done:

1. The operator takes off a unit that no arm can lift, if the rest stands. That costs nothing, and makes room.
2. A robot takes a unit off, and the rest stands, or stands while the other arm holds one unit.
3. A robot takes a unit off, and the rest needs a fixture. No fastener is left in a fixture yet.
4. The operator turns the product over, so that a robot can take a unit off.
5. A robot lifts a unit off fasteners that lie loose in its holes. They wait in a fixture, as bolts do in a jig.
6. The operator takes a unit off.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Protocol

from assembly_base.progress import Progress
from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Unit, names
from cad_assembly_planner.model.step import InsertionPath, Site, Step
from cad_assembly_planner.sequencing.backtracking import LEVEL_SINE
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.stability.supports import State, Supports

TURN_OVER = "the next parts cannot be fitted with the product as it lies"
FROM_BELOW = "it goes in from below, and no way was found for a robot to fit it with the product turned over"
PATHS_PER_UNIT = 3  # that a robot is asked about
FAILURES, FAILURES_PER_UNIT = 40, 2  # after so many, each unit gets one more try and the product is not turned
HEAVIEST_TURNED = 25.0  # kg that the operator is asked to turn over
MOST_LOOSE = 0.3  # of the units; the operator can keep a few from falling off during a turn, but no more
UPWARDS_COSINE = 0.7
TURN_COST, FIXTURE_COST = 0.4, 0.25  # each as a share of one unit that the operator fits
LOOSE_COST = 2.0  # of a unit that would fall off the finished product as it lies


class Robots(Protocol):
    failures: int  # the steps that were tried in vain so far

    def site(self, up: Array, parts: Collection[str]) -> Site:
        """A place at which these parts stand with this direction up."""

    def is_too_heavy(self, unit: Unit) -> bool: ...

    def refusal(self, step: Step) -> str | None:
        """Why no arm can do the step, if none can."""


@dataclass
class Order:
    """`steps` are in the order of assembly. `cost` counts the operator's work and the fixtures."""

    steps: list[Step] = field(default_factory=list)
    cost: float = 0.0


class GreedySequencer:
    """With no `robots`, a unit may come from any side, and the product is never turned. `order` is kept close to."""

    def __init__(
        self,
        product: Product,
        ups: Sequence[Array],
        held_in: Collection[str],
        robots: Robots | None,
        can_hold: bool,
        order: Sequence[Unit] = (),
    ) -> None:
        self._product, self._ups, self._held_in = product, ups, held_in
        self._robots, self._can_hold = robots, can_hold
        self._rank = {unit: index for index, unit in enumerate(order)}
        self._budget = (robots.failures if robots else 0) + FAILURES + FAILURES_PER_UNIT * len(product.units)
        self._tried: set[Unit] = set()

    @property
    def is_spent(self) -> bool:
        return self._robots is not None and self._robots.failures >= self._budget

    def find(self, final_up: Array, progress: Progress, limit: float) -> Order | None:
        """An order that ends with this direction up. None as soon as its cost reaches the `limit`."""
        present, order = frozenset(self._product.units), Order()
        stance = self._stance(final_up, present)
        loose = Supports(self._product, final_up, self._held_in).presume_held_in()
        order.cost = FIXTURE_COST * len(stance.fixed) + LOOSE_COST * len(loose)
        while present and order.cost < limit:
            progress("Finding an order", len(self._product.units) - len(present), len(self._product.units))
            if steps := self._too_heavy(stance, present) or self._by_robot(stance, present):
                order.steps += steps
            elif turned := self._turned(stance, present):
                everything = tuple(names(unit for unit in self._product.units if unit in present))
                order.steps.append(
                    Step(everything, everything, frozenset(), InsertionPath(stance.site.up), 0.0, stance.site)
                )
                order.steps[-1] = replace(order.steps[-1], kind="turn", source=turned.site, by_hand=TURN_OVER)
                stance, order.cost = turned, order.cost + TURN_COST + FIXTURE_COST * len(turned.fixed)
                continue
            elif steps := self._off_fasteners(stance, present):
                order.steps += steps
            else:
                order.steps += (steps := [self._last_resort(stance, present)])
                order.cost += not (self._robots and self._robots.is_too_heavy(steps[0].moves))
            present -= {step.moves for step in steps}
            added = stance.supports.fixtures(present, stance.fixed, steps[-1].moves)
            stance.fixed.update(added)
            order.cost += FIXTURE_COST * len(added)
        order.steps.reverse()
        return order if order.cost < limit else None

    def _stance(self, up: Array, present: State) -> "_Orientation":
        units = [unit for unit in self._product.units if unit in present]
        supports = Supports(Product(self._product.path_finder, units), up, self._held_in)
        site = self._robots.site(up, names(units)) if self._robots else Site(up)
        bottom, volume = self._product.bottom, self._product.volume
        units.sort(key=lambda u: (self._rank.get(u, len(self._rank)), round(bottom(u, up), 4), -round(volume(u), 10)))
        return _Orientation(site, supports, units[::-1], set(supports.fixtures(present)))

    def _free_steps(self, site: Site, unit: Unit, present: State, lowest: float = -LEVEL_SINE) -> Iterator[Step]:
        """Threads first, and then the ways that rise most."""
        path_finder, others = self._product.path_finder, frozenset(names(present - {unit}))
        paths = path_finder.paths(unit, others) if others else [InsertionPath(site.up)]
        for path in sorted(paths, key=lambda path: (not path.is_threaded, -round(float(path.direction @ site.up), 6))):
            if path.direction @ site.up >= lowest and path_finder.is_free(unit, others, path):
                yield Step(unit, unit, others, path, path_finder.travel(unit, others, path), site)

    def _robot_step(self, site: Site, unit: Unit, present: State, held: Unit = ()) -> Step | None:
        paths = PATHS_PER_UNIT if not self.is_spent else int(unit not in self._tried)
        for step in islice(self._free_steps(site, unit, present), paths):
            step = replace(step, held=held, is_needed=bool(held))
            if self._robots is None or self._robots.refusal(step) is None:
                return step
            self._tried.add(unit)
        return None

    def _by_robot(self, stance: "_Orientation", present: State) -> list[Step]:
        """One step, or two if the second unit must be held while the first is fitted."""
        site, unsteady = stance.site, []
        for unit in (unit for unit in stance.last_first if unit in present):
            if next(self._free_steps(site, unit, present), None) is None:
                continue
            if needy := stance.supports.fixtures(present - {unit}, stance.fixed, unit):
                unsteady.append((unit, needy))
            elif step := self._robot_step(site, unit, present):
                return [step]
        for unit, (held, *more) in unsteady if self._can_hold else ():
            rest = present - {unit}
            if more or len(rest) < 2 or stance.supports.fixtures(rest - {held}, stance.fixed, held):
                continue
            if (first := self._robot_step(site, held, rest)) and (
                second := self._robot_step(site, unit, present, held)
            ):
                return [second, first]
        unsteady = sorted((each for each in unsteady if not self._strands_fastener(each[1])), key=lambda e: len(e[1]))
        steps = (self._robot_step(site, unit, present) for unit, _ in unsteady)
        return next(([step] for step in steps if step), [])

    def _turned(self, stance: "_Orientation", present: State) -> "_Orientation | None":
        """The way up in which most units can leave upwards is tried first."""
        mass = sum(self._product.solids[name].part.mass for name in names(present))
        if self._robots is None or len(present) < 2 or mass > HEAVIEST_TURNED or self.is_spent:
            return None
        if any(len(self._product.reached(own[:1], present)) < len(own) for own in self._islands(present)):
            return None  # parts that only a fixture holds cannot be turned with the rest
        ups = [up for up in self._ups if up is not stance.site.up]
        rising = [
            [u for u in sorted(present) if any(self._free_steps(Site(up), u, present, UPWARDS_COSINE))] for up in ups
        ]
        for up, units in sorted(zip(ups, rising, strict=True), key=lambda each: -len(each[1])):
            site = self._robots.site(up, names(sorted(present))) if units else stance.site
            if any(self._robot_step(site, unit, present) for unit in units):
                turned = replace(self._stance(up, present), site=site)
                loose = Supports(turned.supports.product, up, self._held_in).presume_held_in()
                if len(loose) < MOST_LOOSE * len(present) and self._by_robot(turned, present):
                    return turned
        return None

    def _islands(self, present: State) -> Iterator[list[Unit]]:
        return ([unit for unit in island if unit in present] for island in self._product.islands())

    def _off_fasteners(self, stance: "_Orientation", present: State) -> list[Step]:
        product = self._product
        for unit in (unit for unit in stance.last_first if unit in present and self._robots):
            if next(self._free_steps(stance.site, unit, present), None) is None:
                continue
            needy = stance.supports.fixtures(present - {unit}, stance.fixed, unit)
            threaded = {other for name in unit for other in product.path_finder.threads[name]}
            is_tight = any(frozenset((unit, each)) in product.bonds or threaded.intersection(each) for each in needy)
            if (
                self._strands_fastener(needy)
                and not is_tight
                and (step := self._robot_step(stance.site, unit, present))
            ):
                return [step]
        return []

    def _strands_fastener(self, needy: Sequence[Unit]) -> bool:
        return any(len(unit) == 1 and unit[0] in self._product.layout.fasteners for unit in needy)

    def _too_heavy(self, stance: "_Orientation", present: State) -> list[Step]:
        units = [u for u in stance.last_first if u in present and self._robots and self._robots.is_too_heavy(u)]
        return [
            self._for_operator(step)
            for step in islice(self._steady(self._any_way(stance, units, present), stance, present), 1)
        ]

    def _last_resort(self, stance: "_Orientation", present: State) -> Step:
        """The smallest unit goes, since it most often pins the others. It should leave the rest standing.

        A unit that no arm can lift goes first, since the operator gets it in any case.
        """
        units = sorted(sorted(present), key=self._product.volume)
        steps = list(self._any_way(stance, units, present))
        steps = [step for step in steps if self._robots and self._robots.is_too_heavy(step.moves)] or steps
        return self._for_operator(next(self._steady(steps, stance, present), steps[0]))

    def _any_way(self, stance: "_Orientation", units: Sequence[Unit], present: State) -> Iterator[Step]:
        return (step for unit in units for step in islice(self._free_steps(stance.site, unit, present, -2), 1))

    def _steady(self, steps: Iterable[Step], stance: "_Orientation", present: State) -> Iterator[Step]:
        return (s for s in steps if not stance.supports.fixtures(present - {s.moves}, stance.fixed, s.moves))

    def _for_operator(self, step: Step) -> Step:
        """Unless a robot can do it after all."""
        if self._robots is None:
            return step
        is_from_below = step.path.direction @ step.site.up < -LEVEL_SINE and not self._robots.is_too_heavy(step.moves)
        return replace(step, by_hand=FROM_BELOW if is_from_below else self._robots.refusal(step) or "")


@dataclass
class _Orientation:
    """The product as it lies between two turns. `fixed` are the units that a fixture holds meanwhile."""

    site: Site
    supports: Supports
    last_first: list[Unit]
    fixed: set[Unit]
