"""Weighs two matches that differ only in detail, such as an engraving, by a likelihood-ratio test.

A ray strays a little from where its point is reported. So a depth has the density of a mixture, with one normal
distribution for each of a few rays within its pixel. Only then does a line that is one or two pixels wide count.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from assembly_base.transforms import Array, Indices, apply, invert
from assembly_perception.comparison import LEAST_COSINE, ON_SURFACE, Rays
from assembly_perception.sighting import Match

TELLING_GAP = 1.5e-4  # m between two surfaces; less may be an error of the meshes or of the fitted poses
ENOUGH_RAYS, MAX_RAYS = 100, 1200  # with fewer, those that a large part's window has left out are cast too
STRAYS = np.r_[0, 0.55 * np.exp(1j * np.arange(6) * np.pi / 3)]  # in pixels
WEIGHTS = np.r_[0.4, np.full(6, 0.1)]
BLUR = 0.2  # pixels that each of those rays stands for
SURPRISE = 0.01  # the density of a depth that a match does not explain, over that of one which it predicts exactly


def log_odds(rays: Rays, matches: tuple[Match, Match], ranges: Sequence[NDArray[np.floating]]) -> float:
    """Returns the logarithm of how much likelier the points are if the first match is true than if the second is.

    `ranges` are those at which the rays meet each of the two.
    """
    telling = _telling(rays, matches, ranges)
    if rays.window.stride > 1 and 0 < len(telling) < ENOUGH_RAYS:
        rays = rays.all_around(telling)
        return log_odds(rays, matches, [rays.cast(each.shape, each.pose, rays.directions)[0] for each in matches])
    return _log_likelihood(rays, matches[0], telling) - _log_likelihood(rays, matches[1], telling)


def _telling(rays: Rays, matches: tuple[Match, Match], ranges: Sequence[NDArray[np.floating]]) -> Indices:
    """Returns the rays that meet one of the two where the other is not, and that nothing else has stopped before."""
    near, far = np.minimum(*ranges), np.maximum(*ranges)
    is_own = rays.piece.ravel()[rays.pixels] | (rays.ranges > near - ON_SURFACE * rays.noise)
    differing = np.flatnonzero((far > near + TELLING_GAP) & is_own)
    differing = differing[:: len(differing) // MAX_RAYS + 1]
    is_telling = np.zeros(len(differing), bool)
    for own, other in zip(ranges, matches[::-1], strict=True):
        meets = np.flatnonzero((own[differing] < np.inf) & ~is_telling)
        points = rays.origin + own[differing[meets], None] * rays.directions[differing[meets]]
        is_telling[meets] = other.shape.query.nearest(apply(invert(other.pose), points))[0] > TELLING_GAP
    return differing[is_telling]


def _log_likelihood(rays: Rays, match: Match, some: Indices) -> float:
    strays: Array = np.column_stack([STRAYS.real, STRAYS.imag]) @ rays.camera_axes[:, :2].T * rays.spacing
    directions = rays.directions[some, None] + strays / rays.ranges[some, None, None]
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    cast = rays.cast(match.shape, match.pose, directions.reshape(-1, 3))
    ranges, cosines = (each.reshape(len(some), len(STRAYS)) for each in cast)
    slopes = np.sqrt(np.maximum(np.maximum(cosines, LEAST_COSINE) ** -2 - 1, 0))
    spreads = np.hypot(rays.noise, BLUR * rays.spacing * slopes)
    on_shape = np.exp(-(((rays.ranges[some, None] - ranges) / spreads) ** 2) / 2) * rays.noise / spreads
    # A ray that misses the shape explains a point on whatever else is known, such as the table.
    elsewhere = np.exp(-0.5) * ~rays.piece.ravel()[rays.pixels[some], None]
    return float(np.log(np.where(ranges < np.inf, on_shape, elsewhere) @ WEIGHTS + SURPRISE).sum())
