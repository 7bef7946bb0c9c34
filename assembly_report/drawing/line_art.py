"""Draws meshes as SVG: softly shaded faces as an embedded image, and the visible lines over them as vectors."""

import base64
import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PIL import Image

from assembly_base.transforms import Array, Indices, unit
from assembly_report.drawing.camera import Camera
from assembly_report.drawing.outlines import Outlined
from cad_assembly_planner.geometry.mesh_query import embree_scene
from cad_assembly_planner.model.appearance.colours import Colour
from cad_assembly_planner.model.mesh import Mesh

PIXELS_PER_UNIT = 0.8  # the lines cover the steps of the image's edges
SHADES = 24  # of each colour
DARKEST = 0.78
LIGHT = unit(np.array([-0.45, -0.7, 0.55]))  # from the upper left, in the camera's axes
PIECE_LENGTH = 2.0  # picture units of a line that are visible or hidden together
LIFT = 0.7  # picture units by which a line is raised towards the viewer, so that its own faces do not hide it
GRID = 4  # lines are rounded to a quarter of a picture unit
INK = "#20262e"
TOWARDS, AWAY = 1, -1  # the sense of a ray, to the viewer
BLOCK = 3  # pixels, or pieces of a line, between the rays of a first pass; anything thinner is covered by its lines


