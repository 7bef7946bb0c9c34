"""One mesh file, of any supported format, as a closed solid."""

from pathlib import Path

import numpy as np

from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.geometry.repair import close_mesh
from cad_assembly_planner.readers.obj import parse_obj
from cad_assembly_planner.readers.stl import parse_stl
from etasl_py_controller.document import MAX_MAGNITUDE
from etasl_py_controller.errors import InputError
from etasl_py_controller.files import read_bytes

MAX_MESH_BYTES = 100 * 2**20
PARSERS = {".stl": parse_stl, ".obj": parse_obj}


def read_mesh(path: Path) -> tuple[Mesh, list[str]]:
    """The solid in the file's own units, and a note if it had to be repaired."""
    if path.suffix.lower() not in PARSERS:
        raise InputError(f"{path}: this is no STL or OBJ file. Export the part as one of those.")
    mesh = PARSERS[path.suffix.lower()](read_bytes(path, MAX_MESH_BYTES), str(path))
    if not len(mesh.faces):
        raise InputError(f"{path}: the file holds no faces. Export the part again, as a solid.")
    usable = (np.abs(mesh.triangles) <= MAX_MAGNITUDE).all(axis=(1, 2))
    if not usable.all():
        raise InputError(f"{path}, triangle {usable.argmin() + 1}: a coordinate is no usable number. Export it again.")
    solid, repairs = close_mesh(mesh, str(path))
    return solid, [f"Repaired {path.name}: {' and '.join(repairs)}."] if repairs else []
