"""Finds the ways to take something off a stage so that the rest stays put, and what each way costs.

A way is one step, or several if parts must be held meanwhile. The costs only rank the ways, and 1 is a turn-over.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Protocol

from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Unit, names
from cad_assembly_planner.model.reason import Obstacle, Reason
from cad_assembly_planner.model.step import InsertionPath, Site, Step
from cad_assembly_planner.sequencing.by_joints.candidates import Candidate, Candidates
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.disassembly.rising_moves import LEVEL_SINE
from cad_assembly_planner.sequencing.disassembly.snap_fits import forced_pairs
from cad_assembly_planner.sequencing.operator_steps import with_manual_steps
from cad_assembly_planner.sequencing.rules import StepRules
from cad_assembly_planner.sequencing.stability.supports import State, Supports

HOLD, REFUSED, FORCED, FROM_BELOW, SPLIT, HANGING, IMPROPER = 0.15, 0.2, 0.3, 1.1, 3.0, 4.0, 5.0
THIRD_HAND = 0.5
PRESSED_SIDEWAYS = 1.05  # just over a turn-over, after which the cell's press could do it
LONGEST_HOLD = 8  # steps
PATHS_PER_UNIT = 3  # the most paths that are checked with the robots
ALIKE_COSINE, CEILING_COSINE = 0.9994, -0.3
LEAST_SUPPORT = 0.3  # share of a contact that must lie beside or under the part
BELOW_REASON = Reason(Obstacle.FROM_BELOW, "it goes in from below, and the product cannot be turned over yet")
SEVERAL_HELD = Reason(Obstacle.HOLD, "several parts must be held at once")
ONE_ARM = Reason(Obstacle.HOLD, "one part must be held while another is fitted, and the cell has one arm")


class Robots(Protocol):
    def placed(self, site: Site, parts: Collection[str]) -> Site:
        """Gives the site its pose in the cell, at which these parts stand on the table, and returns it."""

    def refusal(self, step: Step) -> str | None:
        """Returns the reason why no arm can do the step, or None if one can."""


@dataclass
class Stage:
    """The product between two turn-overs. `fixed` are the units that a fixture holds meanwhile."""

    site: Site
    supports: Supports
    fixed: set[Unit]

    def unsupported(self, present: State, around: Collection[Unit] = ()) -> list[Unit]:
        found = self.supports.fixtures(present, self.fixed, around)
        return [*found, *self.dropping(present, {*self.fixed, *found, *self.supports.stability.grounded}, around)]

    def dropping(self, present: State, fixed: Collection[Unit], around: Collection[Unit] = ()) -> list[Unit]:
        """Returns the loose units with nothing under them, which a chamfer or a near face only seems to carry."""
        product, down = self.supports.product, InsertionPath(-self.site.up)
        near = present.intersection(u for unit in around for u in product.neighbours[unit]) if around else present
        loose = (u for u in sorted(near) if u not in fixed and len(product.bonds.body(u, present)) == 1)
        return [unit for unit in loose if product.path_finder.is_free(unit, frozenset(names(present - {unit})), down)]


@dataclass
class Removal:
    """`steps` are in the order of disassembly. `robot_cost` is what the robots' refusal adds to the `cost`."""

    steps: list[Step] = field(default_factory=list)
    cost: float = 0.0
    robot_cost: float = 0.0

    @property
    def total(self) -> float:
        return self.cost + self.robot_cost


