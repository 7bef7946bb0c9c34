"""What the control loop needs of a robot."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from etasl_py_controller.transforms import Array

DEFAULT_PERIOD = 0.004  # s


class Hardware(Protocol):
    @property
    def joints(self) -> Sequence[str]:
        """The order of every array below."""

    @property
    def period(self) -> float:
        """Seconds per cycle."""

    def read(self) -> Array:
        """The measured joint positions. Raises `HardwareError` when there are none to trust."""

    def write(self, velocities: Array) -> None:
        """Move at these joint velocities for one cycle."""


class IdealRobot:
    """Joints that do exactly as they are told."""

    def __init__(self, joints: Sequence[str], positions: Array | None = None, period: float = DEFAULT_PERIOD) -> None:
        self.joints, self.period = tuple(joints), period
        self._positions = np.zeros(len(joints)) if positions is None else np.array(positions, float)

    def read(self) -> Array:
        return self._positions

    def write(self, velocities: Array) -> None:
        self._positions = self._positions + self.period * velocities
