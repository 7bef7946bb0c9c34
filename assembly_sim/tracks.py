"""Looks up recorded part poses, for many parts and frames at once."""

import numpy as np

from assembly_base.transforms import Array

ROW = 19  # frame, part, the 16 numbers of its pose, and its leader

Numbers = np.ndarray | int


class Tracks:
    """A recording's pose rows, indexed by part and frame. Arrays of parts and frames broadcast against each other.

    Between two of its rows, a part keeps its pose relative to its leader. A part that is its own leader stays still.
    """

    def __init__(self, rows: Array, frames: int) -> None:
        keys = rows[:, 1].astype(int) * frames + rows[:, 0].astype(int)
        order = np.argsort(keys, kind="stable")
        self._count, self._keys, self._leaders = frames, keys[order], rows[order, -1].astype(int)
        self._poses = rows[order, 2:-1].reshape(-1, 4, 4)
        owners, self._frames = np.divmod(self._keys, frames)
        self.parts = np.unique(owners)
        led = np.flatnonzero(self._leaders != owners)
        # Store the pose of a part that follows a leader in that leader's frame.
        self._poses[led] = np.linalg.solve(
            self._poses[self._row(self._leaders[led], self._frames[led])], self._poses[led]
        )

    def poses(self, parts: Numbers, frames: Numbers) -> Array:
        rows = self._row(parts, frames)
        poses, leaders = self._poses[rows], self._leaders[rows]
        if (led := leaders != parts).any():
            poses[led] = self._poses[self._row(leaders, frames)[led]] @ poses[led]
        return poses

    def leaders(self, parts: Numbers, frames: Numbers) -> np.ndarray:
        return self._leaders[self._row(parts, frames)]

    def moving(self, first: int, last: int) -> np.ndarray:
        """The parts whose poses may change between two frames."""
        has_rows = self._row(self.parts, first) != self._row(self.parts, last)
        return np.flatnonzero(has_rows | has_rows[self.leaders(self.parts, first)])

    def moves(self, part: int) -> np.ndarray:
        """The frames in which a part's pose may change, from the first on."""
        own = slice(self._row(part, 0), self._row(part, self._count - 1) + 1)
        starts, leaders = self._frames[own], self._leaders[own]
        ends, led = np.r_[starts[1:], self._count] - 1, leaders != part
        spans = zip(self._row(leaders[led], starts[led]) + 1, self._row(leaders[led], ends[led]) + 1, strict=True)
        return np.sort(np.concatenate([starts, *(self._frames[low:high] for low, high in spans)]))

    def _row(self, parts: Numbers, frames: Numbers) -> np.ndarray:
        return np.asarray(self._keys.searchsorted(np.asarray(parts) * self._count + frames, "right") - 1)
