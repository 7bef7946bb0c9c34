"""Converts a robot's collision shapes to meshes. A mesh file counts as its convex hull."""

from collections.abc import Mapping

from lxml import etree
from manifold3d import Manifold

from assembly_base.files import digest
from assembly_base.robot import Robot, Shape
from cad_assembly_planner.model.mesh import Mesh, from_manifold, stl_bytes

SEGMENTS = 24


def shape_mesh(shape: Shape, hulls: Mapping[str, Mesh]) -> Mesh:
    if shape.kind == "mesh":
        return from_manifold(Manifold.hull_points(hulls[shape.filename].vertices * shape.size))
    if shape.kind == "box":
        return from_manifold(Manifold.cube(shape.size, True))
    if shape.kind == "sphere":
        return from_manifold(Manifold.sphere(shape.size[0], SEGMENTS))
    return from_manifold(Manifold.cylinder(shape.size[1], shape.size[0], quality=SEGMENTS, center=True))


def portable_urdf(robot: Robot, hulls: Mapping[str, Mesh]) -> tuple[str, dict[str, bytes]]:
    """Returns the URDF with its collision meshes named by content hash, and those files."""
    if not hulls:
        return robot.urdf, {}
    root = etree.fromstring(robot.urdf.strip().encode(), etree.XMLParser(resolve_entities=False, encoding="utf-8"))
    files = {}
    for element in root.iterfind("link/collision/geometry/mesh"):
        if element.get("filename") not in hulls:  # of a shape that is ignored
            continue
        content = stl_bytes(hulls[element.get("filename")])
        element.set("filename", f"hull-{digest(content)}.stl")
        files[element.get("filename")] = content
    return etree.tostring(root, encoding="unicode"), files
