"""A simulated force sensor, with the bias and the noise of a real one."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from assembly_base.transforms import Array
from assembly_sim.physics import Physics
from cad_assembly_planner.model.cell import Cell
from etasl_py_controller.control.force_sensor import ForceSensor

# In N and Nm. The noise is twice the resolution of an ATI Gamma.
SENSOR_OFFSET = np.array([2.1, -1.3, 4.2, 0.05, -0.08, 0.02])
SENSOR_NOISE = np.array([0.025, 0.025, 0.05, 0.0015, 0.0015, 0.0015])


class SimulatedForceSensor:
    """Its readings come `delay` cycles late. `joints` gives what the arms' encoders read."""

    def __init__(
        self, cell: Cell, link: str, physics: Physics, joints: Callable[[], Array], feels_contact: bool, delay: int
    ) -> None:
        self.link = link
        self.feels_contact = feels_contact
        self.listeners: list[Callable[[Array], None]] = []
        self._physics = physics
        self._joints = joints
        self._compensation = ForceSensor(cell.robot, cell.arm_joints, link)
        self._random = np.random.default_rng(cell.arm_joints.index(_arm_joint(cell, link)))
        self._raw: deque[Array] = deque(maxlen=delay + 1)
        self._wrench: Array | None = None
        self._peak = (0.0, 0.0)

    def measure(self) -> None:
        self._raw.append(self._physics.wrench(self.link) + SENSOR_OFFSET + SENSOR_NOISE * self._random.normal(size=6))
        self._wrench = None
        for listener in self.listeners:
            listener(self.wrench())

    def raw_wrench(self) -> Array:
        """What the sensor's own driver would publish."""
        return self._raw[0]

    def wrench(self) -> Array:
        if self._wrench is None:
            self._wrench = self._compensation.compensate(self.raw_wrench(), self._joints())
            values = self._wrench.tolist()
            self._peak = (max(self._peak[0], math.hypot(*values[:3])), max(self._peak[1], math.hypot(*values[3:])))
        return self._wrench

    def take_peak(self) -> tuple[float, float]:
        peak, self._peak = self._peak, (0.0, 0.0)
        return peak


def _arm_joint(cell: Cell, link: str) -> str:
    return next(arm.joints[0] for arm in cell.arms.values() if arm.force_sensor == link)
