"""Finds precedence constraints. In Gu's model each part is lowered vertically, so it precedes all parts above it."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from assembly_base.graphs import reachable
from assembly_base.progress import Progress, silent
from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import UP, InsertionPath, Step
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder
from cad_assembly_planner.sequencing.disassembly.product import Product

# The entries of the matrices, as Gu writes them. Row and column 0 are the table.
NEVER, UNCHECKED, FREE, MEETS = -9, -1, 0, 1
IMPLICIT, DIRECT = 2, 3


class Precedence:
    """The precedence constraints among units, for a feasible `order` that is given or is found from their heights.

    The matrices are filled from the diagonal outwards, so a constraint that follows from two others needs no geometric
    test. `checks` counts the pairs that passed the bounding box test and had their meshes swept. `conflict` is a pair
    that `order` has in the wrong sequence, if there is one.
    """

    def __init__(
        self, product: Product, order: Sequence[Unit] = (), up: Array = UP, progress: Progress = silent
    ) -> None:
        self._product, self._up, self._progress = product, up, progress
        self._is_under, sweeps = cache(self._find_under), product.layout.sweeps
        self._above = cache(lambda unit: set(sweeps.candidates(unit, product.solids, InsertionPath(up))))
        heights = {u: (product.bottom(u, up), -product.bottom(u, -up)) for u in product.units}
        self.order = list(order) or sorted(product.units, key=heights.__getitem__)
        self._swept_pairs: set[frozenset[Unit]] = set()
        self._fill()
        self.cycle: list[Unit] = []
        if self.conflict and not order:
            self._sort()

    @property
    def checks(self) -> int:
        return len(self._swept_pairs)

    def edges(self, kind: int = DIRECT) -> list[tuple[Unit, Unit]]:
        return [(self.order[i], self.order[j]) for i, j in zip(*(self.cm[1:, 1:] == kind).nonzero(), strict=True)]

    def _fill(self) -> None:
        size = len(self.order) + 1
        self.im, self.cm = np.full((size, size), NEVER), np.full((size, size), NEVER)
        self.im[0, 1:] = UNCHECKED
        conflicts = []
        for distance in range(1, size - 1):
            self._progress("Finding precedences", distance, size)
            for i in range(1, size - distance):
                j = i + distance
                first, second = self.order[i - 1], self.order[j - 1]
                if ((self.cm[i, i + 1 : j] > 0) & (self.cm[i + 1 : j, j] > 0)).any():
                    self.im[i, j], self.cm[i, j] = UNCHECKED, IMPLICIT
                else:
                    meets = self._is_under(first, second)
                    self.im[i, j], self.cm[i, j] = (MEETS, DIRECT) if meets else (FREE, FREE)
                if self._is_under(second, first):
                    conflicts.append((j, i))
        self.cm[0, 1:] = np.where((self.cm[1:, 1:] > 0).any(axis=0), IMPLICIT, DIRECT)
        self.conflict = next(((self.order[j - 1], self.order[i - 1]) for j, i in sorted(conflicts)), None)

    def _find_under(self, lower: Unit, upper: Unit) -> bool:
        """Returns whether `lower` would hit `upper` when it is lifted straight up."""
        if self._above(lower).isdisjoint(upper):
            return False
        self._swept_pairs.add(frozenset((lower, upper)))
        return any(self._product.layout.sweeps.blockers(lower, upper, self._up))

    def _sort(self) -> None:
        """Sorts topologically over all pairs, when the heights gave no feasible order. Units in a cycle go last."""
        rest, order = list(self.order), []
        below = {unit: {other for other in rest if other != unit and self._is_under(other, unit)} for unit in rest}
        while ready := [unit for unit in rest if not below[unit].intersection(rest)]:
            order += ready
            rest = [unit for unit in rest if unit not in ready]
        self.cycle = [unit for unit in rest if unit in reachable(below[unit], below.__getitem__)]
        self.order = order + rest
        self._fill()


def planned_precedence(steps: Sequence[Step], path_finder: PathFinder) -> tuple[tuple[str, str], ...]:
    """Returns the precedence pairs of a plan.

    A part precedes the parts that are fitted to it, and those that would block its insertion path.
    """
    fits = {step.grip[0]: step for step in steps if step.kind == "fit"}
    leader = {name: step.grip[0] for step in reversed(fits.values()) for name in step.grip}
    order = list(
        dict.fromkeys([*(step.target for step in fits.values() if step.target and step.target not in leader), *fits])
    )
    place = {name: index for index, name in enumerate(order)}
    fitted_to: dict[str, list[str]] = {name: [] for name in order}
    for name, fit in fits.items():
        fitted_to[leader.get(fit.target or name, fit.target or name)].append(name)
    following, edges = dict.fromkeys(order, 0), []
    for name in reversed(order):
        step = fits.get(name)
        is_plain = step is not None and not (step.by_hand or step.offsets or step.path.segments)
        ahead = path_finder.layout.sweeps.candidates(step.moves, leader, step.path) if step and is_plain else []
        for other in sorted({*fitted_to[name], *ahead}, key=lambda other: place[leader[other]]):
            later = leader[other]
            if place[later] <= place[name] or following[name] >> place[later] & 1:
                continue
            if other in fitted_to[name] or (
                step and other not in step.moves and not path_finder.is_free(step.moves, [other], step.path)
            ):
                edges.append((name, later))
                following[name] |= following[later] | 1 << place[later]
    return tuple(reversed(edges))


class TopDownOrders:
    """The orders that satisfy a precedence graph."""

    def __init__(self, precedence: Precedence) -> None:
        self.units, self.is_possible = precedence.order, precedence.conflict is None
        self.later: dict[Unit, set[Unit]] = {unit: set() for unit in self.units}
        for first, second in (*precedence.edges(), *precedence.edges(IMPLICIT)):
            self.later[first].add(second)

    def removable_units(self, present: frozenset[Unit]) -> Iterator[Unit]:
        return (
            u for u in reversed(self.units) if self.is_possible and u in present and present.isdisjoint(self.later[u])
        )

    def independent(self, present: frozenset[Unit]) -> list[frozenset[Unit]]:
        """Splits `present` into groups with no constraint between them."""
        groups: list[set[Unit]] = []
        for unit in present:
            joined = {unit} | (self.later[unit] & present)
            groups = [g for g in groups if g.isdisjoint(joined)] + [joined.union(*(g for g in groups if g & joined))]
        return list(map(frozenset, groups)) if self.is_possible else [present]

    def after(self, present: frozenset[Unit]) -> frozenset[Unit]:
        """Returns a set of units that must all follow all the others, if the graph has such a cut."""
        units = [unit for unit in self.units if unit in present]
        following = set(present)
        for count, unit in enumerate(units[:-1], 1):
            following &= self.later[unit]
            if len(following) == len(units) - count:
                return frozenset(following)
        return frozenset()
