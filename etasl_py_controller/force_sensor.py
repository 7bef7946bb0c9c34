"""A wrist force sensor, with its offset and the tool's own weight taken off."""

from collections import deque

import numpy as np

from etasl_py_controller.errors import HardwareError
from etasl_py_controller.transforms import GRAVITY, Array

TARE_SAMPLES = 25


class ForceSensor:
    """Wrenches are what the surroundings do to the tool, in the sensor's frame. `centre` is that of the tool's mass."""

    def __init__(self, mass: float, centre: Array) -> None:
        self._mass, self._centre = mass, centre
        self._offset = np.zeros(6)
        self._recent: deque[Array] = deque(maxlen=TARE_SAMPLES)

    def compensate(self, raw: Array, world_from_sensor: Array) -> Array:
        weight = -self._mass * GRAVITY * world_from_sensor[2, :3]
        (x, y, z), (fx, fy, fz) = self._centre.tolist(), weight.tolist()
        self._recent.append(raw - (fx, fy, fz, y * fz - z * fy, z * fx - x * fz, x * fy - y * fx))
        return self._recent[-1] - self._offset

    def tare(self) -> None:
        """Call it while the tool touches nothing."""
        recent = np.array(self._recent.copy())
        if not len(recent) or not np.isfinite(recent).all():
            raise HardwareError("the force sensor has sent nothing usable. Check netft_data")
        self._offset = recent.mean(axis=0)
