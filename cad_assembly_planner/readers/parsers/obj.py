"""Parses Wavefront OBJ. Only vertices and faces are read, so no other file is opened."""

import manifold3d
import numpy as np

from assembly_base.errors import InputError
from assembly_base.files import decode
from assembly_base.transforms import Array, basis_around, unit
from cad_assembly_planner.model.mesh import Mesh


def parse_obj(data: bytes, source: str) -> Mesh:
    return obj_groups(data, source)[0]


def obj_groups(data: bytes, source: str) -> tuple[Mesh, list[tuple[str, int]]]:
    """The triangles, and the name and first triangle of each object, or of each group if there is only one object."""
    marks: dict[str, dict[int, str]] = {"o": {}, "g": {}}
    points: list[tuple[float, float, float]] = []
    polygons: list[tuple[int, list[int]]] = []
    continued = ""
    for number, line in enumerate(decode(data).split("\n"), 1):
        line, continued = continued + line.partition("#")[0].rstrip(), ""
        if line.endswith("\\"):
            continued = line[:-1] + " "
            continue
        word, *values = line.split() or [""]
        try:
            if word == "v":
                x, y, z = map(float, values[:3])
                points.append((x, y, z))
            elif word == "f":
                indices = (int(value.partition("/")[0]) for value in values)
                polygons.append((number, [index + (len(points) if index < 0 else -1) for index in indices]))
            elif word in marks:
                marks[word][len(polygons)] = " ".join(values)
        except ValueError:
            needs = "a vertex needs three numbers with decimal points" if word == "v" else "a face needs whole numbers"
            raise InputError(f"{source}, line {number}: {needs}. Export the file again.") from None
    vertices, faces, starts = np.array(points).reshape(-1, 3), list[list[int]](), []
    names = marks["o" if len(marks["o"]) > 1 else "g"]
    for index, (number, polygon) in enumerate(polygons):
        if index in names:
            starts.append((names[index], len(faces)))
        if len(polygon) < 3 or min(polygon) < 0 or max(polygon) >= len(points):
            raise InputError(
                f"{source}, line {number}: a face needs three or more of the file's {len(points)} vertices. "
                "Export the file again."
            )
        faces += triangulated(polygon, vertices)
    return Mesh(vertices, np.array(faces, np.int64).reshape(-1, 3)), starts


def triangulated(polygon: list[int], vertices: Array) -> list[list[int]]:
    """Triangulates a polygon, which may be concave. Only a degenerate one gets a simple fan."""
    if len(polygon) == 3:
        return [polygon]
    with np.errstate(all="ignore"):
        corners = vertices[polygon] - vertices[polygon[0]]
        normal = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
        is_degenerate = not 0 < normal @ normal < np.inf
    if is_degenerate:
        return [[polygon[0], polygon[index], polygon[index + 1]] for index in range(1, len(polygon) - 1)]
    outline = corners @ basis_around(unit(normal))[:, :2]
    return np.array(polygon)[manifold3d.triangulate([outline])].tolist()
