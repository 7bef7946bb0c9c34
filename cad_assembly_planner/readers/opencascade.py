"""The process that OpenCASCADE works in. It prints as it likes, and a damaged file can crash it.

Arguments: the file for the answer, then a STEP file or several BREP files. Lengths are in millimetres.
"""

import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools
from OCP.collections import Sequence_TDF_Label
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_REVERSED, TopAbs_SHELL, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Shape
from OCP.XCAFDoc import XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

CHORD, ANGLE = 0.03, 0.2  # mm and rad; a cylinder's volume comes out 0.2% low

Triangles = tuple[np.ndarray, np.ndarray]


def step_leaves(path: str) -> tuple[list[tuple[list[str], int, np.ndarray]], list[list[Triangles]]]:
    """Each leaf of the tree with the names down to it, its shape's number and its pose; and each shape's solids."""
    document = TDocStd_Document(TCollection_ExtendedString("step"))
    reader, roots = STEPCAFControl_Reader(), Sequence_TDF_Label()
    reader.SetColorMode(False)
    if not reader.Perform(path, document):
        sys.exit(1)
    XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes(roots)
    numbers: dict[int, int] = {}
    shapes: list[list[Triangles]] = []
    leaves = []
    for names, label, placed in (leaf for root in roots for leaf in _leaves(root, [], np.eye(4))):
        if label.Tag() not in numbers:
            numbers[label.Tag()] = len(shapes)
            shapes.append(solids(XCAFDoc_ShapeTool.GetShape_s(label)))
        leaves.append((names, numbers[label.Tag()], placed))
    return leaves, shapes


def brep_solids(path: str) -> list[Triangles]:
    """In the shape's own frame: FreeCAD stores the object's placement as the shape's location too."""
    shape = TopoDS_Shape()
    if Path(path).stat().st_size and not BRepTools.Read_s(shape, path, BRep_Builder()):
        sys.exit(1)
    return [] if shape.IsNull() else solids(shape.Located(TopLoc_Location()))


def solids(shape: Any) -> list[Triangles]:
    """A part that was exported as surfaces has shells in place of solids."""
    BRepMesh_IncrementalMesh(shape, CHORD, False, ANGLE, True)
    bodies = list(_within(shape, TopAbs_SOLID)) or ([shape] if any(_within(shape, TopAbs_SHELL)) else [])
    return [triangles for triangles in map(_triangles, bodies) if len(triangles[1])]


def _leaves(label: Any, names: list[str], placed: np.ndarray) -> Iterator[tuple[list[str], Any, np.ndarray]]:
    if not XCAFDoc_ShapeTool.IsAssembly_s(label):
        yield [*names, _name(label)], label, placed
        return
    components = Sequence_TDF_Label()
    XCAFDoc_ShapeTool.GetComponents_s(label, components)
    for component in components:
        XCAFDoc_ShapeTool.GetReferredShape_s(component, referred := TDF_Label())
        yield from _leaves(
            referred, [*names, _name(label)], placed @ _matrix(XCAFDoc_ShapeTool.GetLocation_s(component))
        )


def _name(label: Any) -> str:
    name = TDataStd_Name()
    has_name = label.IsAttribute(TDataStd_Name.GetID_s()) and label.FindAttribute(TDataStd_Name.GetID_s(), name)
    return name.Get().ToExtString() if has_name else ""


def _matrix(location: Any) -> np.ndarray:
    transformation = location.Transformation()
    return np.array(
        [*([transformation.Value(row, column) for column in (1, 2, 3, 4)] for row in (1, 2, 3)), [0, 0, 0, 1]]
    )


def _within(shape: Any, kind: Any) -> Iterator[Any]:
    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def _triangles(body: Any) -> Triangles:
    vertices, faces, count = [np.zeros((0, 3))], [np.zeros((0, 3), np.int64)], 0
    for face in _within(body, TopAbs_FACE):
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
        pickle.dumps(step_leaves(files[0]) if files[0].endswith(".step") else list(map(brep_solids, files)))
    )
