"""What one point cloud has shown."""

from dataclasses import dataclass

from assembly_base.transforms import Array
from cad_assembly_planner.geometry.resting.unit_shapes import UnitShape


@dataclass(frozen=True, eq=False)
class Match:
    """A shape at the pose world_from_shape."""

    shape: UnitShape
    pose: Array


@dataclass(frozen=True, eq=False)
class Doubt:
    """Something whose pose is not known. `candidates` are the matches that fit it equally well, or one rough one."""

    place: Array
    reason: str
    candidates: tuple[Match, ...] = ()

    def __str__(self) -> str:
        x, y = self.place[:2].round(3) + 0.0
        return f"What lies at ({x:.3f}, {y:.3f}) m {self.reason}."


@dataclass(frozen=True, eq=False)
class Sighting:
    matches: list[Match]
    doubts: list[Doubt]
