"""Finds the pairs of bodies, and the frames, in which a recording's bounding boxes overlap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array
from assembly_sim.recording import Recording
from cad_assembly_planner.geometry.boxes import boxes_meet, inverses
from cad_assembly_planner.geometry.collider import Body
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.tolerances import EXACT_STEP
from cad_assembly_planner.scene.cell_shapes import CellShapes


@dataclass(frozen=True, eq=False)
class Encounter:
    """The frames in which a pair must be checked, and the second body's poses in the frame of the first."""

    pair: tuple[int, int]
    frames: np.ndarray
    poses: Array

    def only(self, chosen: np.ndarray) -> "Encounter":
        return Encounter(self.pair, self.frames[chosen], self.poses[chosen])


class BroadPhase:
    """Tests bounding boxes over many frames at once. `bodies` are the cell's shapes, and then the assembled parts."""

    def __init__(
        self,
        shapes: CellShapes,
        assembly: Assembly,
        recording: Recording,
        bodies: Sequence[Body],
        pairs: Sequence[tuple[int, int]],
    ) -> None:
        self._shapes, self._joints, self._tracks = shapes, recording.joints, recording.tracks()
        self._from_assembled = inverses(np.reshape([part.pose for part in assembly.parts.values()], (-1, 4, 4)))
        self._centres, self._halves = np.array([b.centre for b in bodies]), np.array([b.half for b in bodies])
        self._pairs = np.array(pairs, int).reshape(-1, 2)

    def encounters(self, start: int, stop: int) -> Iterator[Encounter]:
        """Yields the pairs whose boxes overlap in frames [start, stop), wherever either has moved by EXACT_STEP."""
        frames, tracks, links = np.arange(max(start - 1, 0), stop), self._tracks, len(self._shapes)
        moving = tracks.moving(frames[0], frames[-1])
        active = np.r_[:links, links + moving]
        # One row for each body that may move, and one column for each frame.
        of_links = np.array([self._shapes.poses(joints)[:links] for joints in self._joints[frames[0] : stop]])
        of_parts = tracks.poses(moving[:, None], frames) @ self._from_assembled[moving, None]
        poses = np.concatenate((of_links.swapaxes(0, 1), of_parts))
        at_first = np.concatenate((of_links[0], tracks.poses(tracks.parts, frames[0]) @ self._from_assembled))
        centres, halves = self._boxes(poses, active)
        first_centres, first_halves = (each[..., 0] for each in self._boxes(at_first[:, None], slice(None)))

        steps = np.zeros((len(at_first), len(frames)), bool)
        steps[active] = _steps(centres, poses, self._halves[active])
        steps[:, 0] = start == 0
        lows, highs = first_centres - first_halves, first_centres + first_halves
        lows[:, active], highs[:, active] = (centres - halves).min(axis=2), (centres + halves).max(axis=2)
        pairs = self._pairs[(steps.sum(axis=1) > 0)[self._pairs].any(axis=1)]
        for low, high in zip(lows, highs, strict=True):
            pairs = pairs[(low[pairs[:, 0]] <= high[pairs[:, 1]]) & (low[pairs[:, 1]] <= high[pairs[:, 0]])]

        leaders = np.repeat(np.arange(len(at_first))[:, None], len(frames), axis=1)
        leaders[links + moving] = links + tracks.leaders(moving[:, None], frames)
        which, columns = _frames_to_check(pairs, steps, leaders).nonzero()
        # Index into a flat table that holds the active bodies' poses in each frame, and then every body's first pose.
        offsets: np.ndarray = np.arange(len(at_first)) + len(active) * len(frames)
        strides: np.ndarray = np.zeros(len(at_first), int)
        offsets[active], strides[active] = np.arange(len(active)) * len(frames), 1
        a, b = (offsets[side][which] + strides[side][which] * columns for side in pairs.T)
        for axis in range(3):
            centre, half = np.append(centres[axis], first_centres[axis]), np.append(halves[axis], first_halves[axis])
            near = np.flatnonzero(np.abs(centre[a] - centre[b]) <= half[a] + half[b])
            a, b, which, columns = a[near], b[near], which[near], columns[near]
        table = np.concatenate((poses.reshape(-1, 4, 4), at_first))
        yield from self._overlapping(pairs, which, frames[columns], inverses(table[a]) @ table[b])

    def _boxes(self, poses: Array, bodies: np.ndarray | slice) -> tuple[Array, Array]:
        """Returns the centres and half extents of axis-aligned bounding boxes, indexed by axis, body and frame."""
        centres = _matrix_vector_products(poses, np.c_[self._centres[bodies], np.ones(len(poses))])
        return centres, _matrix_vector_products(np.abs(poses), np.c_[self._halves[bodies], np.zeros(len(poses))])

    def _overlapping(
        self, pairs: np.ndarray, which: np.ndarray, frames: np.ndarray, poses: Array
    ) -> Iterator[Encounter]:
        i, j = pairs[which].T
        meet = boxes_meet(poses, self._centres[i], self._halves[i], self._centres[j], self._halves[j])
        numbers, firsts, counts = np.unique(which[meet], return_index=True, return_counts=True)
        frames, poses = frames[meet], poses[meet]
        for (first, second), low, high in zip(pairs[numbers].tolist(), firsts, firsts + counts, strict=True):
            yield Encounter((first, second), frames[low:high], poses[low:high])


def _matrix_vector_products(matrices: Array, vectors: Array) -> Array:
    """Each body's 4x4 matrices times its vector, all frames at once. The result is by axis, body and frame."""
    bodies, frames = matrices.shape[:2]
    products = matrices.reshape(bodies, 4 * frames, 4) @ vectors[..., None]
    return np.ascontiguousarray(products.reshape(bodies, frames, 4).transpose(2, 0, 1)[:3])


def _steps(centres: Array, poses: Array, halves: Array) -> np.ndarray:
    """Marks the frames in which a box's corners have moved another EXACT_STEP, and the last if they moved at all."""
    turns = _matrix_vector_products(np.abs(np.diff(poses, axis=1)), np.c_[halves, np.zeros(len(poses))])
    travels = np.pad((np.abs(np.diff(centres, axis=2)) + turns).max(axis=0), ((0, 0), (1, 0))).cumsum(axis=1)
    steps = np.diff(np.floor(travels / EXACT_STEP), axis=1, prepend=0) > 0
    steps[:, -1] |= travels[:, -1] > 0
    return steps


def _frames_to_check(pairs: np.ndarray, steps: np.ndarray, leaders: np.ndarray) -> np.ndarray:
    """Marks the frames in which to check each pair. Parts that move as one body are checked only when they join."""
    due, joined = steps[pairs[:, 0]] | steps[pairs[:, 1]], leaders[pairs[:, 0]] == leaders[pairs[:, 1]]
    due[:, 1:] = np.where(joined[:, 1:], ~joined[:, :-1], due[:, 1:])
    return np.asarray(due)
