"""Joint positions over time."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A cubic spline through timed knots. It stands still before the first knot and after the last."""

    times: Array
    positions: Array
    velocities: Array

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def sample(self, time: float) -> tuple[Array, Array]:
        """Position and velocity."""
        after = int(self.times.searchsorted(time, "right"))
        if after in (0, len(self.times)):
            return self.positions[-1 if after else 0], np.zeros(self.positions.shape[1])
        span = self.times[after] - self.times[after - 1]
        s = (time - self.times[after - 1]) / span
        start, end = self.positions[after - 1], self.positions[after]
        weights = np.array(
            [
                [s * s * (3 - 2 * s), span * s * (s - 1) ** 2, span * s * s * (s - 1)],
                [6 * s * (1 - s) / span, (3 * s - 1) * (s - 1), s * (3 * s - 2)],
            ]
        )
        shift, velocity = weights @ (end - start, self.velocities[after - 1], self.velocities[after])
        return start + shift, velocity


class Pieces:
    """Samples a trajectory's positions in plain Python, which for a few joints is several times faster than NumPy."""

    def __init__(self, trajectory: Trajectory) -> None:
        self._trajectory, self.end = trajectory, trajectory.duration
        self._times: list[float] = trajectory.times.tolist()
        self._after = -1
        self._cubics: list[tuple[float, float, float, float]] = []

    def position(self, time: float) -> list[float]:
        after = bisect_right(self._times, time)
        if after != self._after:
            self._after, self._cubics = after, self._piece(after)
        t = time - self._times[after - 1]
        return [a + t * (b + t * (c + t * d)) for a, b, c, d in self._cubics]

    def derivatives(self, time: float) -> list[tuple[float, float]]:
        """Returns each joint's velocity and acceleration."""
        self.position(time)
        t = time - self._times[self._after - 1]
        return [(b + t * (2 * c + 3 * t * d), 2 * c + 6 * t * d) for _, b, c, d in self._cubics]

    def _piece(self, after: int) -> list[tuple[float, float, float, float]]:
        """Returns each joint's cubic coefficients, as a polynomial in the time since the previous knot."""
        positions, velocities = self._trajectory.positions, self._trajectory.velocities
        if after in (0, len(self._times)):
            return [(position, 0.0, 0.0, 0.0) for position in positions[-1 if after else 0].tolist()]
        span, knots = self._times[after] - self._times[after - 1], slice(after - 1, after + 1)
        return [
            (p, v, (3 * (q - p) / span - 2 * v - w) / span, (v + w - 2 * (q - p) / span) / span**2)
            for p, q, v, w in zip(*positions[knots].tolist(), *velocities[knots].tolist(), strict=True)
        ]
