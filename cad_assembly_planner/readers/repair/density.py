"""Simplifies dense meshes, since the time of every later stage grows with the number of triangles."""

from dataclasses import replace
from functools import cache

from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.readers.conventions import MM
from cad_assembly_planner.readers.repair.bodies import Findings
from cad_assembly_planner.readers.repair.simplification import simplified

DENSE = 30_000  # triangles
TOLERANCES = (0.03, 0.1)  # mm; the second is for what is still dense at the first


def with_simplified_meshes(assembly: Assembly) -> Assembly:
    findings, parts, simplify = Findings(), {}, cache(_simplified_if_dense)
    for name, part in assembly.parts.items():
        mesh, tolerance = simplify(part.mesh)
        parts[name] = replace(part, mesh=mesh)
        if mesh is not part.mesh:
            findings.note(name, f"Simplified the dense mesh of {{}}, to within {tolerance} mm.")
    return replace(assembly, parts=parts, notes=(*assembly.notes, *findings.notes))


def _simplified_if_dense(mesh: Mesh) -> tuple[Mesh, float]:
    best = mesh, 0.0
    for tolerance in TOLERANCES:
        if len(best[0].faces) > DENSE and len((simple := simplified(mesh, tolerance * MM)).faces) < len(best[0].faces):
            best = simple, tolerance
    return best
