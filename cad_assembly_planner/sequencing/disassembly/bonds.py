"""Records which units the joints hold together, in whatever stage of the build."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from assembly_base.graphs import reachable
from cad_assembly_planner.joints.kinds import holds
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.joint import Joint


class Bonds:
    """A joint holds once both of its parts are there. A thread then also holds each part that it clamps."""

    def __init__(self, unit_of: Mapping[str, Unit], joints: Iterable[Joint] = ()) -> None:
        self._unit_of = unit_of
        # For each unit: another one that it is held to, and the unit that must be there too.
        self._links: dict[Unit, list[tuple[Unit, Unit]]] = defaultdict(list)
        for joint in filter(holds, joints):
            self.add(*joint.parts, joint.clamps)

    def add(self, first: str, second: str, clamps: Iterable[str] = ()) -> None:
        if first not in self._unit_of or second not in self._unit_of:
            return
        inner, outer = self._unit_of[first], self._unit_of[second]
        for held in (self._unit_of[name] for name in (second, *clamps) if name in self._unit_of):
            self._links[inner].append((held, outer))
            self._links[held].append((inner, outer))

    def body(self, unit: Unit, present: Collection[Unit]) -> list[Unit]:
        """Returns the unit, and all of `present` that are held to it directly or through others."""
        links = self._links
        return reachable([unit], lambda each: (u for u, needed in links[each] if u in present and needed in present))

    def bodies(self, units: Iterable[Unit], present: Collection[Unit]) -> list[list[Unit]]:
        found, seen = [], set[Unit]()
        for unit in units:
            if unit not in seen:
                found.append(self.body(unit, present))
                seen.update(found[-1])
        return found
