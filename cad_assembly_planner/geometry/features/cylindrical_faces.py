"""Finds the cylindrical faces of a mesh. The fits are exact, since CAD programs put vertices on the true surface."""

import math
from dataclasses import dataclass

import numpy as np

from assembly_base.graphs import component_labels
from assembly_base.transforms import Array, basis_around
from cad_assembly_planner.geometry.features.axes import mesh_axes
from cad_assembly_planner.model.mesh import Mesh

SMOOTH_COSINE = math.cos(math.radians(37))  # between neighbouring facets; ten sides make a cylinder, and eight do not
WALL_COSINE = 0.02  # between a facet's normal and the axis
ROUNDNESS = 0.004  # tolerance as a share of the radius
LEAST_CORNERS = 6
FLATNESS = 0.75  # a patch whose mean normal is longer than this is a flat or a fillet


@dataclass(frozen=True, eq=False)
class CylindricalFace:
    """A shaft or a bore. It starts at `point`, and extends for `length` along `direction`."""

    point: Array
    direction: Array
    radius: float
    length: float
    is_bore: bool


def cylindrical_faces(mesh: Mesh) -> list[CylindricalFace]:
    keys = mesh.edge_keys
    order = np.argsort(keys, kind="stable")
    adjacent = (np.column_stack([order[:-1], order[1:]]) // 3)[keys[order[:-1]] == keys[order[1:]]]
    adjacent = adjacent[(mesh.normals[adjacent[:, 0]] * mesh.normals[adjacent[:, 1]]).sum(axis=1) > SMOOTH_COSINE]
    found, taken = [], np.zeros(len(mesh.faces), bool)
    for axis in mesh_axes(mesh):
        wall = (np.abs(mesh.normals @ axis) < WALL_COSINE) & ~taken
        labels = component_labels(len(wall), adjacent[wall[adjacent].all(axis=1)])
        resultants = np.linalg.norm([np.bincount(labels, mesh.areas * column) for column in mesh.normals.T], axis=0)
        is_curved = resultants <= FLATNESS * np.bincount(labels, mesh.areas)
        for label in np.flatnonzero(is_curved & (np.bincount(labels) >= LEAST_CORNERS)):
            if cylinder := _fit_cylinder(mesh, labels == label, axis):
                found.append(cylinder)
                taken |= labels == label
    return found


def _fit_cylinder(mesh: Mesh, faces: np.ndarray, axis: Array) -> CylindricalFace | None:
    basis = basis_around(axis)
    points = mesh.vertices[np.unique(mesh.faces[faces])] @ basis
    middle = points.mean(axis=0)
    flat = (points - middle)[:, :2]
    centre = np.linalg.lstsq(np.c_[2 * flat, np.ones(len(flat))], (flat**2).sum(axis=1))[0][:2]
    radii = np.linalg.norm(flat - centre, axis=1)
    radius = float(radii.max())
    # Vertices that a cut has put in the middle of a facet lie a little inside.
    if np.median(radii) < radius * (1 - ROUNDNESS) or radii.min() < radius * 0.95:
        return None
    point = basis @ (*(centre + middle[:2]), points[:, 2].min())
    outwards = ((mesh.triangles[faces, 0] - point) * mesh.normals[faces]).sum(axis=1) @ mesh.areas[faces]
    return CylindricalFace(point, axis, radius, float(np.ptp(points[:, 2])), bool(outwards < 0))
