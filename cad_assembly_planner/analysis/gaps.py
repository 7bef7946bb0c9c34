"""Finds parts that do not touch the rest of the product."""

from collections.abc import Iterator, Sequence

from cad_assembly_planner.analysis.islands import Islands
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.assumption import Assumption, ListEntry
from cad_assembly_planner.model.tolerances import CONTACT_GAP, LOOSE_GAP

HEADING = "{count} parts lie apart from their nearest neighbour, and are taken to rest on it:"


def gaps(assembly: Assembly, islands: Islands, spares: Sequence[Assumption]) -> Iterator[Assumption]:
    """Each group of touching parts is joined to the rest across its narrowest gap, the nearest group first."""
    gone = {name for spare in spares for name in spare.parts}
    joined, *waiting = (group for group in islands.touching if group[0] not in gone)
    floor = islands.bounds(joined)[0, 2]
    nearest = {group: islands.nearest(group, joined) for group in waiting}
    while nearest:
        group = min(nearest, key=nearest.__getitem__)
        distance, name, other = nearest.pop(group)
        nearest = {rest: min(known, islands.nearest(rest, group)) for rest, known in nearest.items()}
        stands = abs(islands.bounds(group)[0, 2] - floor) < CONTACT_GAP / 4 and distance > LOOSE_GAP
        if not stands and not assembly.parts[name].deformable:
            text = f"{name!r} is {distance * 1000:.2f} mm from {other!r}, its nearest neighbour."
            entry = ListEntry(HEADING, repr(name), f"from {other!r}", f"by {distance * 1000:.2f} mm")
            yield Assumption("gap", (name, other), f"{text} It is taken to rest on that part.", entry)
