"""Groups a product's parts into units, and records which units touch."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

from assembly_base.graphs import groups_of, reachable
from assembly_base.transforms import Array
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.model.assembly import Assembly, Unit, names
from cad_assembly_planner.model.joint import Joint, Pair
from cad_assembly_planner.sequencing.disassembly.bonds import Bonds
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder

RIGID_MATES = ("lock", "rigid", "screw")


class Product:
    """A product's units, contacts and `joints`. `inner` maps each subassembly to a product of its own."""

    def __init__(
        self,
        path_finder: PathFinder,
        units: Sequence[Unit],
        joints: Mapping[Pair, Joint],
        inner: "dict[Unit, Product] | None" = None,
    ) -> None:
        self.path_finder, self.layout = path_finder, path_finder.layout
        self.units = list(units)
        self.joints = joints
        self.inner = inner or {}
        self.solids = {name: self.layout.solids[name] for name in names(units)}
        self.unit_of = {name: unit for unit in units for name in unit}
        self.contacts = [c for c in self.layout.contacts if c.a in self.solids and c.b in self.solids]
        self.neighbours: dict[Unit, set[Unit]] = {unit: set() for unit in units}
        threads = (joint.parts for joint in joints.values() if joint.thread and self.solids.keys() >= joint.pair)
        for pair in (*((contact.a, contact.b) for contact in self.contacts), *threads):
            a, b = self.unit_of[pair[0]], self.unit_of[pair[1]]
            if a != b:
                self.neighbours[a].add(b)
                self.neighbours[b].add(a)

    @classmethod
    def of(cls, assembly: Assembly, layout: AssemblyGeometry, joints: Mapping[Pair, Joint] | None = None) -> "Product":
        units = [tuple(name for name in unit if name in layout.solids) for unit in assembly.units]
        path_finder = PathFinder(layout, assembly.final_mates, (joints or {}).values())
        return cls(path_finder, [unit for unit in units if unit], joints or {})

    def only(self, units: Sequence[Unit], inner: "dict[Unit, Product] | None" = None) -> "Product":
        return Product(self.path_finder, units, self.joints, inner)

    def with_joints(self, changed: Iterable[Joint]) -> "Product":
        changed = list(changed)
        inner = {unit: product.with_joints(changed) for unit, product in self.inner.items()}
        return Product(self.path_finder, self.units, {**self.joints, **{joint.pair: joint for joint in changed}}, inner)

    @cached_property
    def joints_of(self) -> dict[str, list[Joint]]:
        """The joints of each part with the other rigid parts of this product."""
        found: dict[str, list[Joint]] = {name: [] for name in self.solids}
        for joint in (joint for joint in self.joints.values() if self.solids.keys() >= joint.pair):
            for name in joint.parts:
                found[name].append(joint)
        return found

    @cached_property
    def bonds(self) -> Bonds:
        return self.new_bonds()

    def new_bonds(self) -> Bonds:
        """Returns what the joints hold together, and the rigid mates of the user's file."""
        bonds = Bonds(self.unit_of, self.joints.values())
        for mate in (mate for name in self.solids for mate in self.path_finder.mates[name]):
            if mate.kind in RIGID_MATES and not mate.inferred:
                bonds.add(*mate.parts)
        return bonds

    def bonded_to(self, name: str, present: Collection[str]) -> list[Unit]:
        return self.bonds.body(self.unit_of[name], {self.unit_of[each] for each in present if each in self.unit_of})

    def reached(self, start: Iterable[Unit], present: Collection[Unit]) -> set[Unit]:
        """Returns the units of `present` that a chain of contacts connects to `start`."""
        return set(reachable(start, lambda unit: (other for other in self.neighbours[unit] if other in present)))

    def islands(self) -> list[tuple[Unit, ...]]:
        return groups_of(self.units, ((unit, other) for unit in self.units for other in self.neighbours[unit]))

    def bottom(self, unit: Unit, up: Array) -> float:
        return min(self.solids[name].extent(up)[0] for name in unit)

    def volume(self, unit: Unit) -> float:
        return sum(self.solids[name].mesh.volume for name in unit)
