"""Groups a product's parts into units, and records which units touch."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from assembly_base.graphs import groups_of, reachable
from assembly_base.transforms import Array
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.model.assembly import Assembly, Unit, names
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder

RIGID_MATES = ("lock", "rigid", "screw")


class Product:
    """The units of a product and their contacts. `inner` maps each subassembly to a product of its own."""

    def __init__(
        self, path_finder: PathFinder, units: Sequence[Unit], inner: "dict[Unit, Product] | None" = None
    ) -> None:
        self.path_finder, self.layout, self.units, self.inner = (
            path_finder,
            path_finder.layout,
            list(units),
            inner or {},
        )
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
    def of(cls, assembly: Assembly, layout: AssemblyGeometry) -> "Product":
        units = [tuple(name for name in unit if name in layout.solids) for unit in assembly.units]
        return cls(PathFinder(layout, assembly.final_mates), [unit for unit in units if unit])

    @cached_property
    def bonds(self) -> set[frozenset[Unit]]:
        """The pairs of units that are joined by a press fit, or by a rigid mate in the user's file."""
        pairs = [(c.a, c.b) for c in self.contacts if (fit := self.layout.interference(c.a, c.b)) and fit.grips]
        mates = (mate for name in self.solids for mate in self.path_finder.mates[name])
        pairs += [
            m.parts for m in mates if m.kind in RIGID_MATES and not m.inferred and self.solids.keys() >= {*m.parts}
        ]
        return {frozenset((self.unit_of[a], self.unit_of[b])) for a, b in pairs}

    def reached(self, start: Iterable[Unit], present: Collection[Unit]) -> set[Unit]:
        """Returns the units of `present` that a chain of contacts connects to `start`."""
        return set(reachable(start, lambda unit: (other for other in self.neighbours[unit] if other in present)))

    def islands(self) -> list[tuple[Unit, ...]]:
        return groups_of(self.units, ((unit, other) for unit in self.units for other in self.neighbours[unit]))

    def bottom(self, unit: Unit, up: Array) -> float:
        return min(self.solids[name].extent(up)[0] for name in unit)

    def volume(self, unit: Unit) -> float:
        return sum(self.solids[name].mesh.volume for name in unit)
