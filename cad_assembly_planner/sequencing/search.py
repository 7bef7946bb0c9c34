"""Assembly by disassembly: a depth-first search that takes units off until none is left."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cache

from cad_assembly_planner.assembly import Unit
from cad_assembly_planner.progress import Progress, silent
from cad_assembly_planner.sequencing.product import Product
from cad_assembly_planner.sequencing.stability import Stability
from etasl_py_controller.transforms import Array

DEAD_ENDS_PER_UNIT = 20  # after which a search gives up, and a less demanding one takes over
WHOLE_STABILITY_UNITS = 20  # above this, only the units near a change are checked
LEVEL_SINE = 1e-6


class Demand(Enum):
    """What every intermediate state must be."""

    STABLE = "connected, on the table, and stable with at most one unit held"
    SUPPORTED = "connected and on the table"
    NOTHING = "reachable"


@dataclass(frozen=True, eq=False)
class Step:
    """`unit` goes onto `onto` against `direction`, while `held` stays in the gripper that placed it."""

    unit: Unit
    onto: frozenset[Unit]
    direction: Array
    travel: float
    held: Unit | None = None


State = tuple[frozenset[Unit], Unit | None]


class Sequencer:
    """`up` is the direction of the assembly that points away from the table."""

    def __init__(self, product: Product, up: Array, fastened: list[Unit] | None = None, can_hold: bool = True) -> None:
        self.product, self.up, self._can_hold = product, up, can_hold
        self.stability = Stability(product.units, product.solids, product.contacts, up)
        self._falling = cache(self._find_falling)
        if fastened is None:
            self._presume_fastened()
        else:
            self.stability.fastened = fastened
        bottoms = {unit: min(product.solids[name].extent(up)[0] for name in unit) for unit in product.units}
        volumes = {unit: sum(product.solids[name].mesh.volume for name in unit) for unit in product.units}
        self._top_first = sorted(product.units, key=lambda u: (round(bottoms[u], 4), -round(volumes[u], 10)))[::-1]

    def find(
        self, demand: Demand, accept: Callable[[Step], bool] = lambda _: True, progress: Progress = silent
    ) -> list[Step] | None:
        """Steps in the order of assembly, each of which `accept` agrees to."""
        whole = frozenset(self.product.units)
        if demand is Demand.STABLE and self._falling(whole, None, None):
            return None
        dead: set[State] = set()
        taken: list[Step] = []
        options = [self._removals(whole, None, demand)]
        while options and len(dead) < DEAD_ENDS_PER_UNIT * len(whole):
            progress("Finding an order", len(taken), len(whole))
            step = next((step for step in options[-1] if (step.onto, step.held) not in dead and accept(step)), None)
            if step is None:
                options.pop()
                dead.update((last.onto, last.held) for last in taken[-1:])
                del taken[-1:]
            elif not step.onto:
                return [step, *reversed(taken)]
            else:
                taken.append(step)
                options.append(self._removals(step.onto, step.held, demand))
        return None

    def _removals(self, present: frozenset[Unit], held: Unit | None, demand: Demand) -> Iterator[Step]:
        """Straight up before any other way, and what needs no second arm before what does."""
        needing_a_hold = []
        for unit, direction in self._moves(present, demand):
            rest = present - {unit}
            if demand is not Demand.NOTHING and not self._is_supported(rest):
                continue
            if not self.product.is_free(unit, rest, direction):
                continue
            travel = self.product.travel(unit, rest, direction)
            still_held = held if held != unit else None
            falling = self._falling(rest, still_held, unit) if demand is Demand.STABLE else []
            if not falling:
                yield Step(unit, rest, direction, travel, still_held)
            elif still_held is None and self._can_hold:
                needing_a_hold += [Step(unit, rest, direction, travel, candidate) for candidate in falling[:3]]
        yield from (step for step in needing_a_hold if not self._falling(step.onto, step.held, step.unit))

    def _moves(self, present: frozenset[Unit], demand: Demand) -> Iterator[tuple[Unit, Array]]:
        units = [unit for unit in self._top_first if unit in present]
        yield from ((unit, self.up) for unit in units)
        lowest = -2.0 if demand is Demand.NOTHING else -LEVEL_SINE
        for unit in units if len(units) > 1 else ():
            for direction in sorted(self.product.directions(unit), key=lambda d: -round(float(d @ self.up), 6)):
                if lowest <= direction @ self.up < 1 - 1e-9:
                    yield unit, direction

    def _is_supported(self, units: frozenset[Unit]) -> bool:
        standing = sorted(units & self.stability.grounded)
        return self.product.reached(standing[:1], units) == units

    def _find_falling(self, present: frozenset[Unit], held: Unit | None, removed: Unit | None) -> list[Unit]:
        checked = set(present)
        if len(present) > WHOLE_STABILITY_UNITS and removed is not None:
            checked = self.product.reached([removed], present, hops=1) & present
        return self.stability.falling(present, [u for u in self.product.units if u in checked and u != held])

    def _presume_fastened(self) -> None:
        """The finished product stands, so what would fall out of it must be screwed, pressed or glued in."""
        units, fastened = self.product.units, self.stability.fastened
        while loose := [unit for unit in self.stability.falling(set(units), units) if unit not in fastened]:
            fastened += loose if len(units) > WHOLE_STABILITY_UNITS else loose[:1]
