"""Reads a force sensor's raw wrenches, guards the robot with them, and publishes the external wrench on the tool."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import rospy
from geometry_msgs.msg import Wrench, WrenchStamped
from std_msgs.msg import Header

from assembly_base.errors import HardwareError
from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller.control.force_sensor import ForceSensor
from etasl_py_controller.control.guards import DataAge, ForceLimit, Guard
from etasl_py_controller.robot_model.limits import MAX_FORCE, MAX_TORQUE
from etasl_py_controller.ros.channels import CHANNELS
from etasl_py_controller.ros.either_stamped import subscribe_either
from etasl_py_controller.ros.nodes import parameter, serve_trigger

RAW_TOPIC, TARE_SERVICE = "netft_data", "force/tare"
MAX_AGE = 0.1  # s


class ForceTopics:
    """Publishes the compensated wrench, passes it to `listeners`, and offers the tare service, all under `name`.

    `limits` are the largest force and torque. They apply to the reading before the tare, so no tare can hide a load.
    A sensor that `is_optional` may stay silent, but not fall silent. `load` is the tool's mass and its centre.
    """

    def __init__(
        self,
        robot: Robot,
        joints: Sequence[str],
        link: str,
        positions: Callable[[], Array],
        period: float,
        limits: tuple[float, float],
        topic: str = RAW_TOPIC,
        name: str = "force",
        is_optional: bool = False,
        load: tuple[float, Array] | None = None,
    ) -> None:
        self._sensor, self._positions = ForceSensor(robot, joints, link), positions
        mass, centre = load or (self._sensor.mass, self._sensor.centre)
        self._sensor.mass = parameter(f"{name}/tool_mass", mass).number()
        self._sensor.centre = parameter(f"{name}/tool_centre", centre.tolist()).vector()
        self.listeners: list[Callable[[Array], None]] = []
        self.limit, self.age = (
            ForceLimit(link, *limits),
            DataAge(rospy.resolve_name(topic), MAX_AGE, period, is_optional),
        )
        self.guards: list[Guard] = [self.limit, self.age]
        self.feels_contact = True
        self._peak = np.zeros(2)
        self._latest = np.zeros(6)
        own = "force/wrench" if name == "force" else f"{name}/external_wrench"
        self._wrenches = rospy.Publisher(own, WrenchStamped, queue_size=1, tcp_nodelay=True)
        subscribe_either(topic, Wrench, WrenchStamped, self._receive)
        serve_trigger(f"{name}/tare", self.tare)

    def tare(self) -> None:
        if complaint := self.age.complaint:
            raise HardwareError(complaint)
        self._sensor.tare()

    def wrench(self) -> Array:
        return self._latest

    def take_peak(self) -> tuple[float, float]:
        """Returns the largest force and torque on the tool since the last call."""
        (force, torque), self._peak = self._peak.tolist(), np.zeros(2)
        return force, torque

    def _receive(self, message: Any, _: str) -> None:
        self._latest = wrench = self._sensor.compensate(CHANNELS["Wrench"].read(message), self._positions())
        self.limit.measure(wrench + self._sensor.offset)
        self.age.refresh()
        self._peak = np.fmax(self._peak, np.sqrt((wrench * wrench).reshape(2, 3).sum(axis=1)))
        for listener in self.listeners:
            listener(wrench)
        if self._wrenches.get_num_connections():
            self._wrenches.publish(Header(0, rospy.Time.now(), self._sensor.link), CHANNELS["Wrench"].write(wrench))


def force_limits_from_parameters() -> tuple[float, float]:
    return parameter("safety/max_force", MAX_FORCE).positive(), parameter("safety/max_torque", MAX_TORQUE).positive()
