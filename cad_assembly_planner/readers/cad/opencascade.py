"""Runs OpenCASCADE in a process of its own, because it prints freely and a damaged file can crash it.

The arguments are the output file, then a STEP or IGES file or several BREP files. Lengths are in millimetres.
"""

import pickle
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepBuilderAPI import BRepBuilderAPI_Copy, BRepBuilderAPI_Transform
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools
from OCP.collections import Sequence_TDF_Label
from OCP.gp import gp_Trsf
from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.Interface import Interface_Static
from OCP.ShapeFix import ShapeFix_Shape
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name, TDataStd_TreeNode
from OCP.TDF import TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_REVERSED, TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Compound, TopoDS_Shape
from OCP.XCAFDoc import XCAFDoc, XCAFDoc_DocumentTool, XCAFDoc_Material, XCAFDoc_ShapeTool

from cad_assembly_planner.readers.cad.sewing import sewn, shape_holding, subshapes

# Mesh tolerances, as (chord in mm, angle in rad). FINE makes a cylinder's volume 0.2% low, and is used unless the file
# would be dense. The angle is what makes small curves dense, so ORDINARY keeps the chord and relaxes only the angle.
FINE, ORDINARY, COARSE = (0.03, 0.2), (0.03, 0.6), (0.1, 0.7)
DENSE_FILE, DENSE_BODY = 4_000, 12_000  # triangles of the ordinary mesh
# OpenCASCADE searches a large spline for minutes if it must put an edge on it more precisely than it was written.
LARGE_SPLINE, SPLINE_PRECISION = 400, 0.01  # control points, and mm

Triangles = tuple[np.ndarray, np.ndarray]
Branch = list[tuple[int, str]]  # each node's place among its siblings, and its name
Material = tuple[str, float]  # its name, and its density in an unknown unit
Leaf = tuple[Branch, int, np.ndarray, Material | None]  # with its shape's number and its pose
# The bodies, whether they are surfaces, whether surfaces beside them were dropped, and the chord if they are dense.
Meshed = tuple[list[Triangles], bool, bool, float | None]


def tree_leaves(path: str) -> tuple[list[Leaf], list[Meshed]]:
    document, is_iges = TDocStd_Document(TCollection_ExtendedString("tree")), path.endswith(".iges")
    reader, roots = IGESCAFControl_Reader() if is_iges else STEPCAFControl_Reader(), Sequence_TDF_Label()
    reader.SetColorMode(False)
    if not is_iges and _has_large_spline(path):
        Interface_Static.SetIVal_s("read.precision.mode", 1)
        Interface_Static.SetRVal_s("read.precision.val", SPLINE_PRECISION)
    if not reader.Perform(path, document):
        sys.exit(1)
    XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes(roots)
    numbers: dict[int, int] = {}
    shapes, leaves = list[Any](), []
    for place, root in enumerate(roots):
        for branch, label, placed, material in _leaves(root, place, [], np.eye(4), None):
            if label.Tag() not in numbers:
                numbers[label.Tag()] = len(shapes)
                shapes.append(XCAFDoc_ShapeTool.GetShape_s(label))
            leaves.append((branch, numbers[label.Tag()], placed, material))
    if is_iges:
        leaves, shapes = _with_faces_gathered(leaves, shapes)
    return leaves, meshed(list(map(sewn, shapes)) if is_iges else shapes)


def _has_large_spline(path: str) -> bool:
    surfaces = re.finditer(rb"B_SPLINE_SURFACE[^;]*", Path(path).read_bytes())
    return any(surface[0].count(b"#") > LARGE_SPLINE for surface in surfaces)


def _with_faces_gathered(leaves: list[Leaf], shapes: list[Any]) -> tuple[list[Leaf], list[Any]]:
    """Merges sibling leaves that are single faces into one shape."""
    kept, faces = [], dict[tuple[tuple[int, str], ...], list[Any]]()
    for branch, number, placed, _ in leaves:
        if len(list(subshapes(shapes[number], TopAbs_FACE))) == 1 and not any(subshapes(shapes[number], TopAbs_SOLID)):
            (moved := gp_Trsf()).SetValues(*placed[:3].ravel())
            faces.setdefault(tuple(branch[:-1]), []).append(BRepBuilderAPI_Transform(shapes[number], moved).Shape())
        elif any(subshapes(shapes[number], TopAbs_FACE)):
            kept.append((branch, number, placed))
    numbers = {old: new for new, old in enumerate(dict.fromkeys(number for _, number, _ in kept))}
    gathered: list[Leaf] = [
        ([*above, (-1, "SOLID")], len(numbers) + index, np.eye(4), None) for index, above in enumerate(faces)
    ]
    return (
        [*((branch, numbers[number], placed, None) for branch, number, placed in kept), *gathered],
        [shapes[number] for number in numbers] + [shape_holding(TopoDS_Compound, own) for own in faces.values()],
    )


def brep_shape(path: str) -> Any:
    """Reads a shape without its location, which FreeCAD uses for a second copy of the object's placement."""
    shape = TopoDS_Shape()
    if Path(path).stat().st_size and not BRepTools.Read_s(shape, path, BRep_Builder()):
        sys.exit(1)
    return shape if shape.IsNull() else shape.Located(TopLoc_Location())


