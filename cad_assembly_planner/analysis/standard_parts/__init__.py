"""Recognises standard parts by their own shape and name, regardless of their holes.

In: solids. Out: the screws, nuts, washers, pins, keys, circlips and bearings among them, with their sizes.
"""

from collections.abc import Mapping

from assembly_base.parallel import parallel_map
from cad_assembly_planner.analysis.standard_parts.designations import named_kind
from cad_assembly_planner.analysis.standard_parts.flat_parts import circlip, key
from cad_assembly_planner.analysis.standard_parts.outline import outline_of
from cad_assembly_planner.analysis.standard_parts.rings import odd_nut, ring
from cad_assembly_planner.analysis.standard_parts.rods import rod
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.standards.fastener import Fastener

LARGEST_RADIUS = 0.028  # m, of the head of an M30


def find_fasteners(solids: Mapping[str, Solid]) -> dict[str, Fastener]:
    found = list(parallel_map(fastener_of, list(solids.values())))
    return {name: fastener for name, fastener in zip(solids, found, strict=True) if fastener}


def fastener_of(solid: Solid) -> Fastener | None:
    named = named_kind(solid.name)
    if named == "shaft":
        return None
    if found := circlip(solid, named) or key(solid, named):
        return found
    if outline := outline_of(solid, LARGEST_RADIUS):
        return ring(outline, named) if outline.is_hollow else rod(outline, named)
    return odd_nut(solid) if named == "nut" else None
