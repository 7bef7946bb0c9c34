"""Finds out what a product is made of, before its assembly order is planned.

In: an assembly as it was read. Out: the assembly to build, with the assumptions that were made, and its geometry.
"""

from dataclasses import replace

from assembly_base.errors import InputError, listed
from assembly_base.progress import Progress, silent
from cad_assembly_planner.analysis.duplicates import duplicates
from cad_assembly_planner.analysis.fasteners import find_fasteners
from cad_assembly_planner.analysis.fitted_units import fitted_units
from cad_assembly_planner.analysis.flexible import flexible_parts
from cad_assembly_planner.analysis.gaps import gaps
from cad_assembly_planner.analysis.islands import Islands
from cad_assembly_planner.analysis.overlaps import overlaps
from cad_assembly_planner.analysis.pose import require_apart, require_together
from cad_assembly_planner.analysis.reference_bodies import reference_bodies
from cad_assembly_planner.analysis.revision import revised
from cad_assembly_planner.analysis.spares import spares
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly, without


def analyse(
    assembly: Assembly, progress: Progress = silent, must_touch: bool = True
) -> tuple[Assembly, AssemblyGeometry]:
    """Returns the assembly to build and its geometry. Raises `NoPlanError` for input that is not in assembled pose.

    Spare parts and gaps are only looked for with `must_touch`.
    """
    assembly = without(assembly, {name for each in assembly.declared if each.kind == "left_out" for name in each.parts})
    _require_geometry(assembly)
    solids = {}
    for done, part in enumerate(assembly.parts.values()):
        progress("Preparing solids", done, len(assembly.parts))
        solids[part.name] = Solid(part)
    if not assembly.as_listed:
        for finding in (reference_bodies, duplicates, fitted_units, flexible_parts):
            assembly = revised(assembly, finding(assembly, solids))
    rigid = {name: solids[name] for name, part in assembly.parts.items() if not part.deformable}
    fused = [] if assembly.snapshots or assembly.subassemblies else assembly.preassembled
    layout = AssemblyGeometry(rigid, progress, fused=fused, fasteners=find_fasteners(rigid))
    require_apart(assembly, layout)
    if must_touch:
        islands = Islands(assembly, layout, solids)
        spare = [] if assembly.as_listed else spares(assembly, islands)
        require_together(assembly, islands, spare)
        assembly = revised(assembly, [*spare, *gaps(assembly, islands, spare)])
        layout = layout.displaced({}, set(assembly.parts))
    return replace(assembly, assumptions=(*assembly.assumptions, *overlaps(assembly, layout, progress))), layout


def _require_geometry(assembly: Assembly) -> None:
    if bare := [name for name, part in assembly.parts.items() if not len(part.mesh.faces)]:
        raise InputError(
            f"{assembly.name}: {listed(bare)} came with no geometry. Put each part's mesh beside the file."
        )
    if all(part.deformable for part in assembly.parts.values()):
        raise InputError(f"{assembly.name}: every part is deformable or left out. Give at least one rigid part.")
