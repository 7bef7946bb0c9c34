"""The one model of an assembly that every reader produces: SI units, z up."""

from collections.abc import Iterable
from dataclasses import dataclass

from cad_assembly_planner.assumption import Assumption
from cad_assembly_planner.geometry.graphs import groups_of
from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.mate import Mate
from etasl_py_controller.transforms import Array

DEFAULT_DENSITY = 1200.0  # kg/m^3, a plastic
MAX_PARTS = 2000
MAX_MATES = 10_000
MAX_NESTING = 16

Unit = tuple[str, ...]  # the names of parts that move as one


@dataclass(frozen=True, eq=False)
class Part:
    """`pose` is assembly_from_part. The user may give `grasps`, as part_from_tool, and a `start` pose in the cell.

    `tool` is a label: a change of it from one step to the next counts as a tool change. `tree` names the nodes of
    the CAD tree above the part, from the top down and without the root. Each instance of a node has its own name.
    """

    name: str
    mesh: Mesh
    pose: Array
    density: float = DEFAULT_DENSITY
    grasps: tuple[Array, ...] = ()
    start: Array | None = None
    deformable: bool = False
    tool: str = ""
    tree: tuple[str, ...] = ()

    @property
    def mass(self) -> float:
        return self.density * self.mesh.volume


@dataclass(frozen=True)
class Snapshot:
    """A stage of the build: the names of the mates that begin to hold there, and of those that cease to."""

    name: str
    add: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()


@dataclass(frozen=True)
class Subassembly:
    """Parts that are joined by themselves first, on those of them that are `grounded`."""

    name: str
    parts: tuple[str, ...]
    grounded: tuple[str, ...] = ()
    snapshots: tuple[Snapshot, ...] = ()


@dataclass(frozen=True, eq=False)
class Assembly:
    """`notes` tell the user what was inferred or repaired, and `assumptions` what was guessed.

    With `grounded` parts, which stand in place from the start, the mates give the order, unless one is taught.
    `declared` holds what the user has stated as fact. With `as_listed`, no part is guessed to be flexible, spare or
    a member of a unit that arrives fitted.
    """

    name: str
    parts: dict[str, Part]
    mates: tuple[Mate, ...] = ()
    preassembled: tuple[Unit, ...] = ()
    notes: tuple[str, ...] = ()
    grounded: tuple[str, ...] = ()
    snapshots: tuple[Snapshot, ...] = ()
    subassemblies: tuple[Subassembly, ...] = ()
    order: tuple[str, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    declared: tuple[Assumption, ...] = ()
    as_listed: bool = False

    @property
    def units(self) -> list[Unit]:
        """What arrives in the kit: the groups that are preassembled or have presatisfied mates, and each other part."""
        links = [(group[0], name) for group in self.preassembled for name in group[1:]]
        links += [mate.parts for mate in self.mates if mate.presatisfied]
        listed = [name for group in self.preassembled for name in group]
        return groups_of(list(dict.fromkeys([*listed, *self.parts])), links)

    @property
    def poses(self) -> dict[str, Array]:
        return {name: part.pose for name, part in self.parts.items()}

    @property
    def whole(self) -> Subassembly:
        return Subassembly(self.name, tuple(self.parts), self.grounded, self.snapshots)

    @property
    def final_mates(self) -> tuple[Mate, ...]:
        """Those that hold in the finished product."""
        ended: set[str] = set()
        for snapshot in (snapshot for scope in (self.whole, *self.subassemblies) for snapshot in scope.snapshots):
            ended = (ended | set(snapshot.drop)) - set(snapshot.add)
        return tuple(mate for mate in self.mates if mate.name not in ended)

    def rigid(self, mates: Iterable[Mate]) -> list[Mate]:
        """Without those of deformable parts, which say what such a part touches, and cannot be checked."""
        return [mate for mate in mates if not any(self.parts[name].deformable for name in mate.parts)]

    def mass(self, unit: Unit) -> float:
        return sum(self.parts[name].mass for name in unit)

    def inside(self, scope: Subassembly) -> list[Subassembly]:
        """The subassemblies directly below one."""
        below = [other for other in self.subassemblies if set(other.parts) < set(scope.parts)]
        return [other for other in below if not any(set(other.parts) < set(outer.parts) for outer in below)]