class LineArt:
    """Coloured meshes that hide each other."""

    def __init__(self, pieces: Sequence[tuple[Outlined, Colour]]) -> None:
        self.shape = Outlined.joined([piece for piece, _ in pieces])
        self._colours = list(dict.fromkeys(colour for _, colour in pieces))
        counts = [len(piece.mesh.faces) for piece, _ in pieces]
        self._colour_of_face = np.repeat([self._colours.index(colour) for _, colour in pieces], counts)
        self._middle = self.shape.mesh.bounds.mean(axis=0)
        self._scenes: dict[bytes, tuple[Any, Indices]] = {}

    def svg(self, camera: Camera, width: float = 1.5, under_lines: str = "") -> str:
        """Returns the SVG elements of the whole drawing. `under_lines` goes between the shading and the lines."""
        light = np.clip(self.shape.normals @ (LIGHT @ camera.axes), 0, 1)
        entries = np.r_[1 + self._colour_of_face * SHADES + (light * (SHADES - 1)).round(), 0].astype(np.uint8)
        palette = np.multiply.outer(self._colours, np.linspace(DARKEST, 1, SHADES)).transpose(0, 2, 1).reshape(-1, 3)
        box = _pixel_box(camera, self.shape.mesh.vertices)
        pixels = _raster(box, lambda spots: entries[self._faces_hit(self._origins(camera, spots), camera, AWAY)])
        lines = path_element(self.visible_lines(self.shape, camera), INK, width)
        return _image(pixels, box, palette, 255) + under_lines + lines

    def ghost_svg(self, ghost: "LineArt", front: "LineArt", camera: Camera, colour: Colour, line_colour: str) -> str:
        """Returns a see-through `ghost`, which is absent behind `front`.

        It is fainter behind this drawing, and where it encloses a piece of it, such as the shaft in its bore.
        """

        def entries(spots: Array) -> np.ndarray:
            origins, found = ghost._origins(camera, spots), np.zeros(len(spots), np.uint8)
            depths = ghost._distances(origins, camera)
            hit = np.flatnonzero(depths < 1e30)
            points = origins[hit] - depths[hit, None] * camera.towards_viewer
            behind = self._distances(points, camera).clip(max=ghost.shape.mesh.diagonal)
            beyond = points - behind[:, None] * camera.towards_viewer
            is_faint = self.hides(points, camera) | ghost.lies_behind(beyond, camera)
            found[hit] = (1 + is_faint) * ~front.hides(points, camera)
            return found

        box, lines = _pixel_box(camera, ghost.shape.mesh.vertices), self.visible_lines(ghost.shape, camera, ghost)
        image = _image(_raster(box, entries), box, np.array([colour, colour]), (110, 38))
        return image + path_element(lines, line_colour, 1.1)

    def hides(self, points: Array, camera: Camera) -> np.ndarray:
        return self._faces_hit(points + LIFT / camera.scale * camera.towards_viewer, camera, TOWARDS) >= 0

    def lies_behind(self, points: Array, camera: Camera) -> np.ndarray:
        return self._faces_hit(points - LIFT / camera.scale * camera.towards_viewer, camera, AWAY) >= 0

    def covers(self, spots: Array, camera: Camera) -> np.ndarray:
        return self._faces_hit(self._origins(camera, spots), camera, AWAY) >= 0

    def visible_lines(self, shape: Outlined, camera: Camera, also: "LineArt | None" = None) -> Array:
        """Returns the ends, in the picture, of the stretches of line that neither this drawing nor `also` hides."""
        chosen = shape.lines(camera.towards_viewer)
        outwards = np.add(*shape.normals[shape.sides[chosen].T]) * 0.05 / camera.scale
        ends = _clipped(shape.mesh.vertices[shape.ends[chosen]] + outwards[:, None], camera)
        lengths = np.hypot(*(camera.axes[:2] @ (ends[:, 1] - ends[:, 0]).T)) * camera.scale
        counts = np.maximum(np.ceil(lengths / PIECE_LENGTH), 1).astype(int)
        line = np.repeat(np.arange(len(ends)), counts)
        place = np.arange(len(line)) - (np.cumsum(counts) - counts)[line]

        def at(pieces: Indices, share: float) -> Array:
            own = line[pieces]
            return ends[own, 0] + ((place[pieces] + share) / counts[own])[:, None] * (ends[own, 1] - ends[own, 0])

        def are_seen(pieces: Indices) -> np.ndarray:
            middles = at(pieces, 0.5)
            seen = ~self.hides(middles, camera)
            if also:
                seen[seen] = ~also.hides(middles[seen], camera)
            return seen

        # The pieces between two that agree are taken to be like them.
        is_tried = (place % BLOCK == 0) | (place == counts[line] - 1)
        tried, before = are_seen(np.flatnonzero(is_tried)), np.cumsum(is_tried) - 1
        is_seen = tried[before]
        doubtful = np.flatnonzero(~is_tried & (is_seen != np.roll(tried, -1)[before]))
        is_seen[doubtful] = are_seen(doubtful)
        goes_on = is_seen & np.roll(is_seen, 1) & (place > 0)
        first, last = np.flatnonzero(is_seen & ~goes_on), np.flatnonzero(is_seen & ~np.roll(goes_on, -1))
        return camera.project(np.stack([at(first, 0), at(last, 1)], axis=1))

    def _origins(self, camera: Camera, spots: Array) -> Array:
        nearest = float((self.shape.mesh.vertices @ camera.towards_viewer).max() - camera.centre @ camera.axes[2])
        return camera.unproject(spots, nearest + 1 / camera.scale)

    def _faces_hit(self, origins: Array, camera: Camera, sense: int) -> Indices:
        hits = self._cast(origins, camera, sense, "INTERSECT").astype(np.int64)
        return self._scene(camera)[1][hits]

    def _distances(self, origins: Array, camera: Camera) -> Array:
        return self._cast(origins, camera, AWAY, "DISTANCE")

    def _cast(self, origins: Array, camera: Camera, sense: int, query: str) -> np.ndarray:
        if not len(origins):
            return np.zeros(0)
        directions = np.empty(origins.shape, np.float32)
        directions[:] = sense * camera.towards_viewer
        starts = (origins - self._middle).astype(np.float32, order="C")
        return self._scene(camera)[0].run(starts, directions, query=query)

    def _scene(self, camera: Camera) -> tuple[Any, Indices]:
        """Returns a scene of the faces that look at the viewer, and their indices, with a last one of -1 for a miss."""
        if (key := camera.towards_viewer.tobytes()) not in self._scenes:
            mesh, facing = self.shape.mesh, self.shape.normals @ camera.towards_viewer
            front = np.flatnonzero(facing >= min(0, facing.max()))
            self._scenes[key] = embree_scene(Mesh(mesh.vertices, mesh.faces[front]), self._middle), np.r_[front, -1]
        return self._scenes[key]


