"""Proposes the removal paths of a unit, and finds the parts that block each."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain, product

import numpy as np

from assembly_base.parallel import LEAST_ITEMS, parallel_map
from assembly_base.transforms import Array, apply
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.envelope import Envelope
from cad_assembly_planner.geometry.path_checker import PathChecker
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.joint import Joint, Pair, Thread
from cad_assembly_planner.model.mate import Mate
from cad_assembly_planner.model.step import InsertionPath, PathSegment
from cad_assembly_planner.model.tolerances import PATH_CLEARANCE
from cad_assembly_planner.sequencing.disassembly.cramped import paths_aside
from cad_assembly_planner.sequencing.disassembly.directions import removal_directions
from cad_assembly_planner.sequencing.disassembly.helices import helical_paths
from cad_assembly_planner.sequencing.disassembly.screws import thread_of

PRESSING_COSINE = 0.01  # between a path and the normal of a contact
ALONG_COSINE = 0.9998  # about one degree
TURNING_SIZE = 3.0  # a part that is this many times longer than its screw is never the one that turns


class PathFinder:
    """Finds removal paths in an assembly's geometry. `threads`, `manoeuvres` and `snaps` grow during a search.

    `snaps[a][b]` holds the directions in which part a is assumed to snap past part b. `freeing_paths` keeps the
    paths on which each unit left when the product was first taken apart. `rings` pairs each circlip with its shaft.
    The `cramped` fasteners may also leave sideways, once they are loose.
    """

    def __init__(self, layout: AssemblyGeometry, mates: Iterable[Mate], joints: Iterable[Joint] = ()) -> None:
        self.layout = layout
        self.mates: dict[str, list[Mate]] = {name: [] for name in layout.solids}
        self.threads: dict[str, dict[str, Thread]] = {name: {} for name in layout.solids}
        self._guessed: set[frozenset[str]] = set()
        self.manoeuvres: dict[Unit, list[InsertionPath]] = {}
        self.freeing_paths: dict[Unit, list[InsertionPath]] = {}
        self.snaps: dict[str, dict[str, list[Array]]] = {name: {} for name in layout.solids}
        self._forced: dict[Unit, list[InsertionPath]] = {}
        self._known_blockers: dict[tuple[Unit, InsertionPath, bool], str] = {}
        self._all_blockers: dict[tuple[Unit, InsertionPath], list[str]] = {}
        self._in_holes: set[Pair] = set()
        self.rings: set[Pair] = set()
        self.cramped: set[Unit] = set()
        self._aside = cache(lambda name, thread: list(paths_aside(layout, name, thread)))
        for mate in mates:
            if all(entity.part in layout.solids for entity in mate.entities):
                self._add(mate)
        self.straight = cache(self._straight)
        for joint in (joint for joint in joints if layout.solids.keys() >= joint.pair):
            self._add_joint(joint)
        self._twisted = cache(lambda unit: helical_paths(layout, unit))
        self._helices = cache(self._find_helices)
        self._envelope = cache(lambda unit, path: Envelope.of([layout.solids[name] for name in unit], path))
        self._turning_blocker = cache(lambda unit, path, other: PathChecker(layout, unit, [other]).path_blocker(path))

    def paths(self, unit: Unit, others: Collection[str]) -> list[InsertionPath]:
        """Returns the candidate paths. A threaded unit can only be unscrewed, unless its thread is only a guess."""
        engaged = [(name, other) for name in unit for other in self.threads[name] if other in others]
        helices = [
            path for name, other in engaged[:1] for path in self._helices(unit, self.threads[name][other], other)
        ]
        if unit in self.cramped:
            helices += self._aside(unit[0], self.threads[unit[0]][engaged[0][1]] if engaged else None)
        if any(frozenset(pair) not in self._guessed for pair in engaged):
            is_one_axis = all(self._is_coaxial(engaged[0], pair) for pair in engaged)
            return [*(helices if is_one_axis else ()), *self._forced.get(unit, ())]
        return [
            *helices,
            *self.straight(unit),
            *self._twisted(unit),
            *self.manoeuvres.get(unit, ()),
            *self._forced.get(unit, ()),
        ]

    def blockers(self, unit: Unit, others: Collection[str], path: InsertionPath) -> Iterator[str]:
        """Yields the parts that block a path. Those that touch the unit are tested first, as the likeliest."""
        if (unit, path) in self._all_blockers:
            yield from (other for other in self._all_blockers[unit, path] if other in others)
            return
        touching = [end for name in unit for c in self.layout.contacts_of(name) for end in (c.a, c.b) if end in others]
        overlap = self.layout.sweeps.overlap  # parts that overlap the unit take far longer to test
        tested = sorted(dict.fromkeys(touching), key=lambda other: any(overlap(n, other) for n in unit if n != other))
        yield from (other for other in tested if self._blocks_path(unit, path, other))
        rest = (other for other in self.layout.sweeps.candidates(unit, others, path) if other not in tested)
        yield from (other for other in rest if self._blocks_path(unit, path, other))

    def sweep_threads(self, units: Iterable[Unit]) -> None:
        """Finds the blockers of many screws ahead of time, on all cores. Their paths take the longest to test."""
        parts = frozenset(self.layout.solids)

        def blockers(screw: tuple[Unit, InsertionPath]) -> list[str]:
            return list(self.blockers(screw[0], parts.difference(screw[0]), screw[1]))

        screws = [
            (unit, path)
            for unit in units
            if len(unit) == 1 and unit[0] in self.layout.fasteners
            for other, thread in self.threads[unit[0]].items()
            for path in self._helices(unit, thread, other)
            if not any(self._opposers(unit, parts.difference(unit), path))
        ]
        if len(screws) >= LEAST_ITEMS:
            self._all_blockers |= zip(screws, parallel_map(blockers, screws), strict=True)

    def is_off_axis(self, name: str, other: str, direction: Array) -> bool:
        """Returns whether a fastener sunk in another part would move off its axis.

        That is impossible, even if their overlap would not grow.
        """
        fasteners = [self.layout.fasteners[each] for each in (name, other) if each in self.layout.fasteners]
        if not fasteners or any(abs(fastener.axis @ direction) > ALONG_COSINE for fastener in fasteners):
            return False
        touch = any(other in (contact.a, contact.b) for contact in self.layout.contacts_of(name))
        return touch and (overlap := self.layout.interference(name, other)) is not None and overlap.grips

    def shears_a_screw(self, name: str, other: str, direction: Array) -> bool:
        """Returns whether a screw would leave its hole sideways. No snap fit explains that."""
        screws = (
            self.layout.fasteners.get(each) for each in (name, other) if frozenset((name, other)) in self._in_holes
        )
        return any(screw and screw.kind == "screw" and abs(screw.axis @ direction) < ALONG_COSINE for screw in screws)

    def is_snapped(self, name: str, other: str, direction: Array) -> bool:
        return any(direction @ known > 1 - 1e-9 for known in self.snaps[name].get(other, ()))

    def add_snap_fit(self, unit: Unit, path: InsertionPath, blockers: Iterable[str]) -> None:
        self._forced.setdefault(unit, []).append(path)
        self._known_blockers.clear()
        self._all_blockers.clear()
        for name, other in product(unit, blockers):
            self.snaps[name].setdefault(other, []).append(path.direction)
            self.snaps[other].setdefault(name, []).append(-path.direction)

    def is_free(self, unit: Unit, others: Collection[str], path: InsertionPath, only_unopposed: bool = False) -> bool:
        """`only_unopposed` also rules out a path that starts towards a face that the unit touches.

        Such a path is seldom free, and the contacts tell that far sooner than a sweep does.
        """
        if self.known_blocker(unit, path, only_unopposed) in others:
            return False
        found = chain(self._opposers(unit, others, path) if only_unopposed else (), self.blockers(unit, others, path))
        if (blocker := next(found, None)) is not None:
            self._known_blockers[unit, path, only_unopposed] = blocker
        return blocker is None

    def known_blocker(self, unit: Unit, path: InsertionPath, only_unopposed: bool) -> str | None:
        """Returns the part for which `is_free` last refused the path. While that is there, no test is needed."""
        return self._known_blockers.get((unit, path, only_unopposed))

    def travel(self, unit: Unit, onto: Collection[str], path: InsertionPath) -> float:
        """Returns the straight distance after the path's segments, until a plane separates the unit from `onto`."""
        points = np.vstack([self.layout.solids[name].hull.vertices for name in unit])
        back = float((apply(path.exit, points) @ path.direction).min())
        return max(self.layout.sweeps.front(onto, path.direction) - back, 0.0) + PATH_CLEARANCE

    def has_sure_thread(self, a: str, b: str) -> bool:
        """Whether a thread joins the two, and its pitch is more than a guess."""
        return b in self.threads[a] and frozenset((a, b)) not in self._guessed

    def add_thread(self, a: str, b: str, thread: Thread, is_guess: bool = False) -> None:
        self.threads[a][b] = thread
        self.threads[b][a] = replace(thread, direction=-thread.direction) if thread.is_one_way else thread
        self._known_blockers.clear()
        self._all_blockers.clear()
        if is_guess:
            self._guessed.add(frozenset((a, b)))

    def _opposers(self, unit: Unit, others: Collection[str], path: InsertionPath) -> Iterator[str]:
        for contact in (contact for name in unit for contact in self.layout.contacts_of(name)):
            other, sense = (contact.b, 1) if contact.a in unit else (contact.a, -1)
            if other in others and (contact.normals @ (sense * path.direction)).max() > PRESSING_COSINE:
                yield other

    def _blocks_path(self, unit: Unit, path: InsertionPath, other: str) -> bool:
        if path.segments:
            return self._blocks_turning(unit, path, other)
        return any(self._blocks(name, other, path.direction) for name in unit)

    def _blocks(self, name: str, other: str, direction: Array) -> bool:
        if self.is_snapped(name, other, direction):
            return False
        return self.is_off_axis(name, other, direction) or any(self.layout.sweeps.blockers([name], [other], direction))

    def _blocks_turning(self, unit: Unit, path: InsertionPath, other: str) -> bool:
        """Tests a fastener in its hole on a straight path first.

        That is far quicker, and a plain shank overlaps its hole equally whether it turns or not.
        """
        if path.is_screw_motion and self.is_snapped(unit[0], other, path.direction):
            return False
        is_fastener = path.is_threaded and len(path.segments) == len(unit) == 1 and unit[0] in self.layout.fasteners
        is_in_hole = is_fastener and (other in self.threads[unit[0]] or self.layout.sweeps.overlap(unit[0], other))
        if is_in_hole and not self._blocks(unit[0], other, path.direction):
            return False
        if (envelope := self._envelope(unit, path)) and not envelope.touches(self.layout.solids[other]):
            return False
        return self._turning_blocker(unit, path, other) is not None

    def _add(self, mate: Mate) -> None:
        for name in mate.parts:
            self.mates[name].append(mate)
        if mate.is_screw and (thread := thread_of(mate, self.layout)):
            self.add_thread(*mate.parts, thread, mate.inferred)

    def _add_joint(self, joint: Joint) -> None:
        """The user's screw mate goes before the joint's own thread. Pliers spread a circlip, so it passes its shaft."""
        (a, b), is_mated = joint.parts, joint.parts[1] in self.threads[joint.parts[0]]
        if joint.made_as != "thread" and joint.source == "declared" and is_mated:
            del self.threads[a][b], self.threads[b][a]
        elif joint.thread and (not is_mated or joint.pair in self._guessed):
            self.add_thread(a, b, joint.thread, is_guess=True)
        if joint.made_as in ("slide", "thread"):
            self._in_holes.add(joint.pair)
        if joint.kind == "retaining_ring" and a in self.layout.fasteners:
            self.rings.add(joint.pair)
            for sense in (1, -1):
                self.add_snap_fit((a,), InsertionPath(sense * self.layout.fasteners[a].axis), [b])

    def _straight(self, unit: Unit) -> list[InsertionPath]:
        mates = (mate for name in unit for mate in self.mates[name])
        return [InsertionPath(direction) for direction in removal_directions(unit, self.layout, mates)]

    def _find_helices(self, unit: Unit, thread: Thread, partner: str) -> list[InsertionPath]:
        solids = self.layout.solids
        is_large = max(solids[name].mesh.diagonal for name in unit) > TURNING_SIZE * solids[partner].mesh.diagonal
        if is_large and not (len(unit) == 1 and unit[0] in self.layout.fasteners):
            return []
        away = np.sign((solids[unit[0]].centroid - thread.point) @ thread.direction) or 1.0
        directions = (sense * thread.direction for sense in ((1,) if thread.is_one_way else (away, -away)))
        return [
            InsertionPath(out, (PathSegment.helix(thread.point, out, thread.pitch, thread.length),))
            for out in directions
        ]

    def _is_coaxial(self, first: tuple[str, str], second: tuple[str, str]) -> bool:
        a, b = (self.threads[name][other] for name, other in (first, second))
        return bool(np.linalg.norm(np.cross([b.direction * 0.1, b.point - a.point], a.direction)) < 1e-4)
