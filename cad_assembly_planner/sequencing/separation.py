"""Whether a product comes apart at all, and what that takes: threads, subassemblies, or paths that slide and turn.

Taking a unit out never blocks another, so any order of trying finds all that are locked. The cheap means come first.
"""

from collections.abc import Iterator
from functools import partial

from cad_assembly_planner.assembly import Unit
from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.geometry.graphs import reachable
from cad_assembly_planner.geometry.threads import modelled_thread
from cad_assembly_planner.progress import Progress, silent
from cad_assembly_planner.sequencing.manoeuvres import find_manoeuvre
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.step import Way

MAX_GROUP_DIRECTIONS = 60
MAX_MANOEUVRING_UNITS = 12  # the smallest of those that are stuck


class Separation:
    """`freed` lists what has come off so far, with its way."""

    def __init__(self, product: Product, progress: Progress = silent) -> None:
        self._product, self.freedom, self._progress = product, product.freedom, progress
        self.freed: list[tuple[Unit, Way]] = []
        self.rest = sorted(product.units, key=lambda unit: -product.solids[unit[0]].mesh.bounds[0, 2])
        self._names = set(product.solids)
        self._inner = dict(product.inner)
        self._examined: set[tuple[str, str]] = set()

    def run(self) -> Product:
        """The product with its subassemblies as units. Raises `NoPlanError`."""
        while len(self.rest) > 1:
            if not (self._free_units() or self._find_threads() or self._free_group() or self._find_manoeuvre()):
                raise self._locked()
        units = {unit for unit, _ in self.freed} | set(self.rest)
        first = {name: index for index, name in enumerate(self._product.solids)}
        return Product(self.freedom, sorted(units, key=lambda unit: first[unit[0]]), self._inner)

    def _take(self, unit: Unit, way: Way) -> None:
        self.freed.append((unit, way))
        self._names -= set(unit)
        self.rest = [other for other in self.rest if other[0] in self._names]

    def _tick(self, stage: str = "Freeing parts") -> None:
        self._progress(stage, len(self._product.units) - len(self.rest), len(self._product.units))

    def _free_units(self) -> bool:
        before = len(self.rest)
        for unit in self.rest:
            self._tick()
            others = self._names - set(unit)
            ways = sorted(self.freedom.ways(unit, others), key=lambda way: -way.direction[2]) if others else []
            if way := next((way for way in ways if self.freedom.is_free(unit, others, way)), None):
                self._take(unit, way)
        return len(self.rest) < before

    def _find_threads(self) -> bool:
        product, found = self._product, False
        for contact in product.contacts:
            pair = (contact.a, contact.b)
            if (
                self._names.issuperset(pair)
                and pair not in self._examined
                and pair[1] not in self.freedom.threads[pair[0]]
            ):
                self._tick("Looking for threads")
                self._examined.add(pair)
                if thread := modelled_thread(product.solids[contact.a], product.solids[contact.b]):
                    self.freedom.add_thread(*pair, thread, is_guess=True)
                    found = True
        return found

    def _free_group(self) -> bool:
        """A unit and all that block it, and all that block those, can leave together: the smallest such group does."""
        best: tuple[list[Unit], Way] | None = None
        for way in self._group_ways():
            self._tick("Looking for subassemblies")
            blockers = {unit: self._blocking_units(unit, way) for unit in self.rest}
            for unit in self.rest:
                group = reachable([unit], blockers.__getitem__)
                smaller = len(group) < (len(best[0]) if best else len(self.rest))
                if smaller and len(group) > 1 and len(self._product.reached([unit], group)) == len(group):
                    best = group, way
        if best is None:
            return False
        members = [unit for unit in self._product.units if unit in best[0]]
        inner = Product(self.freedom, members, {unit: self._inner.pop(unit) for unit in members if unit in self._inner})
        whole = tuple(names(members))
        self._inner[whole] = Separation(inner, self._progress).run()
        self.freedom.manoeuvres.setdefault(whole, []).append(best[1])
        self._take(whole, best[1])
        return True

    def _group_ways(self) -> Iterator[Way]:
        ways = {tuple(way.direction.round(6) + 0.0): way for unit in self.rest for way in self.freedom.straight(unit)}
        return iter(sorted(list(ways.values())[:MAX_GROUP_DIRECTIONS], key=lambda way: -way.direction[2]))

    def _blocking_units(self, unit: Unit, way: Way) -> list[Unit]:
        others = self._names - set(unit)
        screwed = [other for name in unit for other in self.freedom.threads[name] if other in others]
        return [self._product.unit_of[name] for name in (*screwed, *self.freedom.blockers(unit, others, way))]

    def _find_manoeuvre(self) -> bool:
        for unit in sorted(self.rest, key=self._size)[: min(MAX_MANOEUVRING_UNITS, len(self.rest) - 1)]:
            others = sorted(self._names - set(unit))
            tick = partial(self._tick, "Looking for winding paths")
            if not self._overlapped(unit) and (way := find_manoeuvre(self._product.layout, unit, others, tick)):
                self.freedom.manoeuvres.setdefault(unit, []).append(way)
                self._take(unit, way)
                return True
        return False

    def _size(self, unit: Unit) -> float:
        return sum(self._product.solids[name].hull.volume for name in unit)

    def _overlapped(self, unit: Unit) -> list[str]:
        sweeps, others = self._product.layout.sweeps, sorted(self._names - set(unit))
        return [other for other in others if any(sweeps.erosion_scale(name, other) is None for name in unit)]

    def _locked(self) -> NoPlanError:
        unit = min(self.rest, key=self._size)
        others = [name for name in self._product.solids if name in self._names and name not in unit]
        if inside := self._overlapped(unit):
            reason = f"It overlaps {listed(inside)} deeply. Check that the meshes are in assembled pose."
        else:
            ways = [*self.freedom.ways(unit, others), *self.freedom.straight(unit)]
            found = {name for way in ways for name in self.freedom.blockers(unit, others, way)}
            blockers = [name for name in others if name in found] or others
            verb = "blocks" if len(blockers) == 1 else "block"
            reason = f"{listed(blockers)} {verb} every direction, and no path that slides or turns was found."
        stuck = [name for name in self._product.solids if name in self._names]
        more = f" Locked together: {listed(stuck)}." if len(self.rest) > 2 else ""
        return NoPlanError(
            f"{listed(unit)} cannot leave. {reason} If it arrives fitted, list it as preassembled.{more}", stuck
        )
