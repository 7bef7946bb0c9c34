"""Encodes meshes and motions for webgl.js, which draws them in the browser."""

import base64

import numpy as np

from assembly_base.transforms import Array
from assembly_report.drawing.outlines import Outlined, coarsened
from cad_assembly_planner.model.mesh import Mesh


class MeshTable:
    """A page's meshes. Copies of a part share one entry."""

    def __init__(self) -> None:
        self.entries: list[dict[str, object]] = []
        self._indices: dict[bytes, int] = {}

    def index(self, mesh: Mesh) -> int:
        key = mesh.vertices.astype("<f4").tobytes() + mesh.faces.tobytes()
        if key not in self._indices:
            self._indices[key], shape = len(self.entries), Outlined.of(coarsened(mesh))
            is_short = len(shape.mesh.vertices) < 2**16 - 1
            integer = "<u2" if is_short else "<u4"
            self.entries.append(
                {
                    "vertices": _encoded(shape.mesh.vertices, "<f4"),
                    "faces": _encoded(shape.mesh.faces, integer),
                    "creases": _encoded(shape.ends[shape.is_crease], integer),
                    "isShort": is_short,
                }
            )
        return self._indices[key]


def keyframes(times: Array, poses: Array) -> str:
    """Each keyframe holds the time, the position, and the x and y axes."""
    return _encoded(np.column_stack([times, poses[:, :3, 3], poses[:, :3, 0], poses[:, :3, 1]]), "<f4")


def _encoded(array: np.ndarray, kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()
