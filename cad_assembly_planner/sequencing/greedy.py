"""Finds an order for any product that comes apart. It never backtracks, so its run time is bounded.

Units are removed one by one, and the reverse is the assembly order. Each round takes the first option that works:

1. The operator takes off a unit that no arm can lift, if the rest is stable. That costs nothing, and makes room.
2. A robot takes a unit off, and the rest is stable, if need be while the other arm holds one unit.
3. A robot takes a unit off, and the rest needs a fixture. This option never leaves a fastener in a fixture.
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
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.disassembly.rising_moves import LEVEL_SINE
from cad_assembly_planner.sequencing.stability.supports import State, Supports

TURN_OVER = "the next parts cannot be fitted with the product as it lies"
FROM_BELOW = "it goes in from below, and no way was found for a robot to fit it with the product turned over"
PATHS_PER_UNIT = 3  # the most paths that are checked with the robots
FAILURES, FAILURES_PER_UNIT = 40, 2  # once spent, each unit gets one more try and the product is not turned
MAX_TURNED_MASS = 25.0  # kg that the operator is asked to turn over
MAX_LOOSE_SHARE = 0.3  # share of the units; the operator can keep only a few from falling off during a turn
UPWARDS_COSINE, ALIKE_COSINE = 0.7, 0.9994
TURN_COST, FIXTURE_COST = 0.4, 0.25  # relative to a cost of 1 for each unit that the operator fits
LOOSE_COST = 2.0  # for each unit that would fall off the finished product in its final orientation


class Robots(Protocol):
    failures: int  # the number of steps that the robots have failed to plan so far

    def site(self, up: Array, parts: Collection[str]) -> Site:
        """Returns a site at which these parts stand with the direction `up` pointing upwards."""

    def is_too_heavy(self, unit: Unit) -> bool: ...

    def refusal(self, step: Step) -> str | None:
        """Returns the reason why no arm can do the step, or None if one can."""


@dataclass
class Order:
    """`steps` are in the order of assembly. `cost` counts the operator's work and the fixtures."""

    steps: list[Step] = field(default_factory=list)
    cost: float = 0.0


