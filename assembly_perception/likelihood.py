"""Weighs two matches that differ only in detail, such as an engraving, by a likelihood-ratio test.

A ray strays a little from where its point is reported. So a depth has the density of a mixture, with one normal
distribution for each of a few rays within its pixel. Only then does a line that is one or two pixels wide count.
"""

import numpy as np

from assembly_base.transforms import Array, Indices, apply, invert
from assembly_perception.comparison import LEAST_COSINE, ON_SURFACE, Comparison, Rays
from assembly_perception.sighting import Match

TELLING_GAP = 1.5e-4  # m between two surfaces; less may be an error of the meshes or of the fitted poses
MAX_RAYS = 1200
STRAYS = np.r_[0, 0.55 * np.exp(1j * np.arange(6) * np.pi / 3)]  # in pixels
WEIGHTS = np.r_[0.4, np.full(6, 0.1)]
BLUR = 0.2  # pixels that each of those rays stands for
SURPRISE = 0.01  # the density of a depth that a match does not explain, over that of one which it predicts exactly


def log_odds(rays: Rays, first: tuple[Match, Comparison], second: tuple[Match, Comparison]) -> float:
    """Returns the logarithm of how much likelier the points are if the first match is true than if the second is."""
    telling = _telling(rays, first, second)
    return _log_likelihood(rays, first[0], telling) - _log_likelihood(rays, second[0], telling)


def _telling(rays: Rays, first: tuple[Match, Comparison], second: tuple[Match, Comparison]) -> Indices:
    """Returns the rays that meet one of the two where the other is not, and that nothing else has stopped before."""
    near, far = np.minimum(first[1].ranges, second[1].ranges), np.maximum(first[1].ranges, second[1].ranges)
    is_own = rays.piece.ravel()[rays.pixels] | (rays.ranges > near - ON_SURFACE * rays.noise)
    differing = np.flatnonzero((far > near + TELLING_GAP) & is_own)
    differing = differing[:: len(differing) // MAX_RAYS + 1]
    is_telling = np.zeros(len(differing), bool)
    for (_, seen), (other, _) in ((first, second), (second, first)):
        meets = np.flatnonzero((seen.ranges[differing] < np.inf) & ~is_telling)
        points = rays.origin + seen.ranges[differing[meets], None] * rays.directions[differing[meets]]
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
