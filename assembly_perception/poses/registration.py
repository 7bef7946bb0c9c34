"""Refines a pose so that a shape's surface passes through the points of a piece."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from assembly_base.transforms import Array, apply, axis_rotation, invert, pose
from assembly_perception.comparison import Rays
from assembly_perception.masks import Mask
from assembly_perception.poses.tilting import freely_aligned
from assembly_perception.template import Template
from cad_assembly_planner.model.step import UP

PROBE = 3.0  # point spacings outside the outline, from where the shape's own outline is looked for
OUTLINE_NOISE = 0.45  # point spacings
SETTLED = 0.1  # point spacings by which an iteration still moves the shape
GATES = (6.0, 4.0, 3.0, 2.0)  # point spacings within which points count, in one iteration after another
MAX_ITERATIONS = 10
TELLING_POINTS = 24
SWEEP = np.radians(np.arange(0, 360, 4))


@dataclass(frozen=True, eq=False)
class Fit:
    """A resting pose, with the standard deviations of its place and of its yaw in metres and radians."""

    pose: Array
    shift: float
    turn: float


class RestingRegistration:
    """Gauss-Newton over x, y and yaw, with libigl's closest points on the exact mesh.

    Points pull the surface onto them. A flat top gives no hold, so the piece's outline against the table also pulls the
    shape's outline onto it. Where an arm or another part borders the piece, there is no such pull.
    """

    def __init__(self, rays: Rays) -> None:
        self._spacing, self._noise, random = rays.spacing * rays.window.stride, rays.noise, np.random.default_rng(0)
        self._window, self._eye = rays.window, rays.origin
        self._points = random.permutation(rays.window.points[rays.piece])
        self._outline = random.permutation(_outline(rays, self._spacing))

    def fit(
        self, template: Template, start: Array, count: int, telling: Array | None = None, is_close: bool = False
    ) -> Fit:
        """Uses up to `count` points of the surface and as many of the outline, and any `telling` points besides.

        A start that `is_close` skips the wide gates, which reach across small holes and so pull it askew.
        """
        at, levers, gates = start, np.array([1, 1, template.radius]), list(GATES[-1:] if is_close else GATES)
        near = np.hypot(*(self._points[: 20 * count] - at[:3, 3])[:, :2].T) < template.radius + GATES[0] * self._spacing
        points, outline = self._points[: 20 * count][near][:count], self._outline[:count]
        points = points if telling is None else np.vstack([points, telling])
        for _ in range(MAX_ITERATIONS):
            gate = (gates.pop(0) if gates else GATES[-1]) * self._spacing
            surface, rim = (
                self._surface_rows(template, at, points, gate),
                self._outline_rows(template, at, outline, gate),
            )
            rows, residuals = np.hsplit(np.vstack([surface, rim]), [3])
            rows = rows / levers * (1, 1, not template.is_round)
            information = rows.T @ rows + np.eye(3) / (GATES[0] * self._spacing) ** 2
            step = np.linalg.solve(information, rows.T @ residuals[:, 0])
            at = pose(at[:3, 3] + (*step[:2], 0), axis_rotation(UP, step[2] / levers[2]) @ at[:3, :3])
            if np.abs(step).max() < SETTLED * self._spacing:
                if gate <= PROBE * self._spacing:
                    break
                gates.clear()
        covariance = np.linalg.inv(information)
        turn = 0.0 if template.is_round else math.sqrt(covariance[2, 2]) / template.radius
        return Fit(at, math.sqrt(np.linalg.eigvalsh(covariance[:2, :2])[-1]), turn)

    def tilted(self, template: Template, at: Array) -> Array:
        return freely_aligned(template.shape, at, self._points, self._eye, self._spacing)

    def turned_to_explain(self, template: Template, at: Array, flaws: Mask) -> Iterator[tuple[Array, Array]]:
        """Yields the pose at another yaw, if that puts the flawed points on the surface, and those points.

        A part that is nearly round fits at any yaw, but for a small feature that random points would miss.
        """
        points = np.random.default_rng(0).permutation(self._window.points[flaws & self._window.unexplained])
        if not len(points) or template.is_round:
            return
        probes = np.vstack([points[:TELLING_POINTS], self._points[: TELLING_POINTS // 2]])
        poses = [pose(at[:3, 3], axis_rotation(UP, yaw) @ at[:3, :3]) for yaw in SWEEP]
        distances = template.shape.query.nearest(np.vstack([apply(invert(each), probes) for each in poses]))[0]
        misses = np.minimum(distances.reshape(len(poses), -1), GATES[-1] * self._spacing).mean(axis=1)
        if misses.min() < 0.7 * misses[0]:
            yield poses[misses.argmin()], points[: 10 * TELLING_POINTS]

    def _surface_rows(self, template: Template, at: Array, points: Array, gate: float) -> Array:
        own = apply(invert(at), points)
        distances, closest = template.shape.query.nearest(own)
        normals = (own - closest) @ at[:3, :3].T / np.maximum(distances, 1e-9)[:, None]
        spread = np.hypot(self._noise * normals[:, 2], OUTLINE_NOISE * self._spacing * np.hypot(*normals[:, :2].T))
        return _rows(points - at[:3, 3], normals, distances, _weights(distances, gate) / np.maximum(spread, 1e-6))

    def _outline_rows(self, template: Template, at: Array, outline: Array, gate: float) -> Array:
        """Each row of `outline` is a point on it, and the direction that leads away from the part."""
        points, outwards, probe = outline[:, :3], outline[:, 3:], PROBE * self._spacing
        own = apply(invert(at), points + probe * outwards)
        distances, closest = template.shape.query.nearest(own)
        normals = (own - closest) @ at[:3, :3].T / np.maximum(distances, 1e-9)[:, None]
        cosines = (normals * outwards).sum(axis=1)
        gaps = distances - probe * cosines
        # A probe that is on the surface shows only that the shape reaches out too far.
        is_covered = (distances < probe / 3) & (cosines < 0.7) & (gate > probe)
        normals[is_covered], gaps[is_covered] = outwards[is_covered], -probe
        weights = _weights(gaps, gate + probe * is_covered) * ((cosines > 0.7) | is_covered)
        return _rows(points - at[:3, 3], normals, gaps, weights / (OUTLINE_NOISE * self._spacing))


def _rows(levers: Array, normals: Array, gaps: Array, weights: Array) -> Array:
    """Returns weighted rows of how x, y and yaw close each gap along its normal, followed by the gap."""
    turning = levers[:, 0] * normals[:, 1] - levers[:, 1] * normals[:, 0]
    return np.column_stack([normals[:, :2], turning, gaps]) * weights[:, None]


def _weights(gaps: Array, gate: Array | float) -> Array:
    """The square root of Tukey's biweight."""
    return np.maximum(1 - (gaps / gate) ** 2, 0)


