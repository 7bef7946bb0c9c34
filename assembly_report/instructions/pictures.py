"""Draws a step, a thumbnail or the finished product as SVG."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from assembly_base.transforms import Array, apply
from assembly_report.drawing import marks
from assembly_report.drawing.camera import Camera, Size, view_axes, view_direction
from assembly_report.drawing.line_art import LineArt
from assembly_report.drawing.outlines import Outlined
from assembly_report.instructions.sight import Sight
from assembly_report.instructions.steps import Placement
from assembly_report.instructions.views import AZIMUTHS, View

PLACED, NEW, HELD = (252, 253, 255), (255, 165, 30), (140, 195, 250)
SEAT, SEAT_LINE = (40, 190, 110), "#12804a"
SIZE, THUMBNAIL_SIZE = (1000, 600), (150, 110)
DETAIL_SIZE = (440, 580)
SMALL = 55  # picture units; a new part that is shorter than this gets an enlarged detail
ARROW_POINTS = 60


def step_picture(view: View, sight: Sight, labels: Mapping[str, str]) -> str:
    """`labels` gives the item number to show on a part."""
    step = view.step
    if step.former_up is not None:
        return _turn_picture(view, step.former_up, sight)
    drawing, axes = _StepDrawing(view, sight), view_axes(view.towards_viewer, step.up)
    everything = np.vstack([drawing.art.shape.mesh.vertices, sight.points(step.parts)])
    camera = Camera.framing(everything, axes, SIZE, 0.9 if step.onto else 0.7)
    if np.ptp(camera.project(drawing.drawn[0].mesh.vertices), axis=0).max() >= SMALL:
        return marks.document(drawing.svg(camera, labels), SIZE)
    whole = Camera.framing(everything, axes, (SIZE[0] - DETAIL_SIZE[0] - 20, SIZE[1]), 0.94)
    # The placement nearest to the viewer is the least likely to have something in front of its seat.
    index = int(np.argmax([each.centre @ view.towards_viewer for each in step.placements]))
    around = [
        np.vstack([a.mesh.vertices, sight.points(b.parts)]) for a, b in zip(drawing.drawn, step.placements, strict=True)
    ]
    detail = Camera.framing(np.vstack(around), axes, DETAIL_SIZE, 0.82)
    if len(around) == 1 or np.ptp(detail.project(drawing.drawn[0].mesh.vertices), axis=0).max() < SMALL:
        detail = Camera.framing(around[index], axes, DETAIL_SIZE, 0.62)
    if detail.scale < 1.4 * camera.scale:
        return marks.document(drawing.svg(camera, labels), SIZE)
    corners = whole.project(detail.unproject(np.array([(0, 0), DETAIL_SIZE]), 0)).clip(1, np.subtract(whole.size, 1))
    left = SIZE[0] - DETAIL_SIZE[0] - 2
    leader = np.array([(corners[1, 0], corners[0, 1]), (left, np.clip(corners[0, 1], 20, SIZE[1] - 20))])
    enlarged = drawing.svg(detail, labels, index) + marks.frame(np.zeros(2), np.array(DETAIL_SIZE, float))
    overview = drawing.svg(whole, {}, is_small=True) + marks.frame(*corners) + marks.polyline(leader, marks.FRAME, 1.6)
    return marks.document(overview + marks.shifted(enlarged, left, 10), SIZE)


def plain_picture(parts: Iterable[str], sight: Sight, up: Array, size: Size = THUMBNAIL_SIZE) -> str:
    """Draws the parts from the upper side on which they look largest."""
    art = LineArt([(sight.outlined[name], PLACED) for name in parts])
    mesh, sides = art.shape.mesh, np.array([view_direction(up, azimuth, 30) for azimuth in AZIMUTHS[:4]])
    areas = mesh.areas @ np.abs(art.shape.normals @ sides.T)
    axes = view_axes(sides[int((areas > 0.85 * areas.max()).argmax())], up)
    return marks.document(art.svg(Camera.framing(mesh.vertices, axes, size, 0.92), 1.3), size)


def _turn_picture(view: View, former_up: Array, sight: Sight) -> str:
    art, half = LineArt([(sight.outlined[name], PLACED) for name in view.step.onto]), (420, SIZE[1] - 60)
    both = [view_axes(view_direction(up, AZIMUTHS[0], 30), up) for up in (former_up, view.step.up)]
    cameras = [Camera.framing(art.shape.mesh.vertices, axes, half) for axes in both]
    scale = min(camera.scale for camera in cameras)
    before, after = (art.svg(Camera(camera.axes, camera.centre, scale, half)) for camera in cameras)
    angles = np.radians(np.linspace(170, 10, ARROW_POINTS))
    bow = np.column_stack([SIZE[0] / 2 + 65 * np.cos(angles), 270 - 65 * np.sin(angles)])
    captions = marks.caption("Before", 210, SIZE[1] - 25, 22) + marks.caption("After", SIZE[0] - 210, SIZE[1] - 25, 22)
    return marks.document(before + marks.shifted(after, SIZE[0] - half[0]) + marks.arrow(bow, width=7) + captions, SIZE)


class _StepDrawing:
    def __init__(self, view: View, sight: Sight) -> None:
        self._view, self._sight, step = view, sight, view.step
        seated = [Outlined.joined([sight.outlined[name] for name in each.parts]) for each in step.placements]
        self.drawn = [shape.moved(path[-1]) for shape, path in zip(seated, view.paths, strict=True)]
        placed = [(sight.outlined[name], HELD if name in step.held else PLACED) for name in step.onto]
        self.art = LineArt([*placed, *((shape, NEW) for shape in self.drawn)])
        self._new = LineArt([(shape, NEW) for shape in self.drawn])
        self._ghost = LineArt([(shape, SEAT) for shape in seated])

    def svg(self, camera: Camera, labels: Mapping[str, str], index: int = 0, is_small: bool = False) -> str:
        step, elements = self._view.step, [self.art.svg(camera, 1.1 if is_small else 1.5)]
        if step.onto:
            elements.append(self.art.ghost_svg(self._ghost, self._new, camera, SEAT, SEAT_LINE))
            for placement, path in zip(step.placements, self._view.paths, strict=True):
                elements.append(self._arrow(placement, path, camera, 2.5 if is_small else 4))
        return "".join([*elements, *self._balloons(camera, labels, index)])

    def _arrow(self, placement: Placement, path: Sequence[Array], camera: Camera, width: float) -> str:
        """The arrow leaves the part's front, and ends where its back will be."""
        heights = (self._sight.points(placement.parts) - placement.centre) @ placement.outwards
        track = np.array([apply(displacement, placement.centre) for displacement in path[::-1]])
        if placement.is_straight:
            track = track[[0, -1]] + np.outer([heights.min(), heights.max()], placement.outwards)
        travelled = np.r_[0, np.cumsum(np.linalg.norm(np.diff(track, axis=0), axis=1))]
        even = np.linspace(0.04, 0.98, ARROW_POINTS) * travelled[-1]
        points = np.column_stack([np.interp(even, travelled, column) for column in track.T])
        spots = camera.project(points)
        is_inside = np.minimum(spots, camera.size - spots).min(axis=1) > 0
        is_clear = is_inside & ~(self._new.hides(points, camera) & (np.arange(ARROW_POINTS) < 0.6 * ARROW_POINTS))
        if not is_inside[-1]:
            return ""
        start = np.flatnonzero(np.r_[True, ~is_clear])[-1]
        return marks.arrow(spots[start:], self.art.hides(points[start:], camera), width)

    def _balloons(self, camera: Camera, labels: Mapping[str, str], index: int) -> Iterable[str]:
        """Labels the new part, and the earlier parts that the text names, each from the nearest free place."""
        step = self._view.step
        shapes = {step.placements[index].parts[0]: self.drawn[index].mesh}
        shapes |= {name: self._sight.meshes[name] for name in step.onto if name in labels}
        taken = [camera.project(np.vstack([shape.mesh.sample(40)[0] for shape in self.drawn]))]
        taken += [camera.project(self._ghost.shape.mesh.sample(80)[0])]
        for each, path in zip(step.placements, self._view.paths, strict=True):
            taken.append(camera.project(np.linspace(each.centre, apply(path[-1], each.centre), 12)))
        angles = np.radians(np.arange(15, 360, 30))
        offsets = np.vstack([reach * np.column_stack([np.cos(angles), np.sin(angles)]) for reach in (52, 85, 130, 185)])
        for name, mesh in ((name, mesh) for name, mesh in shapes.items() if name in labels):
            points = mesh.sample(300)[0]
            spots = camera.project(points)
            is_shown = ~self.art.hides(points, camera) & ((spots > 8) & (spots < np.subtract(camera.size, 8))).all(
                axis=1
            )
            if name in step.onto and (is_bare := is_shown & ~self._ghost.hides(points, camera)).any():
                is_shown = is_bare
            if not is_shown.any():
                continue
            targets = spots[is_shown][:12]
            centres = (targets[:, None] + offsets).reshape(-1, 2)
            room = np.linalg.norm(centres[:, None] - np.vstack(taken), axis=2).min(axis=1)
            margin = np.minimum(centres, camera.size - centres).min(axis=1)
            costs = np.tile(np.linalg.norm(offsets, axis=1), len(targets)) + 8 * np.maximum(45 - room, 0)
            costs += 150 * self.art.covers(centres, camera) + 1000 * (margin < marks.BALLOON_RADIUS + 3)
            best = int(costs.argmin())
            taken.append(centres[best : best + 1])
            yield marks.balloon(labels[name], centres[best], targets[best // len(offsets)])