class GreedySequencer:
    """Orders a product greedily, and stays close to `order`.

    Without `robots`, reach and grasps are not checked, and the product is never turned over.
    """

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
    def is_budget_spent(self) -> bool:
        return self._robots is not None and self._robots.failures >= self._budget

    def find(self, final_up: Array, progress: Progress, limit: float) -> Order | None:
        """Returns an order that ends with `final_up` pointing upwards, or None once its cost reaches `limit`."""
        present, order = frozenset(self._product.units), Order()
        orientation = self._orientation(final_up, present)
        loose = Supports(self._product, final_up, self._held_in).presume_held_in()
        order.cost = FIXTURE_COST * len(orientation.fixed) + LOOSE_COST * len(loose)
        while present and order.cost < limit:
            progress("Finding an order", len(self._product.units) - len(present), len(self._product.units))
            if steps := self._heavy_unit_step(orientation, present) or self._by_robot(orientation, present):
                order.steps += steps
            elif turned := self._turned(orientation, present):
                everything = tuple(names(unit for unit in self._product.units if unit in present))
                order.steps.append(
                    Step(everything, everything, frozenset(), InsertionPath(orientation.site.up), 0.0, orientation.site)
                )
                order.steps[-1] = replace(order.steps[-1], kind="turn", source=turned.site, by_hand=TURN_OVER)
                orientation, order.cost = turned, order.cost + TURN_COST + FIXTURE_COST * len(turned.fixed)
                continue
            elif steps := self._off_fasteners(orientation, present):
                order.steps += steps
            else:
                order.steps += (steps := [self._operator_step(orientation, present)])
                order.cost += not (self._robots and self._robots.is_too_heavy(steps[0].moves))
            present -= {step.moves for step in steps}
            added = orientation.supports.fixtures(present, orientation.fixed, steps[-1].moves)
            orientation.fixed.update(added)
            order.cost += FIXTURE_COST * len(added)
        order.steps.reverse()
        return order if order.cost < limit else None

    def _orientation(self, up: Array, present: State) -> "_Orientation":
        units = [unit for unit in self._product.units if unit in present]
        supports = Supports(Product(self._product.path_finder, units), up, self._held_in)
        site = self._robots.site(up, names(units)) if self._robots else Site(up)
        bottom, volume = self._product.bottom, self._product.volume
        units.sort(key=lambda u: (self._rank.get(u, len(self._rank)), round(bottom(u, up), 4), -round(volume(u), 10)))
        return _Orientation(site, supports, units[::-1], set(supports.fixtures(present)))

    def _free_steps(self, site: Site, unit: Unit, present: State, lowest: float = -LEVEL_SINE) -> Iterator[Step]:
        """Yields a step for each collision-free path: threaded paths first, then those that point most upwards."""
        path_finder, others = self._product.path_finder, frozenset(names(present - {unit}))
        paths = path_finder.paths(unit, others) if others else [InsertionPath(site.up)]
        for path in sorted(paths, key=lambda path: (not path.is_threaded, -round(float(path.direction @ site.up), 6))):
            if path.direction @ site.up >= lowest and path_finder.is_free(unit, others, path):
                yield Step(unit, unit, others, path, path_finder.travel(unit, others, path), site)

    def _robot_step(self, site: Site, unit: Unit, present: State, held: Unit = ()) -> Step | None:
        paths = PATHS_PER_UNIT if not self.is_budget_spent else int(unit not in self._tried)
        for step in islice(_unlike(self._free_steps(site, unit, present)), paths):
            step = replace(step, held=held, is_needed=bool(held))
            if self._robots is None or self._robots.refusal(step) is None:
                return step
            self._tried.add(unit)
        return None

    def _by_robot(self, orientation: "_Orientation", present: State) -> list[Step]:
        """Returns one robot step, or two if one unit must be held while the other is fitted, or none."""
        site, unstable = orientation.site, []
        for unit in (unit for unit in orientation.removal_order if unit in present):
            if next(self._free_steps(site, unit, present), None) is None:
                continue
            if unsupported := orientation.supports.fixtures(present - {unit}, orientation.fixed, unit):
                unstable.append((unit, unsupported))
            elif step := self._robot_step(site, unit, present):
                return [step]
        for unit, (held, *more) in unstable if self._can_hold else ():
            rest = present - {unit}
            if more or len(rest) < 2 or orientation.supports.fixtures(rest - {held}, orientation.fixed, held):
                continue
            if (first := self._robot_step(site, held, rest)) and (
                second := self._robot_step(site, unit, present, held)
            ):
                return [second, first]
        unstable = sorted((each for each in unstable if not self._includes_fastener(each[1])), key=lambda e: len(e[1]))
        steps = (self._robot_step(site, unit, present) for unit, _ in unstable)
        return next(([step] for step in steps if step), [])

    def _turned(self, orientation: "_Orientation", present: State) -> "_Orientation | None":
        """Returns a new orientation in which a robot can go on. Those where most units can leave upwards go first."""
        mass = sum(self._product.solids[name].part.mass for name in names(present))
        if self._robots is None or len(present) < 2 or mass > MAX_TURNED_MASS or self.is_budget_spent:
            return None
        if any(len(self._product.reached(own[:1], present)) < len(own) for own in self._islands(present)):
            return None  # parts that only a fixture holds cannot be turned with the rest
        ups = [up for up in self._ups if up is not orientation.site.up]
        rising = [
            [u for u in sorted(present) if any(self._free_steps(Site(up), u, present, UPWARDS_COSINE))] for up in ups
        ]
        for up, units in sorted(zip(ups, rising, strict=True), key=lambda each: -len(each[1])):
            site = self._robots.site(up, names(sorted(present))) if units else orientation.site
            if any(self._robot_step(site, unit, present) for unit in units):
                turned = replace(self._orientation(up, present), site=site)
                loose = Supports(turned.supports.product, up, self._held_in).presume_held_in()
                if len(loose) < MAX_LOOSE_SHARE * len(present) and self._by_robot(turned, present):
                    return turned
        return None

    def _islands(self, present: State) -> Iterator[list[Unit]]:
        return ([unit for unit in island if unit in present] for island in self._product.islands())

    def _off_fasteners(self, orientation: "_Orientation", present: State) -> list[Step]:
        product = self._product
        for unit in (unit for unit in orientation.removal_order if unit in present and self._robots):
            if next(self._free_steps(orientation.site, unit, present), None) is None:
                continue
            unsupported = orientation.supports.fixtures(present - {unit}, orientation.fixed, unit)
            threaded = {other for name in unit for other in product.path_finder.threads[name]}
            is_tight = any(
                frozenset((unit, each)) in product.bonds or threaded.intersection(each) for each in unsupported
            )
            if (
                self._includes_fastener(unsupported)
                and not is_tight
                and (step := self._robot_step(orientation.site, unit, present))
            ):
                return [step]
        return []

    def _includes_fastener(self, unsupported: Sequence[Unit]) -> bool:
        return any(len(unit) == 1 and unit[0] in self._product.layout.fasteners for unit in unsupported)

    def _heavy_unit_step(self, orientation: "_Orientation", present: State) -> list[Step]:
        units = [u for u in orientation.removal_order if u in present and self._robots and self._robots.is_too_heavy(u)]
        return [
            self._for_operator(step)
            for step in islice(
                self._stable_steps(self._steps_in_any_direction(orientation, units, present), orientation, present), 1
            )
        ]

    def _operator_step(self, orientation: "_Orientation", present: State) -> Step:
        """Picks a unit for the operator, preferably one whose removal leaves the rest stable.

        A unit that no arm can lift goes first, since the operator must fit it in any case. Otherwise the smallest unit
        does, since it most often locks the others.
        """
        units = sorted(sorted(present), key=self._product.volume)
        steps = list(self._steps_in_any_direction(orientation, units, present))
        steps = steps or list(self._steps_on_freeing_paths(orientation.site, units, present))
        steps = [step for step in steps if self._robots and self._robots.is_too_heavy(step.moves)] or steps
        return self._for_operator(next(self._stable_steps(steps, orientation, present), steps[0]))

    def _steps_in_any_direction(
        self, orientation: "_Orientation", units: Sequence[Unit], present: State
    ) -> Iterator[Step]:
        return (step for unit in units for step in islice(self._free_steps(orientation.site, unit, present, -2), 1))

    def _steps_on_freeing_paths(self, site: Site, units: Sequence[Unit], present: State) -> Iterator[Step]:
        """A helix is no longer proposed once its thread's partner has gone, although it may be the only free path.

        Of the units that are present, the one that was freed first can always leave as it did then.
        """
        path_finder = self._product.path_finder
        for unit in units:
            others = frozenset(names(present - {unit}))
            for path in path_finder.freeing_paths.get(unit, ()):
                if path_finder.is_free(unit, others, path):
                    yield Step(unit, unit, others, path, path_finder.travel(unit, others, path), site)

    def _stable_steps(self, steps: Iterable[Step], orientation: "_Orientation", present: State) -> Iterator[Step]:
        return (s for s in steps if not orientation.supports.fixtures(present - {s.moves}, orientation.fixed, s.moves))

    def _for_operator(self, step: Step) -> Step:
        """Assigns the step to the operator, with the reason, unless a robot can do it after all."""
        if self._robots is None:
            return step
        is_from_below = step.path.direction @ step.site.up < -LEVEL_SINE and not self._robots.is_too_heavy(step.moves)
        return replace(step, by_hand=FROM_BELOW if is_from_below else self._robots.refusal(step) or "")


def _unlike(steps: Iterable[Step]) -> Iterator[Step]:
    """Skips a straight path that runs almost along an earlier one, since the robots would refuse it likewise."""
    earlier: list[Array] = []
    for step in steps:
        if step.path.segments:
            yield step
        elif all(step.path.direction @ direction < ALIKE_COSINE for direction in earlier):
            earlier.append(step.path.direction)
            yield step


@dataclass
class _Orientation:
    """The product's orientation between two turn-overs. `fixed` are the units that a fixture holds meanwhile."""

    site: Site
    supports: Supports
    removal_order: list[Unit]
    fixed: set[Unit]
