"""Parses binary and ASCII PLY."""

import io
import re

import numpy as np

from assembly_base.code_pages import noting_code_pages
from assembly_base.errors import InputError
from assembly_base.files import decode
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.readers.parsers.obj import triangulated

MAX_HEADER_BYTES = 2**16


def parse_ply(data: bytes, source: str) -> Mesh:
    from trimesh.exchange.ply import load_ply  # it takes a while, and few files need it

    header, body = _split(data, source)
    counts = {name: int(count) for name, count in re.findall(rb"^element\s+(\w+)\s+(\d{1,12})\s", header, re.MULTILINE)}
    is_ascii = b"format ascii" in header
    if sum(counts.values()) > (body.strip().count(b"\n") + 1 if is_ascii else len(body)):
        raise InputError(f"{source}: it holds less than its header says. It is cut short: export it again.")
    if not counts.get(b"face"):
        return Mesh.empty()
    try:
        elements = load_ply(io.BytesIO(header + body), fix_texture=False, skip_materials=True)
        vertices = np.array(elements["vertices"], float).reshape(-1, 3)
        lists = elements["metadata"]["_ply_raw"]["face"]["data"]
        key = "vertex_indices" if b"vertex_indices" in header else "vertex_index"
        polygons = [np.array(polygon, np.int64).tolist() for polygon in (lists[key] if is_ascii else lists[key]["f1"])]
    except Exception:  # the PLY reader raises errors of many types
        raise InputError(f"{source}: the PLY data do not match its header. Export it again, with triangles.") from None
    for number, polygon in enumerate(polygons, 1):
        if not isinstance(polygon, list) or len(polygon) < 3 or min(polygon) < 0 or max(polygon) >= len(vertices):
            raise InputError(f"{source}, face {number}: it needs three or more of the vertices. Export the file again.")
    faces = [face for polygon in polygons for face in triangulated(polygon, vertices)]
    return Mesh(vertices, np.array(faces, np.int64).reshape(-1, 3))


def _split(data: bytes, source: str) -> tuple[bytes, bytes]:
    """The header without its comments, which may be in any encoding, and what follows it."""
    if b"format binary" not in data[:MAX_HEADER_BYTES]:
        with noting_code_pages():  # only comments can be in a code page
            data = decode(data).encode()
    found = re.match(rb"(ply\s.*?\bend_header)[ \t]*\r?\n", data[:MAX_HEADER_BYTES], re.DOTALL)
    if found is None:
        raise InputError(f"{source}, line 1: this is no PLY file, or it is cut short. Export it again.")
    lines = [line for line in found[1].splitlines() if line.strip() and not line.startswith((b"comment", b"obj_info"))]
    return b"\n".join([*lines, b""]), data[found.end() :]
