"""Wraps a new surface around triangles that cannot be closed, or that pass through each other."""

import numpy as np

from cad_assembly_planner.model.mesh import Mesh, to_manifold
from cad_assembly_planner.readers.repair.shells import inverted
from cad_assembly_planner.readers.repair.simplification import simplified

GRID_POINTS = 300_000
MAX_CELLS = 400  # along the diagonal
PROBES = 400
PROBE_DEPTH = 0.003  # of the diagonal; a shallower fold does less harm than a wrap
MAX_BURIED_SHARE = 0.1  # of the surface


def intersects_itself(closed: Mesh) -> bool:
    """Whether a notable share of the surface borders on space that is enclosed twice, or inside out."""
    points, normals = closed.sample(PROBES)
    offsets = PROBE_DEPTH * closed.diagonal * normals
    windings = np.reshape(to_manifold(closed).winding_number(np.vstack([points - offsets, points + offsets])), (2, -1))
    return bool(((windings < 0) | (windings > 1)).any(axis=0).mean() > MAX_BURIED_SHARE)


def wrapped(mesh: Mesh) -> tuple[Mesh, float]:
    """The surface of all space with a generalised winding number over 1/2, and the size of the grid's cells."""
    import igl  # it takes a while, and few files need it

    sides = np.maximum(np.ptp(mesh.vertices, axis=0), mesh.diagonal / MAX_CELLS)
    cell = max(float(sides.prod() / GRID_POINTS) ** (1 / 3), mesh.diagonal / MAX_CELLS)
    # The fractional margin keeps the grid off the flat sides.
    x, y, z = (np.arange(low - 1.37 * cell, high + 2 * cell, cell) for low, high in mesh.bounds.T)
    grid = np.stack(np.meshgrid(z, y, x, indexing="ij")[::-1], axis=-1)
    inside = np.abs(igl.fast_winding_number(mesh.vertices, mesh.faces, grid.reshape(-1, 3))) > 0.5
    inside = np.pad(inside.reshape(grid.shape[:3])[1:-1, 1:-1, 1:-1], 1)
    if not inside.any():
        return Mesh.empty(), cell
    border = np.any([inside != np.roll(inside, step, axis) for axis in range(3) for step in (-1, 1)], axis=0)
    distances = np.full(inside.shape, cell)
    squared_distances = igl.point_mesh_squared_distance(grid[border], mesh.vertices, mesh.faces)[0]
    distances[border] = np.clip(np.sqrt(squared_distances), 0.01 * cell, cell)
    field = np.where(inside, -distances, distances).ravel()
    surface = Mesh(*igl.marching_cubes(field, grid.reshape(-1, 3), len(x), len(y), len(z))[:2])
    surface = surface if surface.volume > 0 else inverted(surface)
    return simplified(surface, cell / 4), cell
