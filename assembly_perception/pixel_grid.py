"""Finds which point of a cloud each pixel of the camera shows."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cad_assembly_planner.model.camera import Camera, Cloud

CHUNK = 2**16  # points that fit the processor's cache
SAMPLES = 2000  # points that must be in their own pixels, for a cloud to count as organised


def pixel_grid(cloud: Cloud, camera: Camera) -> NDArray[np.int32]:
    """Returns an image of indices, with -1 for no point. An organised cloud is such an image already.

    The points keep their measured places, so the camera's focal length need be only roughly right.
    """
    if len(cloud) == camera.height * camera.width:
        sample = np.random.default_rng(0).integers(len(cloud), size=SAMPLES)
        kept, pixels = _projected(cloud[sample], camera)
        if len(kept) and np.array_equal(sample[kept], pixels):
            return in_order(camera.height, camera.width)
    indices = np.full((camera.height, camera.width), -1, np.int32)
    for start in range(0, len(cloud), CHUNK):
        kept, pixels = _projected(cloud[start : start + CHUNK], camera)
        indices.ravel()[pixels] = kept + start
    return indices


@lru_cache(1)
def in_order(height: int, width: int) -> NDArray[np.int32]:
    return np.arange(height * width, dtype=np.int32).reshape(height, width)


def _projected(points: Cloud, camera: Camera) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """Returns the indices of the points within the image, and their pixels."""
    x, y, z = points.T
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        scale = np.float32(camera.focal_length) / z
        column, row = x * scale + np.float32(camera.width / 2), y * scale + np.float32(camera.height / 2)
    kept = np.flatnonzero((scale > 0) & (column >= 0) & (column < camera.width) & (row >= 0) & (row < camera.height))
    return kept, row[kept].astype(np.int32) * camera.width + column[kept].astype(np.int32)
