"""Finds the units that can leave a partial assembly on a path that does not point downwards."""

from collections.abc import Iterator, Sequence
from functools import cache

from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Unit, names
from cad_assembly_planner.model.step import InsertionPath
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder

LEVEL_SINE = 2e-3  # an axis that was measured on a mesh is no more level than this

Move = tuple[Unit, frozenset[str], InsertionPath]  # a unit leaves the other parts along a path


class RisingMoves:
    """It remembers which parts lock each unit, so that a search does not test the same unit at every step."""

    def __init__(self, path_finder: PathFinder, up: Array, keeps_order: bool) -> None:
        self._path_finder, self._upwards, self._keeps_order = path_finder, InsertionPath(up), keeps_order
        self._screwed_to = cache(self._find_screwed_to)
        self._locks: dict[tuple[Unit, frozenset[str], bool], frozenset[str | None]] = {}

    def free(self, units: Sequence[Unit], present: frozenset[Unit], only_unopposed: bool) -> Iterator[Move]:
        """Yields the free moves of the `units`. Unless it `keeps_order`, all that go straight up come first."""
        parts = frozenset(names(present))
        for group in ([unit] for unit in units) if self._keeps_order else [units]:
            yield from self._lifted(group, parts, only_unopposed)
            for unit in group:
                yield from self._slid(unit, parts, only_unopposed)

    def _lifted(self, units: Sequence[Unit], parts: frozenset[str], only_unopposed: bool) -> Iterator[Move]:
        path_finder, path = self._path_finder, self._upwards
        for unit in units:
            is_covered = path_finder.known_blocker(unit, path, only_unopposed) in parts
            if not is_covered and parts.isdisjoint(self._screwed_to(unit)):
                others = parts.difference(unit)
                if path_finder.is_free(unit, others, path, only_unopposed):
                    yield unit, others, path

    def _slid(self, unit: Unit, parts: frozenset[str], only_unopposed: bool) -> Iterator[Move]:
        """Yields the unit's other free paths: the threaded ones first, and then the most upward."""
        path_finder, key = self._path_finder, (unit, parts & self._screwed_to(unit), only_unopposed)
        if (key in self._locks and self._locks[key] <= parts) or not (others := parts.difference(unit)):
            return
        rises = {path: float(path.direction @ self._upwards.direction) for path in path_finder.paths(unit, others)}
        is_threaded = any(path_finder.threads[name] for name in unit)
        rising = (path for path, rise in rises.items() if rise >= -LEVEL_SINE)
        paths = [path for path in rising if path.segments or rises[path] < 1 - 1e-9 or is_threaded]
        for path in sorted(paths, key=lambda path: (not path.is_threaded, -round(rises[path], 6))):
            if path_finder.is_free(unit, others, path, only_unopposed):
                yield unit, others, path
        if (blockers := frozenset(path_finder.known_blocker(unit, path, only_unopposed) for path in paths)) <= others:
            self._locks[key] = blockers

    def _find_screwed_to(self, unit: Unit) -> frozenset[str]:
        return frozenset(other for name in unit for other in self._path_finder.threads[name]).difference(unit)
