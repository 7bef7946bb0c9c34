"""Reads one STL, OBJ or PLY file that holds all parts in their assembled poses."""

from pathlib import Path

from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.readers.meshes.mesh_folder import assembly_in_place
from cad_assembly_planner.readers.names import name_of
from cad_assembly_planner.readers.options import ReadOptions
from cad_assembly_planner.readers.parsers.mesh_file import read_groups
from cad_assembly_planner.readers.repair.bodies import Findings, closed_solids
from cad_assembly_planner.readers.repair.mesh_bodies import bodies_in
from cad_assembly_planner.readers.repair.shells import with_voids


def read(path: Path, options: ReadOptions) -> Assembly:
    """Each shell is a part, named after its object, group or solid, or else after the file."""
    stem, findings = name_of(path.stem).strip() or "part", Findings()
    groups = read_groups(path)
    named = len({name for name, _ in groups}) > 1
    names, bodies = [], []
    for name, body in bodies_in(groups):
        options.count_part()
        names.append(name if named and name else stem)
        bodies.append(body)
    solids = []
    for index, body in with_voids(bodies).items():
        options.progress("Reading", index, len(bodies))
        solids += [(names[index], solid) for solid in closed_solids([body], names[index], findings)]
    split = {name for name, _ in solids if named and sum(own == name for own, _ in solids) > 1}
    return assembly_in_place(stem, solids, split, findings, path, options)
