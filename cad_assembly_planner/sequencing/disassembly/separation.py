"""Takes a product apart once, to find the threads, subassemblies, winding paths and snap fits that it needs.

Removing a unit never blocks another, so the order of the attempts does not affect which units stay locked. The cheap
methods come first, and each costly one has a budget. A unit that is still locked after them is freed by the smallest
assumption that is enough.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial

from assembly_base.errors import listed
from assembly_base.progress import Progress, silent
from cad_assembly_planner.geometry.features.threads import modelled_thread
from cad_assembly_planner.model.assembly import Unit, names
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.step import InsertionPath
from cad_assembly_planner.model.tolerances import LARGEST_SNAP
from cad_assembly_planner.sequencing.disassembly.manoeuvres import Budget, find_manoeuvre
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.disassembly.snap_fits import SnapFit, least_snap_fit

GROUP_SWEEPS = 600  # directions times units, in one search for a subassembly
GROUP_DIRECTIONS = (12, 60)  # the least and the most directions that are tried
MAX_MANOEUVRING_UNITS = 12  # only this many of the smallest locked units get a search for a winding path
MAX_THREADLESS_PAIRS = 8  # the search for threads ends after this many pairs without one
SLIGHT_UNDERCUT = 2.5e-4  # m; so little is a modelling error, and not worth a search for another path
CRAMPED_KINDS = ("screw", "nut", "washer")
MAX_CAPTIVE_SHARE = 0.25  # the largest share of the units that may be merged because they lock each other
MAX_COMPONENT_SHARE = 0.5  # the same for the solids of one CAD part


class Separation:
    """Removes units until one is left. `freed` lists those removed so far, each with its path.

    With `may_assume`, it assumes snap fits and never fails. With `may_merge`, it may also merge locked units, and
    records that in `assumptions`. It never merges the parts that are to stay `separate`.
    """

    def __init__(
        self,
        product: Product,
        progress: Progress = silent,
        may_assume: bool = False,
        may_merge: bool = False,
        separate: Collection[str] = (),
    ) -> None:
        self._product, self.path_finder, self._progress = product, product.path_finder, progress
        self._may_assume, self._may_merge = may_assume, may_merge
        self._separate = frozenset(separate)
        self.freed: list[tuple[Unit, InsertionPath]] = []
        self.assumptions: list[Assumption] = []
        self.rest = sorted(product.units, key=lambda unit: -product.solids[unit[0]].mesh.bounds[0, 2])
        self._names = set(product.solids)
        self._inner = dict(product.inner)
        self._examined: set[tuple[str, str]] = set()
        self._searched: set[tuple[Unit, frozenset[Unit]]] = set()
        self._threadless_pairs, self._budget = 0, Budget()
        self._merged = Counter(dict.fromkeys(product.units, 1))

    def run(self) -> Product:
        """Returns the product with its subassemblies as units. Raises `NoPlanError` if a unit stays locked."""
        methods = (
            partial(self._free_units, only_unopposed=True),
            self._free_units,
            self._find_threads,
            self._allow_paths_aside,
            partial(self._snap, SLIGHT_UNDERCUT),
            self._free_group,
            self._find_manoeuvre,
            self._merge_component,
            partial(self._snap, LARGEST_SNAP),
            self._merge_captive,
            partial(self._snap, math.inf),
        )
        self.path_finder.sweep_threads(self.rest)
        while len(self.rest) > 1:
            if not any(free() for free in methods):
                raise self._locked_error()
        units = {unit for unit, _ in self.freed} | set(self.rest)
        first = {name: index for index, name in enumerate(self._product.solids)}
        return self._product.only(sorted(units, key=lambda unit: first[unit[0]]), self._inner)

    def _take(self, unit: Unit, path: InsertionPath) -> None:
        self.freed.append((unit, path))
        self.path_finder.freeing_paths.setdefault(unit, []).append(path)
        self._names -= set(unit)
        self.rest = [other for other in self.rest if other[0] in self._names]

    def _tick(self, stage: str = "Freeing parts") -> None:
        self._progress(stage, len(self._product.units) - len(self.rest), len(self._product.units))

    def _free_units(self, only_unopposed: bool = False) -> bool:
        before = len(self.rest)
        for unit in self.rest:
            self._tick()
            others = self._names.difference(unit)
            paths = self.path_finder.paths(unit, others) if others else []
            # The search for an order tries threaded paths first, and will then find them tested.
            paths.sort(key=lambda path: (only_unopposed and not path.is_threaded, -path.direction[2]))
            if path := next((p for p in paths if self.path_finder.is_free(unit, others, p, only_unopposed)), None):
                self._take(unit, path)
        return len(self.rest) < before

    def _allow_paths_aside(self) -> bool:
        fasteners = self._product.layout.fasteners
        locked = {unit for unit in self.rest if unit[0] in fasteners and fasteners[unit[0]].kind in CRAMPED_KINDS}
        new = {unit for unit in locked if len(unit) == 1} - self.path_finder.cramped
        self.path_finder.cramped |= new
        return bool(new)

    def _find_threads(self) -> bool:
        """Looks for modelled threads, but only between two parts that lock each other by themselves."""
        product, found = self._product, False
        for contact in product.contacts:
            a, b = pair = (contact.a, contact.b)
            if self._threadless_pairs >= MAX_THREADLESS_PAIRS:
                break
            if not self._names.issuperset(pair) or pair in self._examined or self.path_finder.has_sure_thread(a, b):
                continue
            self._tick("Looking for threads")
            self._examined.add(pair)
            if product.unit_of[a] == product.unit_of[b] or not self._interlock((a,), (b,)):
                continue
            if thread := modelled_thread(product.solids[a], product.solids[b]):
                self.path_finder.add_thread(a, b, thread, is_guess=True)
                found = True
            else:
                self._threadless_pairs += 1
        return found

    def _interlock(self, unit: Unit, other: Unit) -> bool:
        small, large = sorted((unit, other), key=self._size)
        return not any(self.path_finder.is_free(small, large, path) for path in self.path_finder.straight(small))

    def _free_group(self) -> bool:
        """Removes the smallest connected group that can leave together: a unit, its blockers, theirs, and so on."""
        best: tuple[set[Unit], InsertionPath] | None = None
        for path in self._group_paths():
            self._tick("Looking for subassemblies")
            too_large: set[Unit] = set()
            for unit in self.rest:
                group = self._group(unit, path, len(best[0]) if best else len(self.rest), too_large)
                if group is None:
                    too_large.add(unit)
                elif len(group) > 1 and len(self._product.reached([unit], group)) == len(group):
                    best = group, path
        if best is None:
            return False
        members = [unit for unit in self._product.units if unit in best[0]]
        inner = self._product.only(members, {unit: self._inner.pop(unit) for unit in members if unit in self._inner})
        separation = Separation(inner, self._progress, self._may_assume, self._may_merge, self._separate)
        separation._budget, separation._examined = self._budget, self._examined
        inner, whole = separation.run(), tuple(names(members))
        self.assumptions += separation.assumptions
        if len(inner.units) > 1:
            self._inner[whole] = inner
        self.path_finder.manoeuvres.setdefault(whole, []).append(best[1])
        self._take(whole, best[1])
        return True

    def _group(self, unit: Unit, path: InsertionPath, limit: int, too_large: set[Unit]) -> set[Unit] | None:
        """Returns the unit with all that block it, directly or not, or None if they are `limit` units or more.

        A group that contains a unit of `too_large` is known to reach the limit.
        """
        group, queue = {unit}, [unit]
        for member in queue:
            others = self._names.difference(*group)
            screwed = [other for name in member for other in self.path_finder.threads[name] if other in others]
            for blockers in (screwed, self.path_finder.blockers(member, others, path)):
                for blocker in (self._product.unit_of[name] for name in blockers):
                    if blocker not in group:
                        group.add(blocker)
                        queue.append(blocker)
                    if blocker in too_large or len(group) >= limit:
                        return None
        return group

    def _group_paths(self) -> Iterator[InsertionPath]:
        """Returns straight paths in the removal directions that most units share."""
        paths = [
            (tuple(straight_path.direction.round(6) + 0.0), straight_path)
            for unit in self.rest
            for straight_path in self.path_finder.straight(unit)
        ]
        count = min(max(GROUP_SWEEPS // len(self.rest), GROUP_DIRECTIONS[0]), GROUP_DIRECTIONS[1])
        known = dict(paths)
        commonest = [known[key] for key, _ in Counter(key for key, _ in paths).most_common(count)]
        return iter(sorted(commonest, key=lambda path: -path.direction[2]))

    def _find_manoeuvre(self) -> bool:
        tick = partial(self._tick, "Looking for winding paths")
        for unit in sorted(self.rest, key=self._size)[: min(MAX_MANOEUVRING_UNITS, len(self.rest) - 1)]:
            # A search is repeated only once a neighbour of the unit has gone.
            setting = (unit, frozenset(self._product.neighbours[unit].intersection(self.rest)))
            if setting in self._searched or self._overlapped(unit):
                continue
            self._searched.add(setting)
            if path := find_manoeuvre(self._product.layout, unit, sorted(self._names - set(unit)), tick, self._budget):
                self.path_finder.manoeuvres.setdefault(unit, []).append(path)
                self._take(unit, path)
                return True
        return False

    def _least_snap_fit(self, limit: float) -> SnapFit | None:
        tick = partial(self._tick, "Looking for snap fits")
        return least_snap_fit(self.path_finder, sorted(self.rest, key=self._size), self._names, limit, tick)

    def _snap(self, limit: float) -> bool:
        if not self._may_assume or (fit := self._least_snap_fit(limit)) is None:
            return False
        self.path_finder.add_snap_fit(fit.unit, fit.path, fit.blockers)
        self._take(fit.unit, fit.path)
        return True

    def _merge_component(self) -> bool:
        """Merges two locked units that touch, if the CAD file has them as solids of one part."""
        most = max(MAX_COMPONENT_SHARE * self._merged.total(), 2)
        for unit in sorted(self.rest, key=self._size) if self._may_merge else ():
            for host in sorted(self._product.neighbours[unit].intersection(self.rest)):
                component = self._component(unit)
                if (
                    component
                    and self._separate.isdisjoint(unit + host)
                    and component == self._component(host)
                    and self._merged[unit] + self._merged[host] <= most
                ):
                    self._merge(host, unit, f"they are locked solids of the one CAD part {component[-1]!r}")
                    return True
        return False

    def _component(self, unit: Unit) -> tuple[str, ...]:
        """Returns the node of the CAD tree after which the unit's solids are named, or () if there is none."""
        part = self._product.solids[unit[0]].part
        return part.tree if part.tree and part.tree[-1].partition(":")[0] == part.name.partition(":")[0] else ()

    def _merge_captive(self) -> bool:
        """Merges two units that cannot be separated even alone or by a snap fit, since they must be made as one.

        This only holds for a clean model. Parts that overlap or are bought in may just be modelled carelessly.
        """
        most = max(MAX_CAPTIVE_SHARE * self._merged.total(), 2)
        for unit in sorted(self.rest, key=self._size) if self._may_merge else ():
            hosts = self._product.neighbours[unit].intersection(self.rest)
            if len(hosts) != 1:  # merging it with one of several neighbours would only lock the others in too
                continue
            host = hosts.pop()
            is_bought = any(len(each) > 1 and self._merged[each] == 1 for each in (unit, host))
            if (
                is_bought
                or not self._separate.isdisjoint(unit + host)
                or self._merged[unit] + self._merged[host] > most
                or self._overlapped(unit)
            ):
                continue
            if self._interlock(unit, host) and not least_snap_fit(
                self.path_finder, [unit], unit + host, LARGEST_SNAP, self._tick
            ):
                self._merge(host, unit, f"{listed(unit)} cannot leave on any path")
                return True
        return False

    def _merge(self, host: Unit, captive: Unit, evidence: str) -> None:
        whole = (*host, *captive)
        text = f"{listed(whole)} are taken to arrive as one unit: {evidence}."
        self.assumptions = [each for each in self.assumptions if each.parts not in (host, captive)]
        self.assumptions.append(Assumption("arrives_fitted", whole, text))
        self._merged[whole] = self._merged.pop(host) + self._merged.pop(captive)
        self.rest = [whole if unit == host else unit for unit in self.rest if unit != captive]
        units = [whole if unit == host else unit for unit in self._product.units if unit != captive]
        self._product = self._product.only(units)

    def _size(self, unit: Unit) -> float:
        return sum(self._product.solids[name].hull.volume for name in unit)

    def _overlapped(self, unit: Unit) -> list[str]:
        """Returns the parts that the unit overlaps more deeply than a fit explains."""
        layout = self._product.layout
        pairs = ((c.a, c.b) for name in unit for c in layout.contacts_of(name) if {c.a, c.b} <= self._names)
        deep = (pair for pair in pairs if (overlap := layout.interference(*pair)) and overlap.depth > LARGEST_SNAP / 2)
        return sorted({name for pair in deep for name in pair if name not in unit})

    def _locked_error(self) -> NoPlanError:
        unit = min(self.rest, key=self._size)
        others = [name for name in self._product.solids if name in self._names and name not in unit]
        paths = [*self.path_finder.paths(unit, others), *self.path_finder.straight(unit)]
        found = {name for path in paths for name in self.path_finder.blockers(unit, others, path)}
        blockers = [name for name in others if name in found] or others
        verb = "blocks" if len(blockers) == 1 else "block"
        reason = f"{listed(blockers)} {verb} every direction, and no path that slides or turns was found."
        stuck = [name for name in self._product.solids if name in self._names]
        more = f" Locked together: {listed(stuck)}." if len(self.rest) > 2 else ""
        return NoPlanError(
            f"{listed(unit)} cannot leave. {reason} If it arrives fitted, list it as preassembled.{more}", stuck
        )
