"""Draws meshes as SVG: softly shaded faces as an embedded image, and the visible lines over them as vectors."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from PIL import Image

from assembly_base.transforms import Array, Indices, unit
from assembly_report.drawing.camera import Camera
from assembly_report.drawing.outlines import Outlined
from cad_assembly_planner.geometry.mesh_query import embree_scene
from cad_assembly_planner.model.colours import Colour

PIXELS_PER_UNIT = 0.8  # the lines cover the steps of the image's edges
SHADES = 24  # of each colour
DARKEST = 0.78
LIGHT = unit(np.array([-0.45, -0.7, 0.55]))  # from the upper left, in the camera's axes
PIECE_LENGTH = 2.0  # picture units of a line that are visible or hidden together
LIFT = 0.7  # picture units by which a line is raised towards the viewer, so that its own faces do not hide it
GRID = 4  # lines are rounded to a quarter of a picture unit
INK = "#20262e"


class LineArt:
    """Coloured meshes that hide each other."""

    def __init__(self, pieces: Sequence[tuple[Outlined, Colour]]) -> None:
        self.shape = Outlined.joined([piece for piece, _ in pieces])
        self._colours = list(dict.fromkeys(colour for _, colour in pieces))
        counts = [len(piece.mesh.faces) for piece, _ in pieces]
        self._colour_of_face = np.repeat([self._colours.index(colour) for _, colour in pieces], counts)
        self._middle = self.shape.mesh.bounds.mean(axis=0)
        self._scene = embree_scene(self.shape.mesh, self._middle)

    def svg(self, camera: Camera, width: float = 1.5) -> str:
        """Returns the SVG elements of the whole drawing."""
        spots, box = _pixels(camera, self.shape.mesh.vertices)
        faces = self._faces_hit(self._origins(camera, spots), -camera.towards_viewer)
        light = np.clip(self.shape.normals @ (LIGHT @ camera.axes), 0, 1)
        entries = np.r_[1 + self._colour_of_face * SHADES + (light * (SHADES - 1)).round(), 0].astype(np.uint8)
        palette = np.multiply.outer(self._colours, np.linspace(DARKEST, 1, SHADES)).transpose(0, 2, 1).reshape(-1, 3)
        image = _image(entries[faces], box, palette, 255)
        return image + path_element(self.visible_lines(self.shape, camera), INK, width)

    def ghost_svg(self, ghost: "LineArt", front: "LineArt", camera: Camera, colour: Colour, line_colour: str) -> str:
        """Returns a see-through `ghost`. It is fainter behind this drawing, and absent behind `front`."""
        spots, box = _pixels(camera, ghost.shape.mesh.vertices)
        origins, away = ghost._origins(camera, spots), -camera.towards_viewer
        depths = ghost._distances(origins, away)
        hit = np.flatnonzero(depths < 1e30)
        entries = np.zeros(len(spots), np.uint8)
        points = origins[hit] + depths[hit, None] * away
        entries[hit] = (1 + self.hides(points, camera)) * ~front.hides(points, camera)
        lines = self.visible_lines(ghost.shape, camera, ghost)
        return _image(entries, box, np.array([colour, colour]), (110, 38)) + path_element(lines, line_colour, 1.1)

    def hides(self, points: Array, camera: Camera) -> np.ndarray:
        return self._faces_hit(points + LIFT / camera.scale * camera.towards_viewer, camera.towards_viewer) >= 0

    def covers(self, spots: Array, camera: Camera) -> np.ndarray:
        return self._faces_hit(self._origins(camera, spots), -camera.towards_viewer) >= 0

    def visible_lines(self, shape: Outlined, camera: Camera, also: "LineArt | None" = None) -> Array:
        """Returns the ends, in the picture, of the stretches of line that neither this drawing nor `also` hides."""
        chosen = shape.lines(camera.towards_viewer)
        outwards = shape.normals[shape.sides[chosen]].mean(axis=1) * 0.1 / camera.scale
        ends = _clipped(shape.mesh.vertices[shape.ends[chosen]] + outwards[:, None], camera)
        lengths = np.linalg.norm(np.diff(camera.project(ends), axis=1)[:, 0], axis=1)
        counts = np.maximum(np.ceil(lengths / PIECE_LENGTH), 1).astype(int)
        line = np.repeat(np.arange(len(ends)), counts)
        place = np.arange(len(line)) - (np.cumsum(counts) - counts)[line]

        def at(pieces: Indices | slice, share: float) -> Array:
            own = line[pieces]
            return ends[own, 0] + ((place[pieces] + share) / counts[own])[:, None] * (ends[own, 1] - ends[own, 0])

        middles = at(slice(None), 0.5)
        is_seen = ~(self.hides(middles, camera) | (also.hides(middles, camera) if also else False))
        goes_on = is_seen & np.roll(is_seen, 1) & (place > 0)
        first, last = np.flatnonzero(is_seen & ~goes_on), np.flatnonzero(is_seen & ~np.roll(goes_on, -1))
        return camera.project(np.stack([at(first, 0), at(last, 1)], axis=1))

    def _origins(self, camera: Camera, spots: Array) -> Array:
        nearest = float((self.shape.mesh.vertices @ camera.towards_viewer).max() - camera.centre @ camera.axes[2])
        return camera.unproject(spots, nearest + 1 / camera.scale)

    def _faces_hit(self, origins: Array, direction: Array) -> Indices:
        return self._cast(origins, direction, "INTERSECT") if len(origins) else np.zeros(0, np.int64)

    def _distances(self, origins: Array, direction: Array) -> Array:
        return self._cast(origins, direction, "DISTANCE") if len(origins) else np.zeros(0)

    def _cast(self, origins: Array, direction: Array, query: str) -> np.ndarray:
        directions = np.empty(origins.shape, np.float32)
        directions[:] = direction
        return self._scene.run((origins - self._middle).astype(np.float32, order="C"), directions, query=query)


def path_element(lines: Array, colour: str, width: float) -> str:
    """Returns one SVG path of straight lines, each given by its two ends."""
    ends = (lines * GRID).round().astype(int).reshape(-1, 4)
    ends = np.unique(ends[(ends[:, :2] != ends[:, 2:]).any(axis=1)], axis=0)
    if not len(ends):
        return ""
    moves = np.hstack([ends[:, :2] - np.vstack([[0, 0], ends[:-1, 2:]]), ends[:, 2:] - ends[:, :2]])
    data = "m%d %d %d %d" * len(moves) % tuple(moves.ravel().tolist())
    style = f'fill="none" stroke="{colour}" stroke-width="{width * GRID:g}" stroke-linecap="round"'
    return f'<path transform="scale({1 / GRID})" {style} d="{data}"/>'


def _pixels(camera: Camera, points: Array) -> tuple[Array, Indices]:
    """Returns the centres of the pixels that the points span, and their box as left, top, columns and rows."""
    spots = np.clip(camera.project(points), 0, camera.size) * PIXELS_PER_UNIT
    low, high = np.floor(spots.min(axis=0)).astype(int), np.ceil(spots.max(axis=0)).astype(int)
    grid = np.meshgrid(*((np.arange(a, b) + 0.5) / PIXELS_PER_UNIT for a, b in zip(low, high, strict=True)))
    return np.stack(grid, axis=-1).reshape(-1, 2), np.r_[low, high - low]


def _image(entries: np.ndarray, box: Indices, palette: Array, opacity: int | tuple[int, ...]) -> str:
    """Returns an SVG image. Entry 0 is clear, and entry n has colour n - 1 of the palette."""
    if not entries.any():
        return ""
    image, buffer = Image.fromarray(entries.reshape(box[3], box[2])), io.BytesIO()
    image.putpalette(np.vstack([palette[:1], palette]).astype(np.uint8).tobytes())
    image.save(buffer, "PNG", transparency=bytes([0, *np.broadcast_to(opacity, len(palette))]), compress_level=3)
    x, y, width, height = box / PIXELS_PER_UNIT
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return f'<image x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" href="{source}"/>'


def _clipped(ends: Array, camera: Camera) -> Array:
    """Returns the lines cut to the picture's frame, by the method of Liang and Barsky."""
    start, end = camera.project(ends).transpose(1, 0, 2)
    step = np.where(np.abs(end - start) < 1e-9, 1e-9, end - start)
    crossings = np.sort([-start / step, (camera.size - start) / step], axis=0)
    shares = np.column_stack([crossings[0].max(axis=1).clip(min=0), crossings[1].min(axis=1).clip(max=1)])
    kept = shares[:, 0] < shares[:, 1]
    return ends[kept, :1] + shares[kept, :, None] * (ends[kept, 1:] - ends[kept, :1])