def path_element(lines: Array, colour: str, width: float) -> str:
    """Returns one SVG path of straight lines, each given by its two ends."""
    ends = (lines * GRID).round().astype(int).reshape(-1, 4)
    ends = ends[(ends[:, :2] != ends[:, 2:]).any(axis=1)]
    ends = ends[np.unique(ends @ 2 ** np.array([45, 30, 15, 0]), return_index=True)[1]]  # faster than by rows
    if not len(ends):
        return ""
    moves = np.hstack([ends[:, :2] - np.vstack([[0, 0], ends[:-1, 2:]]), ends[:, 2:] - ends[:, :2]])
    data = "m%d %d %d %d" * len(moves) % tuple(moves.ravel().tolist())
    style = f'fill="none" stroke="{colour}" stroke-width="{width * GRID:g}" stroke-linecap="round"'
    return f'<path transform="scale({1 / GRID})" {style} d="{data}"/>'


def _pixel_box(camera: Camera, points: Array) -> Indices:
    """Returns the pixels that the points span, as left, top, columns and rows."""
    spots = np.clip(camera.project(points), 0, camera.size).T.copy() * PIXELS_PER_UNIT
    low, high = np.floor(spots.min(axis=1)).astype(int), np.ceil(spots.max(axis=1)).astype(int)
    return np.r_[low, high - low]


def _raster(box: Indices, entries_at: Callable[[Array], np.ndarray]) -> np.ndarray:
    """Returns the entry of each pixel. A block whose four corners agree is filled without asking for its pixels."""
    left, top, width, height = box

    def at(rows: Indices, columns: Indices) -> np.ndarray:
        return entries_at(np.column_stack([left + columns + 0.5, top + rows + 0.5]) / PIXELS_PER_UNIT)

    rows, columns = np.mgrid[: height + BLOCK : BLOCK, : width + BLOCK : BLOCK]
    corners = at(rows.ravel(), columns.ravel()).reshape(rows.shape)
    first = corners[:-1, :-1]
    is_mixed = (first != corners[1:, :-1]) | (first != corners[:-1, 1:]) | (first != corners[1:, 1:])
    pixels, is_open = (each.repeat(BLOCK, 0).repeat(BLOCK, 1)[:height, :width] for each in (first, is_mixed))
    pixels[is_open] = at(*np.nonzero(is_open))
    return pixels


def _image(entries: np.ndarray, box: Indices, palette: Array, opacity: int | tuple[int, ...]) -> str:
    """Returns an SVG image. Entry 0 is clear, and entry n has colour n - 1 of the palette."""
    if not entries.any():
        return ""
    image, buffer = Image.fromarray(np.ascontiguousarray(entries)), io.BytesIO()
    image.putpalette(np.vstack([palette[:1], palette]).astype(np.uint8).tobytes())
    image.save(buffer, "PNG", transparency=bytes([0, *np.broadcast_to(opacity, len(palette))]), compress_level=3)
    x, y, width, height = box / PIXELS_PER_UNIT
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return f'<image x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" href="{source}"/>'


def _clipped(ends: Array, camera: Camera) -> Array:
    """Returns the lines cut to the picture's frame, by the method of Liang and Barsky."""
    spots = camera.project(ends.reshape(-1, 3))
    if ((spots >= 0) & (spots <= camera.size)).all():
        return ends
    start, end = spots[::2], spots[1::2]
    step = np.where(np.abs(end - start) < 1e-9, 1e-9, end - start)
    near, far = -start / step, (camera.size - start) / step
    enters, leaves = np.maximum(*np.minimum(near, far).T), np.minimum(*np.maximum(near, far).T)
    shares = np.column_stack([enters.clip(min=0), leaves.clip(max=1)])
    kept = shares[:, 0] < shares[:, 1]
    return ends[kept, :1] + shares[kept, :, None] * (ends[kept, 1:] - ends[kept, :1])
