"""Widens the hole of an exact fit by its clearance, and by what its facets take off the true surface."""

import numpy as np
import trimesh
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from assembly_sim.world import Walls
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.tolerances import FACET_OVERLAP

WALL_COSINE = 0.1  # a face whose normal is less along the fit than this is a wall
SMOOTH = np.radians(31)  # between two facets of one curved wall


def widened(mesh: Mesh, walls: Walls, by: float) -> Mesh:
    """Moves the corners of the whole walls on which the points lie, and no others."""
    solid = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
    is_wall = np.abs(mesh.normals @ walls.direction) < WALL_COSINE
    pairs, angles = solid.face_adjacency, solid.face_adjacency_angles
    is_smooth = is_wall[pairs].all(axis=1) & (angles < SMOOTH)
    links = coo_matrix((np.ones(is_smooth.sum()), tuple(pairs[is_smooth].T)), (len(is_wall),) * 2)
    labels, met = connected_components(links, directed=False)[1], MeshQuery(mesh).nearest_faces(walls.points)
    is_moved = is_wall & np.isin(labels, labels[met[is_wall[met]]])
    # A facet lies inside its arc by an eighth of its width times the angle to the next.
    across = mesh.triangles - (mesh.triangles @ walls.direction)[..., None] * walls.direction
    widths = np.linalg.norm(across - np.roll(across, 1, axis=1), axis=2).max(axis=1)
    sags = widths[pairs].min(axis=1) * angles / 8
    by += min(float(sags[is_smooth & is_moved[pairs[:, 0]]].max(initial=0.0)), FACET_OVERLAP)
    normals = mesh.normals[is_moved] - np.outer(mesh.normals[is_moved] @ walls.direction, walls.direction)
    matrices, sums = np.zeros((len(mesh.vertices), 3, 3)), np.zeros((len(mesh.vertices), 3))
    for corners in mesh.faces[is_moved].T:
        np.add.at(matrices, corners, normals[:, :, None] * normals[:, None])
        np.add.at(sums, corners, normals)
    return Mesh(mesh.vertices - by * np.einsum("vab,vb->va", np.linalg.pinv(matrices, rcond=0.05), sums), mesh.faces)
