"""The form in which a cell and a plan keep a robot's visual meshes: binary STL, with a colour on each facet.

The colour follows VisCAM: five bits each for blue, green and red, and the top bit says that there is one.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from assembly_base.files import digest
from cad_assembly_planner.model.appearance.colours import Colour
from cad_assembly_planner.model.mesh import FACET, Mesh

HEADER_BYTES, HAS_COLOUR = 84, 1 << 15
SHIFTS = (10, 5, 0)


def stored_name(filename: str) -> str:
    """Returns the name, beside a plan's URDF, of the mesh that the URDF calls `filename`."""
    return f"visual-{digest(filename.encode())}.stl"


def coloured_stl(pieces: Sequence[tuple[Mesh, Colour | None]]) -> bytes:
    blocks = []
    for mesh, colour in pieces:
        blocks.append(facets := np.zeros(len(mesh.faces), FACET))
        facets["normal"], facets["corners"] = mesh.normals, mesh.triangles
        if colour:
            facets["attribute"] = HAS_COLOUR + sum(c >> 3 << shift for c, shift in zip(colour, SHIFTS, strict=True))
    count = sum(map(len, blocks)).to_bytes(4, "little")
    return b"cad_assembly".ljust(80) + count + b"".join(block.tobytes() for block in blocks)


def is_coloured_stl(content: bytes) -> bool:
    count = int.from_bytes(content[80:HEADER_BYTES], "little")
    if not count or len(content) != HEADER_BYTES + count * FACET.itemsize:
        return False
    return bool(np.isfinite(np.frombuffer(content, FACET, offset=HEADER_BYTES)["corners"]).all())


def coloured_pieces(content: bytes) -> Iterator[tuple[Mesh, Colour | None]]:
    facets = np.frombuffer(content, FACET, offset=HEADER_BYTES)
    for code in map(int, np.unique(facets["attribute"])):
        corners = facets["corners"][facets["attribute"] == code].reshape(-1, 3)
        vertices, indices = np.unique(corners, axis=0, return_inverse=True)
        red, green, blue = ((code >> shift & 31) * 255 // 31 for shift in SHIFTS)
        yield Mesh(vertices.astype(float), indices.reshape(-1, 3)), (red, green, blue) if code & HAS_COLOUR else None
