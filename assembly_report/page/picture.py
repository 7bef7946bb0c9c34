"""Renders shaded meshes with a depth buffer in NumPy, so that no display or GPU is needed."""

import io
from collections.abc import Sequence

import numpy as np
from PIL import Image

from assembly_base.transforms import Array, Indices, unit
from cad_assembly_planner.model.appearance.colours import Colour
from cad_assembly_planner.model.mesh import Mesh

OVERSAMPLING = 2
BACKGROUND = (255, 255, 255)
TOWARDS_VIEWER = unit(np.array([0.55, -0.75, 0.5]))
LIGHT = unit(np.array([0.25, -0.55, 0.8]))


def draw(meshes: Sequence[tuple[Mesh, Colour]], size: tuple[int, int]) -> bytes:
    """Returns a PNG of the meshes, seen from above and in front, and scaled to fit."""
    width, height = (OVERSAMPLING * side for side in size)
    right = unit(np.cross((0, 0, 1), TOWARDS_VIEWER))
    view = np.column_stack([right, np.cross(right, TOWARDS_VIEWER), TOWARDS_VIEWER])
    points = np.vstack([mesh.vertices for mesh, _ in meshes]) @ view
    scale = 0.92 * min((width, height) / np.ptp(points, axis=0)[:2])
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    pixels, depths = np.full((height * width, 3), BACKGROUND, np.uint8), np.full(height * width, -np.inf)
    for mesh, colour in meshes:
        facing = mesh.normals @ TOWARDS_VIEWER > 1e-6
        corners = (mesh.triangles[facing] @ view - middle) * scale + (width / 2, height / 2, 0)
        face, pixel, depth = _fragments(corners, mesh.normals[facing] @ view, width, height)
        np.maximum.at(depths, pixel, depth)
        shown = depth >= depths[pixel]
        brightness = 0.45 + 0.55 * np.maximum(mesh.normals[facing] @ LIGHT, 0)
        pixels[pixel[shown]] = brightness[face[shown], None] * colour
    buffer = io.BytesIO()
    Image.fromarray(pixels.reshape(height, width, 3)).reduce(OVERSAMPLING).save(buffer, "PNG")
    return buffer.getvalue()


def _fragments(corners: Array, normals: Array, width: int, height: int) -> tuple[Indices, Indices, Array]:
    """The face, pixel and depth wherever a triangle covers a pixel."""
    face, y = _spans(corners[..., 1].min(axis=1), corners[..., 1].max(axis=1), height)
    start, end = corners[face], np.roll(corners, 1, axis=1)[face]
    crosses = (start[..., 1] <= y[:, None]) != (end[..., 1] <= y[:, None])
    share = (y[:, None] - start[..., 1]) / np.where(crosses, end[..., 1] - start[..., 1], 1)
    edges = start[..., 0] + share * (end[..., 0] - start[..., 0])
    row, x = _spans(np.where(crosses, edges, width).min(axis=1), np.where(crosses, edges, 0).max(axis=1), width)
    face, y = face[row], y[row]
    first, normal = corners[face, 0], normals[face]
    depth = first[:, 2] - (normal[:, 0] * (x - first[:, 0]) + normal[:, 1] * (y - first[:, 1])) / normal[:, 2]
    return face, y * width + x, depth


def _spans(low: Array, high: Array, limit: int) -> tuple[Indices, Indices]:
    """Returns the index of the range, and the integer, for every integer in each range [low, high)."""
    first, after = (np.ceil(np.clip(bound, 0, limit)).astype(np.int64) for bound in (low, high))
    counts = np.maximum(after - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
