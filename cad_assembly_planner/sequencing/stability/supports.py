"""Finds what keeps each part in place, in the finished product and in every partial assembly."""

from collections.abc import Collection
from functools import cache

from assembly_base.errors import listed
from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.assumption import Assumption, ListEntry
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.stability.equilibrium import Stability

WHOLE_STABILITY_UNITS = 20  # above this, only the units near a change are checked

State = frozenset[Unit]


class Supports:
    """Answers stability queries for a product with `up` upwards."""

    def __init__(self, product: Product, up: Array) -> None:
        self.product, self._up = product, up
        self.stability = Stability(product.units, product.solids, product.contacts, up, product.bonds)
        self._falling = cache(lambda present, free: self.stability.falling(present, free))
        self._numbers = {unit: number for number, unit in enumerate(product.units)}
        self._surroundings = cache(self._find_surroundings)
        self._carrying: dict[Unit, State] = {}

    def falling(self, present: State, fixed: Collection[Unit] = (), removed: Collection[Unit] = ()) -> list[Unit]:
        """Returns the units that would fall, the least stable first.

        In a large product, only the bodies next to the `removed` units are checked.
        """
        if len(present) <= WHOLE_STABILITY_UNITS or not removed:
            return self._falling(present, tuple(u for u in self.product.units if u in present and u not in fixed))
        neighbours = present.intersection(other for unit in removed for other in self.product.neighbours[unit])
        free = {unit for body in self.product.bonds.bodies(neighbours, present) for unit in body}.difference(fixed)
        falling = self._falling(present, tuple(sorted(free, key=self._numbers.__getitem__)))
        if falling and len(removed) == 1 and neighbours.isdisjoint(fixed):
            self._carrying |= {unit: self._surroundings(unit) & present for unit in removed}
        return falling

    def known_to_carry(self, present: State, fixed: Collection[Unit]) -> set[Unit]:
        """Returns the units of a large product whose removal let a neighbour fall, with the same units around them."""
        return {
            unit
            for unit, around in (self._carrying.items() if len(present) - 1 > WHOLE_STABILITY_UNITS else ())
            if unit in present
            and self._surroundings(unit) & present == around
            and self.product.neighbours[unit].isdisjoint(fixed)
        }

    def _find_surroundings(self, unit: Unit) -> State:
        neighbours = self.product.neighbours
        return frozenset(neighbours[unit].union(*(neighbours[other] for other in neighbours[unit])) - {unit})

    def fixtures(self, present: State, fixed: Collection[Unit] = (), removed: Collection[Unit] = ()) -> list[Unit]:
        """Returns the additional units that a fixture must hold to make all stable. The largest is tried first."""
        added: list[Unit] = []
        while True:
            roots = present.intersection([*self.stability.grounded, *fixed, *added])
            hanging = present - self.product.reached(sorted(roots), present)
            if not (unsupported := sorted(hanging) or self.falling(present, {*fixed, *added}, removed)):
                return added
            added.append(max(unsupported, key=self.product.volume))


def fixture_assumption(unit: Unit, when: str) -> Assumption:
    text = f"A fixture is assumed for {unit_text(unit)}, which would tip or fall {when}."
    entry = ListEntry("{count} fixtures are assumed, for parts that would tip or fall:", unit_text(unit), when)
    return Assumption("fixture", unit, text, entry)


def unit_text(unit: Unit) -> str:
    return listed(unit) if len(unit) < 4 else f"the unit of {unit[0]!r}"
