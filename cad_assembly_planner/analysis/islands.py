"""Finds the connected groups of parts, and the distances between them."""

from collections.abc import Iterable, Mapping

import numpy as np

from assembly_base.graphs import groups_of
from assembly_base.transforms import Array
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.tolerances import CONTACT_GAP, LOOSE_GAP


class Islands:
    """Parts within `LOOSE_GAP` of each other are on one island. `main` has the most units, and `others` are the rest.

    `touching` holds the finer groups whose parts are in actual contact.
    """

    def __init__(self, assembly: Assembly, layout: AssemblyGeometry, solids: Mapping[str, Solid]) -> None:
        self.solids, names = solids, list(assembly.parts)
        self._leaders = {unit[0] for unit in assembly.units}
        links = [(unit[0], name) for unit in assembly.units for name in unit]
        links += [(contact.a, contact.b) for contact in layout.contacts if not contact.loose]
        loose = [(contact.a, contact.b) for contact in layout.contacts if contact.loose]
        for flexible in (name for name in names if name not in layout.solids):
            for other in (name for name in names if self._box_gap(flexible, name) < LOOSE_GAP):
                if other != flexible and (distance := self._distance(flexible, other)) < LOOSE_GAP:
                    (links if distance < CONTACT_GAP else loose).append((flexible, other))
        self.touching = sorted(groups_of(names, links), key=self._importance, reverse=True)
        self.main, *self.others = sorted(groups_of(names, links + loose), key=self._importance, reverse=True)

    def units(self, parts: Iterable[str]) -> int:
        return len(self._leaders.intersection(parts))

    def bounds(self, parts: Iterable[str]) -> Array:
        corners = np.vstack([self.solids[name].mesh.bounds for name in parts])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def nearest(self, parts: Unit, others: Iterable[str]) -> tuple[float, str, str]:
        """Returns the smallest distance from `parts` to `others`, and the closest pair."""
        best = (np.inf, "", "")
        for bound, name, other in sorted((self._box_gap(n, o), n, o) for o in others for n in parts):
            if bound >= best[0]:
                break
            best = min(best, (self._distance(name, other), name, other))
        return best

    def _importance(self, parts: Unit) -> tuple[int, float]:
        return self.units(parts), sum(self.solids[name].mesh.volume for name in parts)

    def _box_gap(self, a: str, b: str) -> float:
        first, second = self.solids[a].mesh.bounds, self.solids[b].mesh.bounds
        return float(np.linalg.norm(np.maximum(np.maximum(first[0] - second[1], second[0] - first[1]), 0)))

    def _distance(self, a: str, b: str) -> float:
        """Estimates the distance from surface samples, refined by projecting them onto the other surface and back."""
        first, second = self.solids[a].probe, self.solids[b].probe
        points = np.vstack([first.surface[0], first.nearest(second.surface[0])[1]])
        if second.contains(first.surface[0]).any():
            return 0.0
        return float(second.nearest(points)[0].min())
