"""Units with their geometry worked out: which touch, and which way each is free."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import product

import numpy as np

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.geometry.graphs import groups_of, reachable
from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.geometry.passage import Passage
from cad_assembly_planner.geometry.threads import Thread
from cad_assembly_planner.mate import Mate
from cad_assembly_planner.sequencing.directions import removal_directions
from cad_assembly_planner.sequencing.helices import helical_ways
from cad_assembly_planner.sequencing.screws import thread_of
from cad_assembly_planner.step import Leg, Way
from cad_assembly_planner.tolerances import PATH_CLEARANCE
from etasl_py_controller.transforms import Array, apply

ALONG_COSINE = 0.9998  # about one degree
RIGID_MATES = ("lock", "rigid", "screw")
TURNING_SIZE = 3.0  # a part that is this many times longer than its screw does not turn on it


def names(units: Iterable[Unit]) -> list[str]:
    return [name for unit in units for name in unit]


class Freedom:
    """The ways out of a layout. `threads`, `manoeuvres` and `snaps` grow as a search finds more.

    `snaps` holds, for each part and another, the directions in which it is assumed to get past that one.
    """

    def __init__(self, layout: Layout, mates: Iterable[Mate]) -> None:
        self.layout = layout
        self.mates: dict[str, list[Mate]] = {name: [] for name in layout.solids}
        self.threads: dict[str, dict[str, Thread]] = {name: {} for name in layout.solids}
        self._guessed: set[frozenset[str]] = set()
        self.manoeuvres: dict[Unit, list[Way]] = {}
        self.snaps: dict[str, dict[str, list[Array]]] = {name: {} for name in layout.solids}
        self._forced: dict[Unit, list[Way]] = {}
        for mate in mates:
            if all(entity.part in layout.solids for entity in mate.entities):
                self._add(mate)
        self.straight = cache(self._straight)
        self._twisted = cache(lambda unit: helical_ways(layout, unit))
        self._helices = cache(self._find_helices)
        self._turning_blocker = cache(lambda unit, way, other: Passage(layout, unit, [other]).way_blocker(way))

    def ways(self, unit: Unit, others: Collection[str]) -> list[Way]:
        """Those worth testing. What is screwed in can only be screwed out, unless the thread is only a guess."""
        engaged = [(name, other) for name in unit for other in self.threads[name] if other in others]
        helices = [way for name, other in engaged[:1] for way in self._helices(unit, self.threads[name][other], other)]
        if any(frozenset(pair) not in self._guessed for pair in engaged):
            is_one_axis = all(self._is_coaxial(engaged[0], pair) for pair in engaged)
            return [*(helices if is_one_axis else ()), *self._forced.get(unit, ())]
        return [*helices, *self.straight(unit), *self._twisted(unit), *self.manoeuvres.get(unit, ())]

    def blockers(self, unit: Unit, others: Collection[str], way: Way) -> Iterator[str]:
        """Those that touch it come first, since they are the likeliest."""
        touching = [end for name in unit for c in self.layout.contacts_of(name) for end in (c.a, c.b) if end in others]
        ordered = dict.fromkeys([*touching, *self.layout.sweeps.candidates(unit, others, way)])
        if way.legs:
            return (other for other in ordered if self._blocks_turning(unit, way, other))
        return (other for other in ordered if any(self._blocks(name, other, way.direction) for name in unit))

    def is_off_axis(self, name: str, other: str, direction: Array) -> bool:
        """A fastener that is sunk in another part can only move along its axis, though its overlap would not grow."""
        fasteners = [self.layout.fasteners[each] for each in (name, other) if each in self.layout.fasteners]
        if not fasteners or any(abs(fastener.axis @ direction) > ALONG_COSINE for fastener in fasteners):
            return False
        touch = any(other in (contact.a, contact.b) for contact in self.layout.contacts_of(name))
        return touch and (overlap := self.layout.interference(name, other)) is not None and overlap.grips

    def is_snapped(self, name: str, other: str, direction: Array) -> bool:
        return any(direction @ known > 1 - 1e-9 for known in self.snaps[name].get(other, ()))

    def add_snap_fit(self, unit: Unit, way: Way, blockers: Iterable[str]) -> None:
        self._forced.setdefault(unit, []).append(way)
        for name, other in product(unit, blockers):
            self.snaps[name].setdefault(other, []).append(way.direction)
            self.snaps[other].setdefault(name, []).append(-way.direction)

    def is_free(self, unit: Unit, others: Collection[str], way: Way) -> bool:
        return next(self.blockers(unit, others, way), None) is None

    def travel(self, unit: Unit, onto: Collection[str], way: Way) -> float:
        """How far a unit must go after the way's legs, until a plane separates it from the others."""
        points = np.vstack([self.layout.solids[name].hull.vertices for name in unit])
        back = float((apply(way.exit, points) @ way.direction).min())
        return max(self.layout.sweeps.front(onto, way.direction) - back, 0.0) + PATH_CLEARANCE

    def add_thread(self, a: str, b: str, thread: Thread, is_guess: bool = False) -> None:
        self.threads[a][b] = self.threads[b][a] = thread
        if is_guess:
            self._guessed.add(frozenset((a, b)))

    def _blocks(self, name: str, other: str, direction: Array) -> bool:
        if self.is_snapped(name, other, direction):
            return False
        return self.is_off_axis(name, other, direction) or any(self.layout.sweeps.blockers([name], [other], direction))

    def _blocks_turning(self, unit: Unit, way: Way, other: str) -> bool:
        """A plain shank overlaps its hole alike whether it turns or not, and a straight way is far quicker to test."""
        is_fastener = way.is_threaded and len(unit) == 1 and unit[0] in self.layout.fasteners
        is_in_hole = is_fastener and (other in self.threads[unit[0]] or self.layout.sweeps.overlap(unit[0], other))
        if is_in_hole and not self._blocks(unit[0], other, way.direction):
            return False
        return self._turning_blocker(unit, way, other) is not None

    def _add(self, mate: Mate) -> None:
        for name in mate.parts:
            self.mates[name].append(mate)
        if mate.is_screw and (thread := thread_of(mate, self.layout)):
            self.add_thread(*mate.parts, thread, mate.inferred)

    def _straight(self, unit: Unit) -> list[Way]:
        mates = (mate for name in unit for mate in self.mates[name])
        return [Way(direction) for direction in removal_directions(unit, self.layout, mates)]

    def _find_helices(self, unit: Unit, thread: Thread, partner: str) -> list[Way]:
        solids = self.layout.solids
        if max(solids[name].mesh.diagonal for name in unit) > TURNING_SIZE * solids[partner].mesh.diagonal:
            return []
        away = np.sign((solids[unit[0]].centroid - thread.point) @ thread.direction) or 1.0
        directions = (sense * thread.direction for sense in (away, -away))
        return [Way(out, (Leg.helix(thread.point, out, thread.pitch, thread.length),)) for out in directions]

    def _is_coaxial(self, first: tuple[str, str], second: tuple[str, str]) -> bool:
        a, b = (self.threads[name][other] for name, other in (first, second))
        return bool(np.linalg.norm(np.cross([b.direction * 0.1, b.point - a.point], a.direction)) < 1e-4)


