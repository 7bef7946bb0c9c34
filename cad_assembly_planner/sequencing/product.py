"""An assembly with its geometry worked out: solids, contacts, and which way each unit is free."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.geometry.contacts import find_contacts
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.progress import Progress, silent
from cad_assembly_planner.sequencing.directions import removal_directions
from cad_assembly_planner.sequencing.sweep import Sweeps
from cad_assembly_planner.tolerances import LOOSE_GAP, PATH_CLEARANCE
from etasl_py_controller.transforms import Array


def names(units: Iterable[Unit]) -> list[str]:
    return [name for unit in units for name in unit]


class Product:
    def __init__(self, assembly: Assembly, progress: Progress = silent) -> None:
        self.assembly, self.units = assembly, assembly.units
        self.solids: dict[str, Solid] = {}
        for done, part in enumerate(assembly.parts.values()):
            progress("Preparing solids", done, len(assembly.parts))
            self.solids[part.name] = Solid(part)
        self.contacts = find_contacts(self.solids, progress)
        self.sweeps = Sweeps(self.solids)
        self.directions = cache(lambda unit: removal_directions(unit, assembly, self.solids, self.contacts))
        self.unit_of = {name: unit for unit in self.units for name in unit}
        self.neighbours: dict[Unit, set[Unit]] = {unit: set() for unit in self.units}
        for contact in self.contacts:
            a, b = self.unit_of[contact.a], self.unit_of[contact.b]
            if a != b:
                self.neighbours[a].add(b)
                self.neighbours[b].add(a)

    def blockers(self, unit: Unit, present: Collection[Unit], direction: Array) -> Iterator[str]:
        """Neighbours come first, since they are the likeliest."""
        others = [other for other in self.units if other in present and other != unit]
        others.sort(key=lambda other: other not in self.neighbours[unit])
        return self.sweeps.blockers(unit, names(others), direction)

    def is_free(self, unit: Unit, present: Collection[Unit], direction: Array) -> bool:
        return next(self.blockers(unit, present, direction), None) is None

    def travel(self, unit: Unit, onto: Iterable[Unit], direction: Array) -> float:
        """How far a unit must go until a plane separates it from the others."""
        back = min(self.solids[name].extent(direction)[0] for name in unit)
        front = max((self.solids[name].extent(direction)[1] for name in names(onto)), default=back)
        return max(front - back, 0.0) + PATH_CLEARANCE

    def reached(self, start: Iterable[Unit], present: Collection[Unit], hops: int | None = None) -> set[Unit]:
        """The units joined to `start` by contacts."""
        found = frontier = set(start)
        for _ in range(len(present) if hops is None else hops):
            frontier = {other for unit in frontier for other in self.neighbours[unit] if other in present} - found
            if not frontier:
                break
            found = found | frontier
        return found

    def require_separable(self, progress: Progress = silent) -> None:
        """Taking a unit out never blocks another, so any order of trying finds all that are locked."""
        rest = set(self.units)
        order = sorted(self.units, key=lambda unit: -self.solids[unit[0]].mesh.bounds[0, 2])
        while len(rest) > 1:
            before = len(rest)
            for unit in (unit for unit in order if unit in rest):
                progress("Freeing parts", len(self.units) - len(rest), len(self.units))
                directions = sorted(self.directions(unit), key=lambda direction: -direction[2])
                if any(self.is_free(unit, rest, direction) for direction in directions):
                    rest.remove(unit)
            if len(rest) == before:
                raise self._locked([unit for unit in self.units if unit in rest])

    def require_connected(self) -> None:
        main = max((self.reached([unit], self.neighbours) for unit in self.units[:20]), key=len)
        if apart := [unit for unit in self.units if unit not in main]:
            raise NoPlanError(
                f"{listed(names(apart))} would hang in the air, over {LOOSE_GAP * 1000:g} mm from the rest. "
                "Check the units, and export every part in its assembled pose.",
                names(apart),
            )

    def _locked(self, stuck: list[Unit]) -> NoPlanError:
        unit = min(stuck, key=lambda unit: sum(self.solids[name].hull.volume for name in unit))
        others = [name for name in names(stuck) if name not in unit]
        if inside := [other for other in others if any(self.sweeps.interpenetrate(name, other) for name in unit)]:
            reason = f"It overlaps {listed(inside)} deeply. Check that the meshes are in assembled pose."
        else:
            found = {name for direction in self.directions(unit) for name in self.blockers(unit, stuck, direction)}
            others = [name for name in others if name in found]
            reason = f"{listed(others)} {'blocks' if len(others) == 1 else 'block'} every straight direction."
        return NoPlanError(
            f"{listed(unit)} cannot leave. {reason} If it arrives fitted, list it as preassembled.", names(stuck)
        )
