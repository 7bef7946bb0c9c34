"""Dense meshes are simplified, since every later stage takes time for each triangle."""

from dataclasses import replace
from functools import cache

from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.readers.conventions import MM
from cad_assembly_planner.readers.repair.bodies import Findings
from cad_assembly_planner.readers.repair.simplification import simplified

DENSE = 30_000  # triangles
TOLERANCES = (0.03, 0.1)  # mm; the second is for what is still dense at the first


def thinned_out(assembly: Assembly) -> Assembly:
    findings, parts, lighter = Findings(), {}, cache(_lighter)
    for name, part in assembly.parts.items():
        mesh, tolerance = lighter(part.mesh)
        parts[name] = replace(part, mesh=mesh)
        if mesh is not part.mesh:
            findings.note(name, f"Simplified the dense mesh of {{}}, to within {tolerance} mm.")
    return replace(assembly, parts=parts, notes=(*assembly.notes, *findings.notes))


def _lighter(mesh: Mesh) -> tuple[Mesh, float]:
    best = mesh, 0.0
    for tolerance in TOLERANCES:
        if len(best[0].faces) > DENSE and len((simple := simplified(mesh, tolerance * MM)).faces) < len(best[0].faces):
            best = simple, tolerance
    return best
