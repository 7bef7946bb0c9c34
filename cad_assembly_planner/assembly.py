"""The one model of an assembly that every reader produces: SI units, z up."""

from dataclasses import dataclass

from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.mate import Mate
from etasl_py_controller.transforms import Array

DEFAULT_DENSITY = 1200.0  # kg/m^3, a plastic
MAX_PARTS = 2000

Unit = tuple[str, ...]  # the names of parts that move as one


@dataclass(frozen=True, eq=False)
class Part:
    """`pose` is assembly_from_part. The user may give `grasps`, as part_from_tool, and a `start` pose in the cell."""

    name: str
    mesh: Mesh
    pose: Array
    density: float = DEFAULT_DENSITY
    grasps: tuple[Array, ...] = ()
    start: Array | None = None

    @property
    def mass(self) -> float:
        return self.density * self.mesh.volume


@dataclass(frozen=True, eq=False)
class Assembly:
    """`notes` tell the user what was assumed or repaired."""

    name: str
    parts: dict[str, Part]
    mates: tuple[Mate, ...] = ()
    preassembled: tuple[Unit, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def units(self) -> list[Unit]:
        """What arrives in the kit: the preassembled groups, and each other part alone."""
        grouped = {name for group in self.preassembled for name in group}
        return [*self.preassembled, *((name,) for name in self.parts if name not in grouped)]
