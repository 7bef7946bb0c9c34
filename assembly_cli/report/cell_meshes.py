"""The cell's shapes as meshes, for drawing."""

from manifold3d import Manifold

from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.geometry.solid import from_manifold
from etasl_py_controller.robot import Shape

SEGMENTS = 24


def shape_mesh(shape: Shape) -> Mesh:
    if shape.kind == "box":
        return from_manifold(Manifold.cube(shape.size, True))
    if shape.kind == "sphere":
        return from_manifold(Manifold.sphere(shape.size[0], SEGMENTS))
    return from_manifold(Manifold.cylinder(shape.size[1], shape.size[0], quality=SEGMENTS, center=True))
