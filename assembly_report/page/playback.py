"""Prepares the data of the 3D view: each body's mesh, and its poses over time."""

import base64
from collections.abc import Sequence

import numpy as np

from assembly_base.transforms import Array
from assembly_sim.recording import Recording
from cad_assembly_planner.model import colours
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.mesh import Mesh, from_manifold, to_manifold
from cad_assembly_planner.scene.cell_shapes import CellShapes

MAX_FRAMES = 4000
LEAST_INTERVAL = 0.08  # s
MAX_TRIANGLES = 20_000  # of a part, above which it is drawn coarser

Body = dict[str, object]


def part_bodies(
    assembly: Assembly, recording: Recording, shades: Sequence[colours.Colour], appears: Sequence[float] = ()
) -> list[Body]:
    tracks, times, bodies = recording.tracks(), np.array(recording.times), []
    for index, part in enumerate(assembly.parts.values()):
        mesh, frames = part.mesh, tracks.moves(index)
        if len(mesh.faces) > MAX_TRIANGLES:
            mesh = from_manifold(to_manifold(mesh).simplify(mesh.diagonal / 1000))
        kept = frames[_thinned(times[frames], times[-1])]
        body = _body(mesh, shades[index], times[kept], tracks.poses(index, kept))
        bodies.append(body | {"name": part.name, "appears": appears[index] if appears else 0})
    return bodies


def cell_bodies(cell: Cell, recording: Recording) -> list[Body]:
    shapes, times = CellShapes(cell), np.array(recording.times)
    kept = _thinned(times, times[-1])
    poses = np.array([shapes.poses(recording.joints[frame]) for frame in kept])
    bodies = []
    for index, mesh in enumerate(shapes.meshes()):
        moves = np.r_[True, np.abs(np.diff(poses[:, index], axis=0)).max(axis=(1, 2), initial=0) > 2e-5]
        moves[:-1] |= moves[1:]
        colour = colours.FIXED if index in shapes.fixed else colours.ROBOT
        bodies.append(_body(mesh, colour, times[kept][moves], poses[moves, index]) | {"fixed": index in shapes.fixed})
    return bodies


def _thinned(times: Array, duration: float) -> np.ndarray:
    """Returns the indices of the frames to keep: the first one, and the last of each time interval."""
    slots = times // max(LEAST_INTERVAL, duration / MAX_FRAMES)
    return np.unique(np.r_[0, np.flatnonzero(np.diff(slots)), len(times) - 1])


def _body(mesh: Mesh, colour: colours.Colour, times: Array, poses: Array) -> Body:
    """Encodes a body for the viewer. Each keyframe holds the time, the position, and the x and y axes."""
    keys = np.column_stack([times, poses[:, :3, 3], poses[:, :3, 0], poses[:, :3, 1]])
    arrays = {"vertices": mesh.vertices.astype("<f4"), "faces": mesh.faces.astype("<u4"), "keys": keys.astype("<f4")}
    return {"colour": colour, **{name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()}}
