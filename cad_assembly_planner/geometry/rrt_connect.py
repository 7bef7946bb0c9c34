"""Plans paths with RRT-Connect (Kuffner and LaValle, 2000), and shortens them. A seed fixes the result."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from assembly_base.transforms import Array

MAX_SAMPLES = 1500
MAX_EDGE = 0.5  # m of the farthest point's travel
SHORTCUTS = 40
COARSE = 12  # one in this many positions of a long edge is checked before the others
SAMPLING_SPREAD = (0.5, math.pi)  # rad around the start and goal; the sampled region grows from first to second


class _Tree:
    def __init__(self, root: Array) -> None:
        self._rows, self.parents = np.tile(root, (64, 1)).astype(float), [-1]

    @property
    def nodes(self) -> Array:
        return self._rows[: len(self.parents)]

    def add(self, node: Array, parent: int) -> None:
        if len(self.parents) == len(self._rows):
            self._rows = np.vstack([self._rows, self._rows])
        self._rows[len(self.parents)] = node
        self.parents.append(parent)

    def branch(self) -> list[Array]:
        """Returns the nodes from the newest one back to the root."""
        indices = [len(self.parents) - 1]
        while indices[-1]:
            indices.append(self.parents[indices[-1]])
        return list(self.nodes[indices])


class RrtConnect:
    """Grows a tree from the start and one from the goal, in turns, until they connect.

    The metric is `levers` @ |dq|, which bounds how far any point moves. Edges are checked at most `resolution` apart.
    `are_free` checks many positions at once, where that is faster than one by one.
    """

    def __init__(
        self,
        is_free: Callable[[Array], bool],
        lower: Array,
        upper: Array,
        levers: Array,
        resolution: float,
        seed: int,
        max_edge: float = MAX_EDGE,
        max_samples: int = MAX_SAMPLES,
        are_free: Callable[[Array], bool] | None = None,
    ) -> None:
        self._are_free = are_free or (lambda positions: all(map(is_free, positions)))
        self._max_edge, self._max_samples = max_edge, max_samples
        self._is_free, self._lower, self._upper = is_free, lower, upper
        self._levers, self._resolution = levers, resolution
        self._random = np.random.default_rng(seed)

    def path(self, start: Array, goal: Array) -> list[Array] | None:
        if not (self._is_free(start) and self._is_free(goal)):
            return None
        if self.edge_is_free(start, goal):
            return [start, goal]
        trees = _Tree(start), _Tree(goal)
        for turn in range(self._max_samples):
            grown, other = trees[turn % 2], trees[1 - turn % 2]
            spread = np.interp(turn, (0, MAX_SAMPLES / 5), SAMPLING_SPREAD)
            low = np.maximum(np.minimum(start, goal) - spread, self._lower)
            high = np.minimum(np.maximum(start, goal) + spread, self._upper)
            if self._extend(grown, self._random.uniform(np.minimum(low, high), high)):
                while self._extend(other, grown.nodes[-1]):
                    if np.array_equal(other.nodes[-1], grown.nodes[-1]):
                        return self._shortened([*trees[0].branch()[::-1], *trees[1].branch()[1:]])
        return None

    def edge_is_free(self, start: Array, end: Array, with_ends: bool = False) -> bool:
        count = max(math.ceil(self._length(start, end) / self._resolution), 1)
        # Coarse to fine, so that a collision shows early.
        indices = np.arange(count + 1) if with_ends else np.arange(1, count)
        indices = indices[np.argsort(-(indices & -indices), kind="stable")]
        positions = start + (end - start) * indices[:, None] / count
        coarse = len(indices) // COARSE if len(indices) > 4 * COARSE else 0
        return self._are_free(positions[:coarse]) and self._are_free(positions[coarse:])

    def _length(self, start: Array, end: Array) -> float:
        return float(np.abs(end - start) @ self._levers)

    def _extend(self, tree: _Tree, target: Array) -> bool:
        nodes = tree.nodes
        nearest = int((np.abs(nodes - target) @ self._levers).argmin())
        length = self._length(nodes[nearest], target)
        share = self._max_edge / max(length, 1e-12)
        node = target if share >= 1 else nodes[nearest] + (target - nodes[nearest]) * share
        if not self.edge_is_free(nodes[nearest], node, with_ends=True):
            return False
        tree.add(node, nearest)
        return True

    def _shortened(self, path: list[Array]) -> list[Array]:
        for _ in range(SHORTCUTS):
            first, last = sorted(self._random.uniform(0, len(path) - 1, 2))
            i, j = int(first), int(last)
            a, b = (path[k] + (path[k + 1] - path[k]) * (s - k) for k, s in ((i, first), (j, last)))
            around = sum(self._length(*ends) for ends in pairwise([a, *path[i + 1 : j + 1], b]))
            if self._length(a, b) < 0.95 * around and self.edge_is_free(a, b, with_ends=True):
                path = [*path[: i + 1], a, b, *path[j + 1 :]]
        kept, index = [path[0]], 0
        while index < len(path) - 1:
            ahead = range(len(path) - 1, index + 1, -1)
            index = next((j for j in ahead if self.edge_is_free(path[index], path[j])), index + 1)
            kept.append(path[index])
        return kept
