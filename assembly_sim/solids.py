"""The parts' solids, which the simulator and the replay share."""

from functools import lru_cache

from cad_assembly_planner.assembly import Assembly, Part
from cad_assembly_planner.geometry.solid import Solid


def solids_of(assembly: Assembly) -> dict[str, Solid]:
    return dict(zip(assembly.parts, _solids(tuple(assembly.parts.values())), strict=True))


@lru_cache(1)
def _solids(parts: tuple[Part, ...]) -> list[Solid]:
    return [Solid(part) for part in parts]