class Removals:
    def __init__(
        self, product: Product, rules: StepRules, candidates: Candidates, robots: Robots | None, can_hold: bool
    ) -> None:
        self._product, self._rules, self._candidates = product, rules, candidates
        self._robots, self._can_hold = robots, can_hold

    def from_above(self, stage: Stage, present: State, last: State) -> Removal | None:
        """Returns the cheapest way in which nothing comes from below, and no subassembly is split."""
        found, unstable = list[Removal](), []
        for candidate in (each for each in self._candidates.of(present, stage.site.up, last) if not each.splits):
            if (step := next(self.free_steps(stage.site, candidate, present), None)) is None:
                continue
            if self._held(stage, present - candidate.units, step, candidate.units):
                unstable.append(step)
                continue
            found.append(removal := self.assigned(Removal([step], self._cost(step)), present))
            # Another order seldom helps a robot with a fastener, and would part it from its fellows.
            if not removal.cost and (not removal.robot_cost or step.moves[0] in self._product.layout.fasteners):
                return removal
        chains = filter(None, (self._with_holds(stage, present, step, -LEVEL_SINE) for step in unstable))
        for chain in sorted(chains, key=lambda each: each.cost):
            if chain.cost < min((each.total for each in found), default=2 * IMPROPER):
                found.append(self.assigned(chain, present))
        return min(found, key=lambda each: each.total, default=None)

    def from_any_side(
        self, stage: Stage, present: State, candidates: Collection[Candidate], is_proper: bool
    ) -> Removal | None:
        """Returns the cheapest way, whatever it takes. Unless it `is_proper`, a screw may be pulled out straight."""
        firsts = ((each, next(self.free_steps(stage.site, each, present, -2, is_proper), None)) for each in candidates)
        ways = ((each, self._with_holds(stage, present, step, -2)) for each, step in firsts if step)
        found = (replace(way, cost=way.cost + SPLIT * each.splits) for each, way in ways if way)
        best = min(found, key=lambda each: each.cost, default=None)
        return best and self.assigned(best, present)

    def free_steps(
        self, site: Site, candidate: Candidate, present: State, lowest: float = -LEVEL_SINE, is_proper: bool = True
    ) -> Iterator[Step]:
        """Yields a step for each free path that rises by `lowest` or more: threaded ones, then the most upward."""
        path_finder, moves = self._product.path_finder, candidate.moves
        others = frozenset(names(present - candidate.units))
        if self._rules.broken_rule(moves, others):
            return
        paths = [*path_finder.paths(moves, others), *path_finder.freeing_paths.get(moves, ())]
        paths = [path for path in dict.fromkeys(paths) if path.direction @ site.up >= lowest]
        snapping = []
        paths.sort(
            key=lambda path: (not path.is_threaded, len(path.segments), -round(float(path.direction @ site.up), 6))
        )
        for path in paths:
            step = Step(moves, moves, others, path, 0.0, site)
            if (not is_proper or self._rules.is_proper(step)) and path_finder.is_free(moves, others, path):
                step = replace(step, travel=path_finder.travel(moves, others, path))
                if any(forced_pairs(step, path_finder)):
                    snapping.append(step)
                else:
                    yield step
        yield from snapping

    def alone(self, step: Step, present: State) -> Removal:
        return self.assigned(Removal([step], self._cost(step)), present)

    def set_down(self, step: Step) -> list[Step]:
        reason = self._rules.manual_reason(step) or (self._robots and self._robots.refusal(step))
        return [replace(step, by_hand=reason or "")]

    def units_of(self, parts: Collection[str]) -> State:
        return frozenset(self._product.unit_of[name] for name in parts)

    def _held(self, stage: Stage, rest: State, step: Step, around: Collection[Unit]) -> list[list[Unit]]:
        """Returns the bodies that must be held during a step."""
        unsupported = [*stage.unsupported(rest, around), *filter(None, [self._rules.loose_nut(step)])]
        return self._product.bonds.bodies((unit for unit in unsupported if unit not in stage.fixed), rest)

    def _with_holds(self, stage: Stage, present: State, first: Step, lowest: float) -> Removal | None:
        """Goes on taking units off after the `first` step, until nothing needs to be held any more."""
        removal, step, around = Removal(cost=HANGING * self._hangs(first)), first, set[Unit]()
        while len(removal.steps) < LONGEST_HOLD:
            present -= self.units_of(step.moves)
            around |= self.units_of(step.moves)
            bodies = self._held(stage, present, step, around)
            held = tuple(name for body in bodies for name in self._candidates.of_units(body).moves)
            removal.steps.append(replace(step, held=held, is_needed=bool(held)))
            removal.cost += self._cost(step, is_held=True) + HOLD * len(bodies) + THIRD_HAND * (len(bodies) > 1)
            if not held:
                return removal
            if (following := self._next_while_held(stage, present, self.units_of(held), lowest)) is None:
                return None
            step, removal.cost = following[1], removal.cost + SPLIT * following[0].splits
        return None

    def _next_while_held(
        self, stage: Stage, present: State, held: State, lowest: float
    ) -> tuple[Candidate, Step] | None:
        """What is held comes off first. If that is locked, a unit that touches it may free it."""
        near = held.union(*(self._product.neighbours[unit] for unit in held))
        candidates = [each for each in self._candidates.of(present, stage.site.up, frozenset()) if each.units & near]
        for candidate in sorted(candidates, key=lambda each: (each.splits, each.units.isdisjoint(held))):
            if step := next(self.free_steps(stage.site, candidate, present, lowest), None):
                return candidate, step
        return None

    def _cost(self, step: Step, is_held: bool = False) -> float:
        is_forced = any(forced_pairs(step, self._product.path_finder))
        cost = (
            FORCED * (is_forced or len(step.path.segments) > 1)
            + FROM_BELOW * _is_from_below(step)
            + PRESSED_SIDEWAYS * (not _is_from_below(step) and self._rules.lies_wrong_for_the_press(step))
            + IMPROPER * (not self._rules.is_proper(step))
        )
        return cost + HANGING * (not is_held and self._hangs(step))

    def _hangs(self, step: Step) -> bool:
        """Whether the parts meet the stage only from underneath or across a gap, as glued ones could."""
        layout, moves = self._product.layout, set(step.moves)
        own = [c for name in step.moves for c in layout.contacts_of(name) if (c.a in moves) != (c.b in moves)]
        met = [c for c in own if (c.a in step.onto or c.b in step.onto) and not c.loose]
        if step.path.is_threaded or all(contact.loose for contact in own):
            return False
        rises = [(c.normals @ step.site.up) * (1 if c.b in moves else -1) for c in met]
        if all((each > CEILING_COSINE).mean() < LEAST_SUPPORT for each in rises):
            return not met or self._product.path_finder.is_free(step.moves, step.onto, InsertionPath(-step.site.up))
        return False

    def assigned(self, removal: Removal, present: State) -> Removal:
        """Gives the steps to the robots, on another path if need be, or else all of them to the operator."""
        steps = with_manual_steps(removal.steps[::-1], self._rules.manual_reason)[::-1]
        if self._robots is None or any(step.by_hand for step in steps):
            return replace(removal, steps=steps)
        first, reason = steps[0], self._unfit_for_robots(steps)
        if not reason and len(steps) == 1:
            candidate = self._candidates.of_units(self.units_of(first.moves))
            others = (s for s in self.free_steps(first.site, candidate, present) if self._cost(s) <= self._cost(first))
            for step in islice(_unlike(others), PATHS_PER_UNIT):
                if self._robots.refusal(step) is None:
                    return replace(removal, steps=[step])
        if not (reason := reason or next(filter(None, map(self._robots.refusal, steps[::-1])), "")):
            return replace(removal, steps=steps)
        blamed = next((s for s in steps if _is_from_below(s)), first)
        steps = with_manual_steps(steps[::-1], lambda step: reason if step is blamed else "")[::-1]
        # The smallest unit is the one that most often takes the room of the robots' fingers.
        size = sum(map(self._product.volume, self.units_of(first.moves)))
        return Removal(steps, removal.cost, REFUSED * len(steps) + min(size, 0.01))

    def _unfit_for_robots(self, steps: list[Step]) -> str:
        if any(map(_is_from_below, steps)):
            return BELOW_REASON
        if any(step.held and step.held != steps[-1].moves for step in steps):
            return SEVERAL_HELD
        return ONE_ARM if len(steps) > 1 and not self._can_hold else ""


def _is_from_below(step: Step) -> bool:
    return bool(step.path.direction @ step.site.up < -LEVEL_SINE)


def _unlike(steps: Iterator[Step]) -> Iterator[Step]:
    """Skips a straight path that runs almost along an earlier one, since the robots would refuse it likewise."""
    earlier: list[Array] = []
    for step in steps:
        if step.path.segments:
            yield step
        elif all(step.path.direction @ direction < ALIKE_COSINE for direction in earlier):
            earlier.append(step.path.direction)
            yield step
