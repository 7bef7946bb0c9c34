"""Reads the mesh files of a robot's collision shapes, each as its convex hull."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from manifold3d import Manifold

from assembly_base.errors import InputError
from assembly_base.files import read_bytes
from assembly_base.packages import user_file
from assembly_base.robot import Robot
from cad_assembly_planner.model.appearance.link_shapes import shape_mesh
from cad_assembly_planner.model.mesh import Mesh, from_manifold
from cad_assembly_planner.readers.parsers.mesh_file import MAX_MESH_BYTES, PARSERS

LINK_SIZES = (1e-3, 10.0)  # m; anything else is a mistake in the units
HULL_POINTS = 300  # the directions in which a dense hull keeps its farthest point


def load_hulls(robot: Robot, urdf: Path) -> dict[str, Mesh]:
    files = {
        shape.filename: link.name for link in robot.links.values() for shape in link.shapes if shape.kind == "mesh"
    }
    hulls = {}
    for name, link in files.items():
        try:
            hulls[name] = _hull(user_file(name, urdf.parent))
        except InputError as error:
            raise InputError(f"{urdf}, link {link!r}: {error}") from None
    return hulls


def require_arm_sized(robot: Robot, links: Iterable[str], hulls: Mapping[str, Mesh], urdf: Path) -> None:
    for link in links:
        for size in (shape_mesh(shape, hulls).diagonal for shape in robot.links[link].shapes if shape.filename):
            if not LINK_SIZES[0] < size < LINK_SIZES[1]:
                raise InputError(f"{urdf}, link {link!r}: a mesh is {size:.3g} m long. Correct its scale.")


def _hull(path: Path) -> Mesh:
    """Returns a mesh file's convex hull. A saved hull reads back unchanged, so a stored cell matches its source."""
    data, suffix = read_bytes(path, MAX_MESH_BYTES), path.suffix.lower()
    points = PARSERS[suffix](data, str(path)).vertices if suffix in PARSERS else _collada_points(data, path)
    points = np.unique(points[np.isfinite(points).all(axis=1)].astype(np.float32), axis=0).astype(float)
    if len(points) > HULL_POINTS:
        directions = np.random.default_rng(0).normal(size=(HULL_POINTS, 3)) / np.maximum(np.ptp(points, axis=0), 1e-9)
        points = points[
            np.unique([(points @ direction).argmax() for direction in (*directions[6:], *np.eye(3), *-np.eye(3))])
        ]
    for _ in range(4):  # until no vertex is dropped
        hull = Manifold.hull_points(points)
        if hull.volume() <= 0:
            raise InputError(f"{path}: the mesh encloses no volume. Give the link a solid collision shape.")
        mesh, before = from_manifold(hull), len(points)
        if len(points := np.unique(mesh.vertices, axis=0)) == before:
            break
    return mesh


def _collada_points(data: bytes, path: Path) -> np.ndarray:
    import trimesh

    if path.suffix.lower() != ".dae":
        raise InputError(f"{path}: this kind of mesh cannot be read. Use STL, OBJ, PLY or COLLADA.")
    try:
        scene = trimesh.load_scene(io.BytesIO(data), "dae")
        return np.array(scene.to_mesh().vertices) * trimesh.units.unit_conversion(scene.units or "m", "m")
    except Exception as error:  # the COLLADA reader raises errors of many types
        raise InputError(f"{path}: cannot read the COLLADA file ({error}). Export it again, or as STL.") from None
