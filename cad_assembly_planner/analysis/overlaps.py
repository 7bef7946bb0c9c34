"""Reports where fitted parts overlap, how deeply, and the likely reason."""

from collections.abc import Collection, Iterator, Mapping

from assembly_base.progress import Progress
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.interference import Overlap
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.assumption import Assumption, ListEntry
from cad_assembly_planner.model.joint import Joint, Pair
from cad_assembly_planner.model.tolerances import DEEPEST_PRESS_FIT

THICKEST_SHEET = 1e-3  # m
PIERCED_SHARE = 0.25  # of a sheet's thickness; a deeper overlap goes through the sheet, and does not press on it
MANY_CONTACTS = 500  # fewer are measured in this process, which needs the same search trees later
HOLDING = " The parts are taken to hold together there."
# By the joint's kind, and what a conflict was meant to be.
EXPLANATIONS = {
    ("press", ""): "This is taken to be a press fit.",
    ("heat_set", ""): "The insert is taken to be melted in.",
    ("retaining_ring", ""): "The circlip is taken to be drawn at its size before it is fitted.",
    ("conflict", "press"): f"That is too deep for a press fit, so it is taken to be a slip in the model.{HOLDING}",
}


def overlaps(
    assembly: Assembly,
    layout: AssemblyGeometry,
    progress: Progress,
    threads: Mapping[str, Collection[str]] | None = None,
    joints: Mapping[Pair, Joint] | None = None,
) -> Iterator[Assumption]:
    """Yields the deepest overlap of each pair of units. A screw that the file declares may overlap its hole.

    `threads` gives the parts that each part is screwed to. Without it, no thread is looked for, which is quicker.
    Once the `joints` are known, they explain the overlaps that hold two parts together.
    """
    unit_of = {name: unit for unit in assembly.units for name in unit}
    screwed = {frozenset(mate.parts) for mate in assembly.mates if mate.is_screw and not mate.inferred}
    deepest: dict[frozenset[Unit], tuple[str, str, Overlap]] = {}
    if len(layout.contacts) > MANY_CONTACTS:
        layout.sweeps.measure_overlaps((c.a, c.b) for c in layout.contacts if unit_of[c.a] != unit_of[c.b])
    for done, contact in enumerate(layout.contacts):
        progress("Measuring overlaps", done, len(layout.contacts))
        a, b = sorted((contact.a, contact.b), key=lambda name: layout.solids[name].mesh.volume)
        units = frozenset((unit_of[a], unit_of[b]))
        overlap = layout.interference(a, b) if len(units) == 2 and frozenset((a, b)) not in screwed else None
        if overlap and (units not in deepest or overlap.depth > deepest[units][2].depth):
            deepest[units] = (a, b, overlap)
    for a, b, overlap in deepest.values():
        depth, joint = f"{overlap.depth * 1000:.2f} mm", (joints or {}).get(frozenset((a, b)))
        explanation = (joint and EXPLANATIONS.get((joint.kind, joint.meant))) or _explanation(
            a, b, overlap, layout, threads
        )
        heading = f"{{count}} pairs of parts overlap in the same way. {explanation} The pairs are:"
        entry = ListEntry(heading, repr(a), f"with {b!r}", f"by {depth}")
        yield Assumption("interference", (a, b), f"{a!r} and {b!r} overlap by {depth}. {explanation}", entry)


def _explanation(
    a: str, b: str, overlap: Overlap, layout: AssemblyGeometry, threads: Mapping[str, Collection[str]] | None
) -> str:
    if overlap.grips and (explanation := _of_fasteners(a, b, overlap, layout)):
        return explanation
    if threads and b in threads[a]:
        return "This is taken to be the thread between them."
    if min(layout.solids[name].least_width for name in (a, b)) < min(THICKEST_SHEET, overlap.depth / PIERCED_SHARE):
        return "One is a thin sheet, so this is taken to be a slip in the model, or the sheet bends aside." + (
            HOLDING * overlap.grips
        )
    if not overlap.grips:
        return "This is taken to be a slip in the model, or a surface that gives way."
    if overlap.depth <= DEEPEST_PRESS_FIT:
        return "This is taken to be a press fit."
    return f"That is too deep for a press fit, so it is taken to be a slip in the model.{HOLDING}"


def _of_fasteners(a: str, b: str, overlap: Overlap, layout: AssemblyGeometry) -> str | None:
    fasteners = [layout.fasteners[name] for name in (a, b) if name in layout.fasteners]
    if not fasteners:
        return None
    if len(fasteners) == 2 and any(each.kind == "nut" for each in fasteners):
        return "This is taken to be the thread of the nut."
    if overlap.depth > fasteners[0].radius:
        return f"The hole for the {fasteners[0].kind} is taken to exist, though it is not modelled in full."
    return {
        "screw": "The screw is taken to run in a thread, or to cut one.",
        "insert": "The insert is taken to be melted or pressed in.",
    }.get(fasteners[0].kind)
