"""Removes the offset and the tool's weight from the readings of a wrist force sensor."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from assembly_base.errors import HardwareError
from assembly_base.robot import Robot
from assembly_base.transforms import GRAVITY, Array, apply, invert, pose
from etasl_py_controller.robot_model.kinematics import PoseFunction

TARE_SAMPLES = 12


class ForceSensor:
    """Gives the external wrench on the tool, in the frame of `link`.

    The tool's `mass`, and its `centre` of mass in that frame, default to those of the URDF's links below the sensor.
    """

    def __init__(self, robot: Robot, joints: Sequence[str], link: str) -> None:
        self.link = link
        tool = [robot.links[name] for name in robot.links if link in (joint.parent for joint in robot.chain(name))]
        self._poses = PoseFunction(robot, joints, [(link, pose())])
        placed = PoseFunction(robot, joints, [(link, pose()), *((part.name, part.link_from_inertia) for part in tool)])
        sensor, *centres = placed(np.zeros(len(joints)))
        self.mass = sum(part.mass for part in tool)
        moments = (part.mass * apply(invert(sensor), at[:3, 3]) for part, at in zip(tool, centres, strict=True))
        self.centre = sum(moments, np.zeros(3)) / (self.mass or 1)
        self._offset = np.zeros(6)
        self._recent: deque[Array] = deque(maxlen=TARE_SAMPLES)

    @property
    def offset(self) -> Array:
        """What the last tare took off."""
        return self._offset

    def compensate(self, raw: Array, positions: Array) -> Array:
        fx, fy, fz = (-self.mass * GRAVITY * self._poses(positions)[0, 2, :3]).tolist()
        x, y, z = self.centre.tolist()
        self._recent.append(net := raw - (fx, fy, fz, y * fz - z * fy, z * fx - x * fz, x * fy - y * fx))
        return net - self._offset

    def tare(self) -> None:
        """Zeroes the sensor. Call it while the tool touches nothing."""
        recent = np.array(self._recent.copy())
        if not len(recent) or not np.isfinite(recent).all():
            raise HardwareError("the force sensor has sent nothing usable. Check netft_data")
        self._offset = recent.mean(axis=0)
