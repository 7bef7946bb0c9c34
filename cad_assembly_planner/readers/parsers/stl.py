"""Parses binary and ASCII STL."""

import re

import numpy as np

from assembly_base.code_pages import noting_code_pages
from assembly_base.errors import InputError
from assembly_base.files import decode
from cad_assembly_planner.model.mesh import FACET, Mesh

HEADER_BYTES = 84


def parse_stl(data: bytes, source: str) -> Mesh:
    return stl_solids(data, source)[0]


def stl_solids(data: bytes, source: str) -> tuple[Mesh, list[tuple[str, int]]]:
    """The triangles, and the name and first triangle of each solid. Only an ASCII file has names."""
    starts: list[tuple[str, int]] = []
    count = int.from_bytes(data[80:HEADER_BYTES], "little")
    needed = HEADER_BYTES + count * FACET.itemsize
    # Many binary files also start with "solid", so their length decides first.
    if len(data) != needed and _is_ascii(data):
        corners, starts = _ascii_corners(decode(data), source)
    elif len(data) < needed:
        raise InputError(
            f"{source}: the file ends at byte {len(data)}, but a binary STL with this header has {needed}. "
            "It is cut short or is no STL: export it again."
        )
    else:
        with np.errstate(invalid="ignore"):
            corners = np.frombuffer(data, FACET, count, HEADER_BYTES)["corners"].reshape(-1, 3).astype(float)
    return Mesh(corners, np.arange(len(corners)).reshape(-1, 3)), starts


def _is_ascii(data: bytes) -> bool:
    with noting_code_pages():  # discards the code page that a binary header may seem to have
        return bool(re.match(r"\s*solid[^\0]*\Z", decode(data[:1024]), re.IGNORECASE))


def _ascii_corners(text: str, source: str) -> tuple[np.ndarray, list[tuple[str, int]]]:
    starts = []
    corners: list[tuple[float, float, float]] = []
    closed, counted, number = False, 0, 0
    for number, line in enumerate(text.split("\n"), 1):
        word, *values = line.lower().split() or [""]
        if word == "vertex":
            try:
                x, y, z = map(float, values)
            except ValueError:
                raise InputError(
                    f"{source}, line {number}: a vertex needs three numbers with decimal points. Export the file again."
                ) from None
            corners.append((x, y, z))
        elif word == "solid":
            starts.append((line.strip()[len(word) :].strip(), counted // 3))
        elif word == "endfacet":
            counted += 3
            if len(corners) != counted:
                raise InputError(f"{source}, line {number}: a facet needs three vertices. Export the file again.")
        if word in ("solid", "facet", "vertex", "endsolid", "end"):
            closed = word == "endsolid" or (word == "end" and values[:1] == ["solid"])
    if not closed or len(corners) != counted:
        raise InputError(f"{source}, line {number}: the file ends before 'endsolid'. It is cut short: export it again.")
    return np.array(corners).reshape(-1, 3), starts
