"""Joint positions over time."""

from dataclasses import dataclass

import numpy as np

from etasl_py_controller.transforms import Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Cubic pieces through the knots. Before the first knot and after the last, it stands still."""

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