class Product:
    """`inner` holds the units that are subassemblies, each as a product of its own."""

    def __init__(self, freedom: Freedom, units: Sequence[Unit], inner: "dict[Unit, Product] | None" = None) -> None:
        self.freedom, self.layout, self.units, self.inner = freedom, freedom.layout, list(units), inner or {}
        self.solids = {name: self.layout.solids[name] for name in names(units)}
        self.unit_of = {name: unit for unit in units for name in unit}
        self.contacts = [c for c in self.layout.contacts if c.a in self.solids and c.b in self.solids]
        self.neighbours: dict[Unit, set[Unit]] = {unit: set() for unit in units}
        for contact in self.contacts:
            a, b = self.unit_of[contact.a], self.unit_of[contact.b]
            if a != b:
                self.neighbours[a].add(b)
                self.neighbours[b].add(a)

    @classmethod
    def of(cls, assembly: Assembly, layout: Layout) -> "Product":
        units = [tuple(name for name in unit if name in layout.solids) for unit in assembly.units]
        return cls(Freedom(layout, assembly.final_mates), [unit for unit in units if unit])

    @cached_property
    def bonds(self) -> set[frozenset[Unit]]:
        """The pairs of units that a press fit joins, or a mate that the user's file declares rigid."""
        pairs = [(c.a, c.b) for c in self.contacts if (fit := self.layout.interference(c.a, c.b)) and fit.grips]
        mates = (mate for name in self.solids for mate in self.freedom.mates[name])
        pairs += [
            m.parts for m in mates if m.kind in RIGID_MATES and not m.inferred and self.solids.keys() >= {*m.parts}
        ]
        return {frozenset((self.unit_of[a], self.unit_of[b])) for a, b in pairs}

    def reached(self, start: Iterable[Unit], present: Collection[Unit]) -> set[Unit]:
        """The units joined to `start` by contacts."""
        return set(reachable(start, lambda unit: (other for other in self.neighbours[unit] if other in present)))

    def islands(self) -> list[tuple[Unit, ...]]:
        return groups_of(self.units, ((unit, other) for unit in self.units for other in self.neighbours[unit]))

    def bottom(self, unit: Unit, up: Array) -> float:
        return min(self.solids[name].extent(up)[0] for name in unit)

    def volume(self, unit: Unit) -> float:
        return sum(self.solids[name].mesh.volume for name in unit)
