"""Puts a point cloud on the camera's pixel grid, and sorts its points into table, known bodies and the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array, Indices, apply, axis_rotation, invert, pose, unit
from assembly_perception.masks import Mask, grown
from assembly_perception.pixel_grid import CHUNK, in_order, pixel_grid
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.camera import Camera, Cloud
from cad_assembly_planner.model.step import UP

TABLE_SAMPLES, LEAST_TABLE_SAMPLES = 20_000, 50
TABLE_SEARCH = 0.01  # m by which the table may be seen off its height
LOWERING_FITS, TRIMMED_FITS = 3, 5  # of the table's plane: to the lower half of the points, and to those near it
RAISED = 4.5  # standard deviations of the noise, above which a point is not the table's
LEAST_NOISE = 5e-5  # m, which the CAD's facets and the parts' own tolerances amount to
KNOWN_MARGIN = 0.004  # m around the robots and other known bodies
BLOCK = 4  # pixels; points in neighbouring blocks of this size belong to one piece
LEAST_POINTS = 16  # of a piece
TALL_STRIDE = 61  # one in so many points above the tallest part is checked, since most of them are the arms'
OWN_MARGIN = 8e-4  # m around a part that was found, within which all points are its own

Box = tuple[slice, slice]
Body = tuple[MeshQuery, Array]  # a mesh and its pose in the cell


@dataclass(frozen=True, eq=False)
class Window:
    """A part of the image. A missing point is NaN. `unexplained` marks those that nothing accounts for yet."""

    box: Box
    stride: int
    points: Array
    is_table: Mask
    unexplained: Mask


class DepthImage:
    """Only points over the `areas` can be unexplained. `too_tall` has those that are higher than `ceiling`."""

    def __init__(
        self, cloud: Cloud, camera: Camera, table: float, areas: Array, ceiling: float, known: Sequence[Body]
    ) -> None:
        self.camera, self.table, self._cloud = camera, table, cloud
        self.pose, self.noise = _levelled(cloud, camera, table)
        self._indices, up = pixel_grid(cloud, camera), self.pose[2, :3].astype(np.float32)
        floor, shown = np.float32(table - self.pose[2, 3] + RAISED * self.noise), self._indices.ravel()
        is_raised = np.zeros(len(cloud) + 1, bool)  # the last is that of a pixel with no point
        for start in range(0, len(cloud), CHUNK):
            np.greater(cloud[start : start + CHUNK] @ up, floor, out=is_raised[:-1][start : start + CHUNK])
        raised = np.flatnonzero(
            is_raised if self._indices is in_order(camera.height, camera.width) else is_raised[shown]
        )
        is_low = cloud.take(shown[raised], axis=0) @ up <= floor + ceiling
        low, tall = (self._strange(each, areas, known) for each in (raised[is_low], raised[~is_low][::TALL_STRIDE]))
        self.too_tall = self._points(shown[tall])
        self.unexplained: Mask = np.zeros(self._indices.shape, bool)
        self.unexplained.flat[low] = True

    def window(self, box: Box, most: float = math.inf) -> Window:
        """Leaves out rows and columns evenly, if the box has more than the `most` pixels."""
        stride = math.ceil(math.sqrt(self._indices[box].size / most)) or 1
        indices = self._indices[box][::stride, ::stride]
        points = self._points(indices.ravel()).reshape(*indices.shape, 3)
        points[indices < 0] = np.nan
        is_table = points[..., 2] < self.table + RAISED * self.noise
        return Window(box, stride, points, is_table, self.unexplained[box][::stride, ::stride].copy())

    def points_in(self, box: Box, mask: Mask) -> Array:
        return self._points(self._indices[box][mask])

    def highest(self, box: Box, mask: Mask) -> Array:
        """Returns the highest point that is no outlier: the lowest one of the highest square of four."""
        heights = np.full(mask.shape, -np.inf, np.float32)
        heights[mask] = self._cloud.take(self._indices[box][mask], axis=0) @ self.pose[2, :3].astype(np.float32)
        rows = np.minimum(heights[:-1], heights[1:])
        row, column = np.unravel_index(np.minimum(rows[:, :-1], rows[:, 1:]).argmax(), np.subtract(mask.shape, 1))
        square = self._points(self._indices[box][row : row + 2, column : column + 2].ravel())
        return square[square[:, 2].argmin()]

    def explain(self, window: Window, on: Mask, body: Body) -> None:
        """Accounts for a window's points that are `on` a body, and for those that it left out or that fray an edge."""
        own, stride = self.unexplained[window.box], window.stride
        inner = on if stride == 1 else ~grown(~on & np.isfinite(window.points[..., 2]), 1) & grown(on, 1)
        own &= ~inner.repeat(stride, 0).repeat(stride, 1)[: own.shape[0], : own.shape[1]]
        (query, at), margin = body, max(OWN_MARGIN, RAISED * self.noise)
        bounds = query.mesh.bounds + np.array([[-margin], [margin]])
        rest = self.unexplained[box := self.box_around(apply(at, np.array(list(product(*bounds.T)))), 1)]
        points = apply(invert(at), self.points_in(box, rest))
        is_other, near = np.ones(len(points), bool), _inside(points, bounds)
        is_other[near] = query.nearest(points[near])[0] > margin
        rest[rest.copy()] = is_other

    def box_around(self, points: Array, margin: int) -> Box:
        pixels = replace(self.camera, pose=self.pose).pixels(points)[:, ::-1]
        ends = (pixels.min(axis=0) - margin, pixels.max(axis=0) + margin + 1)
        low, high = (np.clip(end, 0, self._indices.shape).astype(int) for end in ends)
        return slice(low[0], high[0]), slice(low[1], high[1])

    def pieces(self) -> list[tuple[Box, Mask]]:
        """Splits the unexplained points into connected pieces. Each has a box, and a mask within that."""
        rows, columns = np.divmod(np.flatnonzero(self.unexplained), self.camera.width)
        blocks = np.zeros((self.camera.height // BLOCK + 1, self.camera.width // BLOCK + 1), bool)
        blocks[rows // BLOCK, columns // BLOCK] = True
        labels = ndimage.label(blocks, np.ones((3, 3)))[0][rows // BLOCK, columns // BLOCK]
        pieces = []
        for label in np.flatnonzero(np.bincount(labels) >= LEAST_POINTS):
            row, column = rows[own := labels == label], columns[own]
            mask = np.zeros((np.ptp(row) + 1, np.ptp(column) + 1), bool)
            mask[row - row.min(), column - column.min()] = True
            pieces.append(((slice(row.min(), row.max() + 1), slice(column.min(), column.max() + 1)), mask))
        return pieces

    def _points(self, indices: NDArray[np.int32]) -> Array:
        return apply(self.pose, self._cloud.take(indices, axis=0).astype(float))

    def _strange(self, pixels: Indices, areas: Array, known: Sequence[Body]) -> Indices:
        """Keeps the pixels whose points are over the areas and on no known body."""
        points, margin = self._points(self._indices.ravel()[pixels]), np.array([[-KNOWN_MARGIN], [KNOWN_MARGIN]])
        kept = np.flatnonzero(np.bincount(np.concatenate([_inside(points, area) for area in areas])))
        points, is_strange = np.asfortranarray(points[kept]), np.ones(len(kept), bool)
        for query, at in known:
            near = _inside(points, query.mesh.moved(at).bounds + margin)
            near = near[is_strange[near]]
            own = apply(invert(at), points[near])
            near, own = near[close := _inside(own, query.mesh.bounds + margin)], own[close]
            # Most points are on the body, which a short ray shows much sooner than the nearest point does.
            down = -at[2, :3]
            is_off = query.first_hits(own - KNOWN_MARGIN * down, down)[0] > 2 * KNOWN_MARGIN
            is_off[is_off] = (query.nearest(own[is_off])[0] > KNOWN_MARGIN) & ~query.contains(own[is_off])
            is_strange[near] = is_off
        return pixels[kept[is_strange]]


def _inside(points: Array, bounds: Array) -> Indices:
    """Returns the indices of the points within a box, which may leave out the last coordinates."""
    inside = np.flatnonzero((points[:, 0] >= bounds[0, 0]) & (points[:, 0] <= bounds[1, 0]))
    for axis in range(1, bounds.shape[1]):
        values = points[inside, axis]
        inside = inside[(values >= bounds[0, axis]) & (values <= bounds[1, axis])]
    return inside


def _levelled(cloud: Cloud, camera: Camera, table: float) -> tuple[Array, float]:
    """Fits the table's plane. Returns the camera's pose corrected so that it is level, and the noise about it."""
    sample = cloud[np.random.default_rng(0).integers(len(cloud), size=TABLE_SAMPLES)] if len(cloud) else cloud
    points = apply(camera.pose, sample[np.isfinite(sample).all(axis=1)].astype(float))
    points = points[np.abs(points[:, 2] - table) < TABLE_SEARCH]
    if len(points) < max(LEAST_TABLE_SAMPLES, len(sample) / 20):
        raise HardwareError(
            f"The camera does not see the table within {TABLE_SEARCH * 1000:g} mm of where the cell file has it. "
            "Check that the cloud is in metres and in the optical frame, and calibrate the camera."
        )
    terms, heights = np.column_stack([points[:, :2], np.ones(len(points))]), points[:, 2] - table
    is_table, is_near = np.ones((2, len(points)), bool)
    for attempt in range(LOWERING_FITS + TRIMMED_FITS):
        plane = np.linalg.lstsq(terms[is_table], heights[is_table], rcond=None)[0]
        above = heights - terms @ plane
        if attempt < LOWERING_FITS:  # thin parts may cover much of the table, but nothing lies under it
            is_table = above <= np.median(above)
        else:
            noise = max(1.48 * float(np.median(np.abs(above[is_near]))), LEAST_NOISE)  # for a normal distribution
            is_table = is_near = np.abs(above) < 3 * noise
    normal, middle = unit(np.array([-plane[0], -plane[1], 1])), points[is_table].mean(axis=0)
    tilt = np.cross(normal, UP)
    turn = axis_rotation(unit(tilt), math.asin(np.linalg.norm(tilt))) if tilt.any() else None
    return pose((*middle[:2], table), turn) @ pose(-middle) @ camera.pose, noise
