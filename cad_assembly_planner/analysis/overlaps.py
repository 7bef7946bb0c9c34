"""Reports where fitted parts overlap, how deeply, and the likely reason."""

from collections.abc import Iterator

from assembly_base.progress import Progress
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.interference import Overlap
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.assumption import Assumption


def overlaps(assembly: Assembly, layout: AssemblyGeometry, progress: Progress) -> Iterator[Assumption]:
    """Yields the deepest overlap of each pair of units. A screw that the file declares may overlap its hole."""
    unit_of = {name: unit for unit in assembly.units for name in unit}
    screwed = {frozenset(mate.parts) for mate in assembly.mates if mate.is_screw and not mate.inferred}
    deepest: dict[frozenset[Unit], tuple[str, str, Overlap]] = {}
    for done, contact in enumerate(layout.contacts):
        progress("Measuring overlaps", done, len(layout.contacts))
        a, b = sorted((contact.a, contact.b), key=lambda name: layout.solids[name].mesh.volume)
        units = frozenset((unit_of[a], unit_of[b]))
        overlap = layout.interference(a, b) if len(units) == 2 and frozenset((a, b)) not in screwed else None
        if overlap and (units not in deepest or overlap.depth > deepest[units][2].depth):
            deepest[units] = (a, b, overlap)
    for a, b, overlap in deepest.values():
        text = f"{a!r} and {b!r} overlap by {overlap.depth * 1000:.2f} mm."
        yield Assumption("interference", (a, b), f"{text} {_explanation(a, b, overlap, layout)}")


def _explanation(a: str, b: str, overlap: Overlap, layout: AssemblyGeometry) -> str:
    if not overlap.grips:
        return "This is taken to be a slip in the model, or a surface that gives way."
    fastener = layout.fasteners.get(a) or layout.fasteners.get(b)
    if any(name in layout.fasteners and layout.fasteners[name].kind == "nut" for name in (a, b)) and all(
        name in layout.fasteners for name in (a, b)
    ):
        return "This is taken to be the thread of the nut."
    if fastener and overlap.depth > fastener.radius:
        return f"The hole for the {fastener.kind} is taken to exist, though it is not modelled in full."
    if fastener and fastener.kind == "screw":
        return "The screw is taken to run in a thread, or to cut one."
    return "This is taken to be a press fit."
