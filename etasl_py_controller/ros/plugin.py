"""Defines the base class of the controllers that the manager node loads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import rospy

from assembly_base.errors import InputError, unknown_name
from assembly_base.transforms import Array
from etasl_py_controller.control.manager import ControllerManager
from etasl_py_controller.ros.nodes import parameter


class Plugin:
    """A `Managed` controller that claims nothing and does nothing. `endpoints` are closed when it is unloaded."""

    def __init__(self, name: str) -> None:
        self.name, self.running = name, False
        self.joints: Sequence[str] = ()
        self.endpoints: list[Any] = []

    @property
    def fault(self) -> str | None:
        return None

    def start(self, velocities: Array) -> None:
        self.running = True

    def step(self, positions: Array) -> Array:
        return np.zeros(len(positions))

    def halt(self, reason: str) -> None:
        """See `Managed`."""

    def stop(self) -> None:
        self.running = False

    def set_speed_override(self, share: float) -> None:
        """Scales the joints' speed limits. Any thread may call it."""

    def reset(self) -> None:
        """Clear a fault, from any thread."""

    def publish(self) -> None:
        """Called after each cycle, outside the control loop."""

    def close(self) -> None:
        for endpoint in self.endpoints:
            endpoint.shutdown() if isinstance(endpoint, rospy.Service) else endpoint.unregister()

    def advertise(self, topic: str, message: Any, queue_size: int = 100) -> Any:
        self.endpoints.append(rospy.Publisher(topic, message, queue_size=queue_size, tcp_nodelay=True))
        return self.endpoints[-1]


def claimed_joints(name: str, manager: ControllerManager) -> list[str]:
    joints = [joint.text() for joint in parameter(f"{name}/joints").sequence()]
    for joint in joints:
        if joint not in manager.hardware.joints:
            raise InputError(f"{name}/joints: {unknown_name('joint of the robot', joint, manager.hardware.joints)}")
    return joints
