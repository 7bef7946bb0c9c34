"""Drives any ros_control robot through its joint_states and a JointGroupVelocityController."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import rospy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array

FLUSH_SECONDS = 0.1


class VelocityTopicHardware:
    """Sends zero when the state is stale and on exit, since the velocity controller keeps its last command for ever."""

    def __init__(
        self, joints: Sequence[str], period: float, state_topic: str, command_topic: str, timeout: float
    ) -> None:
        self.joints, self.period, self._timeout = tuple(joints), period, timeout
        self._positions, self._heard = np.zeros(len(joints)), np.full(len(joints), -math.inf)
        self._closed, self.command_topic = False, rospy.resolve_name(command_topic)
        self._commands = rospy.Publisher(command_topic, Float64MultiArray, queue_size=1, tcp_nodelay=True)
        self._states = rospy.Subscriber(state_topic, JointState, self._receive, queue_size=10, tcp_nodelay=True)
        rospy.on_shutdown(self._close)

    def read(self) -> Array:
        if time.monotonic() - self._heard.min() > self._timeout:
            self.write(np.zeros(len(self.joints)))
            joint = self.joints[int(self._heard.argmin())]
            raise HardwareError(f"{self._states.resolved_name} has not given {joint!r} for {self._timeout:g} s")
        return self._positions

    def write(self, velocities: Array) -> None:
        if not self._closed:
            self._commands.publish(Float64MultiArray(data=velocities.tolist()))

    def _receive(self, message: Any) -> None:
        positions = self._positions.copy()
        named = {
            name: value for name, value in zip(message.name, message.position, strict=False) if math.isfinite(value)
        }
        given = [index for index, joint in enumerate(self.joints) if joint in named]
        positions[given] = [named[self.joints[index]] for index in given]
        self._positions = positions
        self._heard[given] = time.monotonic()

    def _close(self) -> None:
        """Stops the robot before rospy closes the topics. Zero is sent twice, in case the loop was just sending."""
        self._closed = True
        for _ in range(2):
            self._commands.publish(Float64MultiArray(data=[0.0] * len(self.joints)))
            time.sleep(FLUSH_SECONDS)
