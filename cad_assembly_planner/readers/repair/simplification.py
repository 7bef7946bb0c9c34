"""Reduces the triangles of a dense solid, within a measured distance of its surface."""

import numpy as np

from cad_assembly_planner.model.mesh import Mesh, from_manifold, to_manifold

PROBES = 20_000
TRIALS = 5


def simplified(mesh: Mesh, tolerance: float) -> Mesh:
    """Returns a simpler mesh within `tolerance`, or the mesh itself if there is none.

    manifold3d bounds only the error of each step, so the total error is measured here.
    """
    solid = to_manifold(mesh)
    for trial in range(TRIALS):
        simple = from_manifold(solid.simplify(0.7 * tolerance / 2**trial))
        if len(simple.faces) >= len(mesh.faces):
            break
        if len(simple.faces) and max(_farthest(mesh, simple), _farthest(simple, mesh)) <= tolerance:
            return simple
    return mesh


def _farthest(mesh: Mesh, other: Mesh) -> float:
    import igl  # it takes a while, and few files need it

    points = np.vstack([mesh.vertices, mesh.sample(PROBES)[0]])
    return float(np.sqrt(igl.point_mesh_squared_distance(points, other.vertices, other.faces)[0].max()))
