"""Refuses input whose parts are not in assembled pose: heaped on each other, or spread apart."""

from collections.abc import Sequence

from assembly_base.errors import listed
from cad_assembly_planner.analysis.islands import Islands
from cad_assembly_planner.analysis.revision import parts_with_roles
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.contacts import near_pairs
from cad_assembly_planner.geometry.interference import buried_share
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.tolerances import CONTACT_GAP, LOOSE_GAP

BURIED_SHARE = 0.25  # of a part's surface, inside another part
MOST_UNITS = 0.6  # of the units
NEARLY_ALL = 0.75
REMEDY = "Check the units, and export every part in its assembled pose."


def require_apart(assembly: Assembly, layout: AssemblyGeometry) -> None:
    """Refuses parts that lie inside each other, as they do around the origin if each was exported in its own frame."""
    solids, unit_of = list(layout.solids.values()), {name: unit for unit in assembly.units for name in unit}
    units = {unit_of[name] for name in layout.solids}
    bodies = {unit for unit in units if len(unit) > 1 or unit[0] not in layout.fasteners}
    central = {unit_of[s.name] for s in solids if max(s.mesh.bounds[0].max(), -s.mesh.bounds[1].min()) < CONTACT_GAP}
    is_central = len(central) >= NEARLY_ALL * len(units) and (len(units) > 2 or bodies == units)
    judged, least = (units, MOST_UNITS * len(units)) if is_central else (bodies, max(NEARLY_ALL * len(bodies), 4))
    heaped: set[Unit] = set()
    for a, b in ((solids[i], solids[j]) for i, j in near_pairs(solids, -CONTACT_GAP) if len(judged) >= least):
        pair = {unit_of[a.name], unit_of[b.name]}
        if len(pair) == 2 and pair <= judged and not pair <= heaped:
            heaped |= pair if max(buried_share(a, b), buried_share(b, a)) > BURIED_SHARE else set()
    declared = {name for each in assembly.declared if each.kind == "interference" for name in each.parts}
    names = [name for name in layout.solids if unit_of[name] in heaped and name not in declared]
    if names and len({unit_of[name] for name in names}) >= least:
        raise NoPlanError(f"{listed(names)} lie inside each other, so they are not in assembled pose. {REMEDY}", names)


def require_together(assembly: Assembly, islands: Islands, spares: Sequence[Assumption]) -> None:
    """Refuses input in which most parts touch nothing, as in an exploded view or on a print bed."""
    placed = parts_with_roles(assembly) | {name for mate in assembly.mates if not mate.inferred for name in mate.parts}
    placed |= {name for each in assembly.declared if each.kind == "gap" for name in each.parts}
    groups = (islands.main, *islands.others)
    alone = [group for group in groups if islands.units(group) == 1 and placed.isdisjoint(group)]
    total = sum(map(islands.units, groups))
    if len(alone) > MOST_UNITS * total and (total > 2 or spares):
        names = [name for group in islands.others for name in group]
        where = f"over {LOOSE_GAP * 1000:g} mm from the rest"
        raise NoPlanError(f"{listed(names)} would hang in the air, or lie apart, {where}. {REMEDY}", names)
