"""Reads one mesh file, of any supported format, as a closed solid."""

from pathlib import Path

import numpy as np

from assembly_base.document import MAX_MAGNITUDE
from assembly_base.errors import InputError
from assembly_base.files import read_bytes
from assembly_base.transforms import Indices
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.readers.names import name_of
from cad_assembly_planner.readers.parsers.obj import obj_groups, parse_obj
from cad_assembly_planner.readers.parsers.ply import parse_ply
from cad_assembly_planner.readers.parsers.stl import parse_stl, stl_solids
from cad_assembly_planner.readers.repair.closing import close_mesh
from cad_assembly_planner.readers.repair.shells import with_faces

MAX_MESH_BYTES = 100 * 2**20
PARSERS = {".stl": parse_stl, ".obj": parse_obj, ".ply": parse_ply}
GROUP_PARSERS = {".stl": stl_solids, ".obj": obj_groups}


def read_mesh(path: Path) -> tuple[Mesh, list[str]]:
    """The solid in the file's own units, and a note if it had to be repaired."""
    solid, repairs = close_mesh(_parsed(path)[0], str(path))
    return solid, [f"Repaired {name_of(path.name)}: {' and '.join(repairs)}."] if repairs else []


def read_groups(path: Path) -> list[tuple[str, Mesh]]:
    """The file's triangles as they are, by the name of their object, group or solid."""
    mesh, starts = _parsed(path)
    ends = [start for _, start in starts[1:]] + [len(mesh.faces)]
    groups: dict[str, list[Indices]] = {}
    for (name, start), end in zip(starts, ends, strict=True):
        if end > start:
            groups.setdefault(name_of(name), []).append(mesh.faces[start:end])
    return [(name, with_faces(mesh.vertices, np.vstack(faces))) for name, faces in groups.items()]


def require_numbers(mesh: Mesh, source: str) -> None:
    usable = (np.abs(mesh.triangles) <= MAX_MAGNITUDE).all(axis=(1, 2))
    if not usable.all():
        raise InputError(
            f"{source}, triangle {usable.argmin() + 1}: a coordinate is no usable number. Export it again."
        )


def _parsed(path: Path) -> tuple[Mesh, list[tuple[str, int]]]:
    """The triangles, and the name and first triangle of each group."""
    if (suffix := path.suffix.lower()) not in PARSERS:
        raise InputError(f"{path}: this is no STL, OBJ or PLY file. Export the part as one of those.")
    data, source = read_bytes(path, MAX_MESH_BYTES), str(path)
    mesh, starts = (
        GROUP_PARSERS[suffix](data, source) if suffix in GROUP_PARSERS else (PARSERS[suffix](data, source), [])
    )
    if not len(mesh.faces):
        raise InputError(f"{path}: the file holds no faces. Export the part again, as a solid.")
    require_numbers(mesh, source)
    return mesh, [("", 0), *starts]
