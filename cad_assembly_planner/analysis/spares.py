"""Finds spare parts and other variants that lie beside the product."""

import numpy as np

from assembly_base.errors import listed
from cad_assembly_planner.analysis.islands import Islands
from cad_assembly_planner.analysis.revision import parts_with_roles
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.process import parts_of
from cad_assembly_planner.model.tolerances import CONTACT_GAP

NEAR_SHARE = 0.1  # share of the product's diagonal; a single part that is nearer has a gap, and is not a spare


def spares(assembly: Assembly, islands: Islands) -> list[Assumption]:
    protected = parts_with_roles(assembly) | {
        name for mate in assembly.mates if not mate.inferred for name in mate.parts
    }
    protected |= parts_of(assembly.process.order_rules)
    found = []
    for island in islands.others:
        distance = islands.nearest(island, islands.main)[0]
        if protected.isdisjoint(island) and _lies_beside(island, distance, islands):
            verb, what = ("is", "it lies") if len(island) == 1 else ("are", "they lie")
            text = f"{listed(island)} {verb} left out, since {what} {distance * 1000:.0f} mm beside the product"
            found.append(Assumption("left_out", island, f"{text}, like a spare or another variant."))
    return found


def _lies_beside(island: Unit, distance: float, islands: Islands) -> bool:
    (low, high), own = islands.bounds(islands.main), islands.bounds(island)
    if ((low < own.mean(axis=0)) & (own.mean(axis=0) < high)).all():
        return False
    shares_the_floor = abs(own[0, 2] - low[2]) < CONTACT_GAP / 4
    if islands.units(island) > 1:
        return not shares_the_floor  # a second product on the same table is built too
    return shares_the_floor or distance > NEAR_SHARE * float(np.linalg.norm(high - low))