def meshed(shapes: list[Any]) -> list[Meshed]:
    """Meshes the solids of each shape. A shape that has only surfaces is meshed as one body."""
    solids = [list(subshapes(shape, TopAbs_SOLID)) for shape in shapes]
    bodies = [own or [shape] * any(subshapes(shape, TopAbs_FACE)) for shape, own in zip(shapes, solids, strict=True)]
    sizes = [[_mesh(body, ORDINARY) for body in own] for own in bodies]
    is_dense = sum(map(sum, sizes)) > DENSE_FILE
    found = []
    for shape, own, counts, own_solids in zip(shapes, bodies, sizes, solids, strict=True):
        levels = [_mesh_tolerances(body, count) if is_dense else FINE for body, count in zip(own, counts, strict=True)]
        triangles = [_mesh_with_retries(body, level) for body, level in zip(own, levels, strict=True)]
        chord = max(levels)[0] if is_dense and levels else None
        dropped = bool(own_solids) and any(subshapes(shape, TopAbs_FACE, TopAbs_SOLID))
        found.append(([each for each in triangles if len(each[1])], not own_solids, dropped, chord))
    return found


def _mesh_tolerances(body: Any, triangles: int) -> tuple[float, float]:
    """Chooses the coarse mesh for a dense body only if that halves its triangles.

    Otherwise the angle and not the chord makes it dense, and simplifying its ordinary mesh gains more.
    """
    gains = triangles > DENSE_BODY and 2 * _mesh(BRepBuilderAPI_Copy(body).Shape(), COARSE) < triangles
    return COARSE if gains else ORDINARY


def _mesh(body: Any, level: tuple[float, float]) -> int:
    """Meshes the body in place, and returns the number of triangles."""
    BRepTools.Clean_s(body)
    BRepMesh_IncrementalMesh(body, level[0], False, level[1], True)
    return sum(mesh.NbTriangles() for mesh in _face_meshes(body) if mesh is not None)


def _face_meshes(body: Any) -> list[Any]:
    return [BRep_Tool.Triangulation_s(TopoDS.Face(face), TopLoc_Location()) for face in subshapes(body, TopAbs_FACE)]


def _mesh_with_retries(body: Any, level: tuple[float, float]) -> Triangles:
    """Meshes a body, and retries if faces fail. Other edge points or a repaired outline often make them succeed."""
    if level != ORDINARY:
        _mesh(body, level)
    best = _face_meshes(body).count(None), _triangles(body)
    for chord, angle, repair in ((level[0] / 2, 0.35, False), (*level, True), (level[0] / 10, 0.35, True)):
        if not best[0]:
            break
        if repair:
            (fix := ShapeFix_Shape(BRepBuilderAPI_Copy(body).Shape())).Perform()
            body = fix.Shape()
        if _mesh(body, (chord, angle)) and (failed := _face_meshes(body).count(None)) < best[0]:
            best = failed, _triangles(body)
    return best[1]


def _leaves(
    label: Any, place: int, above: Branch, placed: np.ndarray, material: Material | None
) -> Iterator[tuple[Branch, Any, np.ndarray, Material | None]]:
    if XCAFDoc_ShapeTool.GetReferredShape_s(label, referred := TDF_Label()):
        label, placed = referred, placed @ _matrix(XCAFDoc_ShapeTool.GetLocation_s(label))
    branch, components = [*above, (place, _name(label))], Sequence_TDF_Label()
    material = _material(label) or material
    if not XCAFDoc_ShapeTool.IsAssembly_s(label):
        yield branch, label, placed, material
        return
    XCAFDoc_ShapeTool.GetComponents_s(label, components)
    for index, component in enumerate(components):
        yield from _leaves(component, index, branch, placed, material)


def _material(label: Any) -> Material | None:
    if not label.IsAttribute(XCAFDoc.MaterialRefGUID_s()):
        return None
    label.FindAttribute(XCAFDoc.MaterialRefGUID_s(), node := TDataStd_TreeNode())
    if not node.HasFather() or not node.Father().Label().IsAttribute(XCAFDoc_Material.GetID_s()):
        return None
    node.Father().Label().FindAttribute(XCAFDoc_Material.GetID_s(), material := XCAFDoc_Material())
    return material.GetName().ToCString() if material.GetName() else "", material.GetDensity()


def _name(label: Any) -> str:
    name = TDataStd_Name()
    has_name = label.IsAttribute(TDataStd_Name.GetID_s()) and label.FindAttribute(TDataStd_Name.GetID_s(), name)
    return name.Get().ToExtString() if has_name else ""


def _matrix(location: Any) -> np.ndarray:
    transformation = location.Transformation()
    return np.array(
        [*([transformation.Value(row, column) for column in (1, 2, 3, 4)] for row in (1, 2, 3)), [0, 0, 0, 1]]
    )


def _triangles(body: Any) -> Triangles:
    vertices, faces, count = [np.zeros((0, 3))], [np.zeros((0, 3), np.int64)], 0
    for face in subshapes(body, TopAbs_FACE):
        if (mesh := BRep_Tool.Triangulation_s(TopoDS.Face(face), location := TopLoc_Location())) is None:
            continue
        matrix = _matrix(location)
        nodes = np.array([mesh.Node(index).Coord() for index in range(1, mesh.NbNodes() + 1)])
        corners = np.reshape([mesh.Triangle(index).Get() for index in range(1, mesh.NbTriangles() + 1)], (-1, 3))
        vertices.append(nodes @ matrix[:3, :3].T + matrix[:3, 3])
        faces.append(count - 1 + (corners[:, ::-1] if face.Orientation() == TopAbs_REVERSED else corners))
        count += len(nodes)
    return np.vstack(vertices), np.vstack(faces).astype(np.int64)


if __name__ == "__main__":
    answer, *files = sys.argv[1:]
    Path(answer).write_bytes(
        pickle.dumps(meshed(list(map(brep_shape, files))) if files[0].endswith(".brp") else tree_leaves(files[0]))
    )
