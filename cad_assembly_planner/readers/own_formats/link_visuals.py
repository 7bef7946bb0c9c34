"""Reads the mesh files of a robot's visual shapes. They serve only for pictures, so one that fails is passed over."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from assembly_base.errors import InputError
from assembly_base.files import is_file, read_bytes
from assembly_base.packages import user_file
from assembly_base.robot import Robot
from cad_assembly_planner.model.appearance.colours import Colour
from cad_assembly_planner.model.appearance.link_visuals import coloured_stl, is_coloured_stl, stored_name
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.readers.parsers.mesh_file import MAX_MESH_BYTES, PARSERS, require_numbers

MAX_TRIANGLES = 200_000  # of one file; a denser one would make the report too large to open


def load_visuals(robot: Robot, urdf: Path) -> dict[str, bytes]:
    """Returns each mesh as a coloured STL, by its file name in the URDF. A plan's own copy is preferred."""
    visuals = {}
    for name in {shape.filename: None for link in robot.links.values() for shape in link.visuals if shape.filename}:
        stored = urdf.parent / stored_name(name)
        try:
            content = (
                read_bytes(stored, MAX_MESH_BYTES) if is_file(stored) else _converted(user_file(name, urdf.parent))
            )
        except InputError:
            continue
        if is_coloured_stl(content):
            visuals[name] = content
    return visuals


def _converted(path: Path) -> bytes:
    data, suffix = read_bytes(path, MAX_MESH_BYTES), path.suffix.lower()
    pieces = [(PARSERS[suffix](data, str(path)), None)] if suffix in PARSERS else list(_scene_pieces(data, path))
    for mesh, _ in pieces:
        require_numbers(mesh, str(path))
    return coloured_stl(pieces) if 0 < sum(len(mesh.faces) for mesh, _ in pieces) <= MAX_TRIANGLES else b""


def _scene_pieces(data: bytes, path: Path) -> Iterator[tuple[Mesh, Colour | None]]:
    import trimesh

    if (kind := path.suffix.lower()[1:]) not in ("dae", "glb"):
        return
    try:
        scene = trimesh.load_scene(io.BytesIO(data), kind)
        scale = trimesh.units.unit_conversion(scene.units or "m", "m")
        for piece in scene.dump():
            colour = getattr(getattr(piece.visual, "material", None), "main_color", None)
            mesh = Mesh(
                np.array(piece.vertices) * scale, np.array(getattr(piece, "faces", ()), np.int64).reshape(-1, 3)
            )
            yield mesh, None if colour is None else (int(colour[0]), int(colour[1]), int(colour[2]))
    except Exception as error:  # these readers raise errors of many types
        raise InputError(f"{path}: cannot read the file ({error}).") from None