def _outline(rays: Rays, spacing: float) -> Array:
    """Returns the points midway between a piece's last rays and the first that go on to the table behind it."""
    points, found = rays.window.points, []
    smooth = [
        ndimage.gaussian_filter(rays.window.is_table.astype(np.float32), 1.5, order) for order in ((1, 0), (0, 1))
    ]
    steps = (rays.camera_axes[:, 1] * (1, 1, 0), rays.camera_axes[:, 0] * (1, 1, 0))  # of a row and of a column
    for shift in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        is_edge = rays.piece & np.roll(rays.window.is_table, np.negative(shift), (0, 1))
        is_edge[[0, -1]] = is_edge[:, [0, -1]] = False
        rows, columns = is_edge.nonzero()
        inner, outer = points[rows, columns] - rays.origin, points[rows + shift[0], columns + shift[1]] - rays.origin
        level = outer * inner[:, 2:] / outer[:, 2:]
        outwards = sum(slope[rows, columns, None] * step for slope, step in zip(smooth, steps, strict=True))
        outwards /= np.maximum(np.linalg.norm(outwards, axis=1, keepdims=True), 1e-12)
        # A wall that faces the camera meets the table between two rays, and hides nothing behind it.
        towards = (outwards * inner).sum(axis=1) / inner[:, 2]
        is_foot = (towards > 0) & ((inner[:, 2] - outer[:, 2]) * towards < 2 * spacing)
        found.append(np.hstack([(inner + level) / 2 + rays.origin, outwards])[~is_foot])
    return np.vstack(found)
