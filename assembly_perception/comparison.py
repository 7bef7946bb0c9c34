"""Compares what the camera saw with what it would see of a shape at a pose, ray by ray."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from assembly_base.transforms import Array, Indices
from assembly_perception.depth_image import DepthImage, Window
from assembly_perception.masks import Mask, grown, without_fringes
from cad_assembly_planner.geometry.resting.unit_shapes import UnitShape

ON_SURFACE = 3.5  # standard deviations of the noise
ON_AVERAGE = 1.7  # the same for the mean of 3 by 3 points, which shows a step too shallow for single points
LEAST_COSINE = 0.25  # so that a ray along a wall does not count as on it, however far it goes on
FACING_COSINE = 0.7
REACH, SPARSE = 6, 3  # every ray within so many pixels of the piece is cast, and one in so many rows and columns beyond
GLANCE_RAYS = 1000


@dataclass(frozen=True, eq=False)
class Comparison:
    """Masks of a window: points `on` the shape, rays that went `through` it, and those that it is `hidden` behind.

    `stepped` points are on it one by one, but not on average. `left_over` ones are the piece's, but not on the shape.
    """

    on: Mask
    through: Mask
    hidden: Mask
    stepped: Mask
    left_over: Mask
    support: int
    ranges: NDArray[np.float32]  # at which each of the cast rays meets the shape, or infinity

    @cached_property
    def contradictions(self) -> int:
        return int((self.through | self.stepped).sum())

    @cached_property
    def misfit(self) -> int:
        """Of poses that explain equally much of several parts, the one that leaves the shortest seam is best."""
        seam = (self.left_over & grown(self.on, 2)).sum() if self.left_over.any() else 0
        return int((self.through | self.stepped | self.left_over).sum() + seam)

    @cached_property
    def flaws(self) -> Mask:
        """The misfit within the shape's own outline, for which no neighbour can account."""
        covering = self.left_over & self.hidden
        if covering.any():  # a patch that lies mostly beside the shape is a neighbour, which may stand before it
            labels = ndimage.label(self.left_over)[0]
            sizes = np.bincount(labels.ravel())
            covering &= (2 * np.bincount(labels[covering], minlength=len(sizes)) > sizes)[labels]
        return self.through | self.stepped | covering


class Rays:
    """The rays of a window in which the unexplained points are the `piece`. The image's rays are `spacing` apart.

    Those that are cast have their flat `pixels` in the window, their `directions` and their measured `ranges`.
    """

    def __init__(self, image: DepthImage, window: Window, spacing: float, wanted: Mask | None = None) -> None:
        piece = window.unexplained
        self.window, self.piece, self.origin, self.noise = window, piece, image.pose[:3, 3], image.noise
        self.camera_axes, self.spacing, self._is_near = image.pose[:3, :3], spacing, grown(piece, REACH)
        self._image, is_cast = image, self._is_near.copy()
        is_cast[::SPARSE, ::SPARSE] = True
        self.pixels = np.flatnonzero((is_cast if wanted is None else wanted) & np.isfinite(window.points[..., 2]))
        self.directions = window.points.reshape(-1, 3)[self.pixels] - self.origin
        self.ranges = np.sqrt(np.einsum("ri,ri->r", self.directions, self.directions))
        self.directions /= self.ranges[:, None]

    def all_around(self, some: Indices) -> "Rays":
        """Returns the image's rays near some of these, with none left out."""
        stride, corner = self.window.stride, [each.start for each in self.window.box]
        pixels = np.column_stack(np.unravel_index(self.pixels[some], self.piece.shape)) * stride + corner
        low, high = np.maximum(pixels.min(axis=0) - 2 * stride, 0), pixels.max(axis=0) + 2 * stride + 1
        window = self._image.window((slice(low[0], high[0]), slice(low[1], high[1])))
        wanted = np.zeros_like(window.unexplained)
        wanted[tuple((pixels - low).T)] = True
        return Rays(self._image, window, self.spacing, grown(wanted, 2 * stride))

    def glance(self, shape: UnitShape, at: Array) -> tuple[int, int]:
        """Returns how many of a few rays end on the shape within the piece, and how many go through it."""
        some = slice(None, None, len(self.pixels) // GLANCE_RAYS | 1)
        gaps = self._gaps(some, *self.cast(shape, at, self.directions[some])) / ON_SURFACE
        return int(((np.abs(gaps) <= 1) & self.piece.ravel()[self.pixels[some]]).sum()), int((gaps > 2).sum())

    def compare(self, shape: UnitShape, at: Array) -> Comparison:
        gaps, is_facing = np.full(self.piece.shape, np.nan, np.float32), np.zeros_like(self.piece)
        ranges, cosines = self.cast(shape, at, self.directions)
        gaps.ravel()[self.pixels] = self._gaps(slice(None), ranges, cosines)
        is_facing.ravel()[self.pixels] = cosines > FACING_COSINE
        on, through = np.abs(gaps) <= ON_SURFACE, gaps > ON_SURFACE
        is_level = is_facing & (np.abs(gaps) < 2 * ON_SURFACE)
        stepped = np.abs(ndimage.uniform_filter(np.where(is_level, gaps, np.float32(0)), 3)) > ON_AVERAGE
        through = without_fringes(through) | (through & ~self._is_near)
        left_over, support = without_fringes(self.piece & ~on), int((on & self.piece).sum())
        hidden = gaps < -ON_SURFACE
        return Comparison(on, through, hidden, without_fringes(stepped), left_over, support, ranges.astype(np.float32))

    def cast(self, shape: UnitShape, at: Array, directions: Array) -> tuple[Array, Array]:
        """Returns the range at which each ray meets the shape, or infinity, and the cosine of incidence."""
        own = directions @ at[:3, :3]
        ranges, faces = shape.query.first_hits(((self.origin - at[:3, 3]) @ at[:3, :3])[None].repeat(len(own), 0), own)
        return ranges, np.abs(np.einsum("ri,ri->r", shape.mesh.normals.take(faces, axis=0), own))

    def _gaps(self, some: slice, ranges: Array, cosines: Array) -> Array:
        """Returns by how many standard deviations each point lies behind the shape's surface, or NaN off it."""
        gaps = np.where(ranges < np.inf, self.ranges[some] - ranges, np.nan)
        return gaps * np.maximum(cosines, LEAST_COSINE) / self.noise
