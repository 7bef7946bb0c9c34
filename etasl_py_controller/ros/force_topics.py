"""Reads raw wrenches from netft_data, and publishes the external wrench on the tool."""

from collections.abc import Callable, Sequence
from typing import Any

import rospy
from geometry_msgs.msg import Wrench, WrenchStamped
from std_msgs.msg import Header

from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller.control.force_sensor import ForceSensor
from etasl_py_controller.ros.channels import CHANNELS
from etasl_py_controller.ros.either_stamped import subscribe_either
from etasl_py_controller.ros.nodes import parameter, serve_trigger

RAW_TOPIC, TARE_SERVICE = "netft_data", "force/tare"


class ForceTopics:
    """Publishes the compensated wrench, passes it to `listeners`, and offers the tare service."""

    def __init__(self, robot: Robot, joints: Sequence[str], link: str, positions: Callable[[], Array]) -> None:
        self._sensor, self._positions = ForceSensor(robot, joints, link), positions
        self._sensor.mass = parameter("force/tool_mass", self._sensor.mass).number()
        self._sensor.centre = parameter("force/tool_centre", self._sensor.centre.tolist()).vector()
        self.listeners: list[Callable[[Array], None]] = []
        self._wrenches = rospy.Publisher("force/wrench", WrenchStamped, queue_size=1, tcp_nodelay=True)
        subscribe_either(RAW_TOPIC, Wrench, WrenchStamped, self._receive)
        serve_trigger(TARE_SERVICE, self._sensor.tare)

    def _receive(self, message: Any, _: str) -> None:
        wrench = self._sensor.compensate(CHANNELS["Wrench"].read(message), self._positions())
        for listener in self.listeners:
            listener(wrench)
        if self._wrenches.get_num_connections():
            self._wrenches.publish(Header(0, rospy.Time.now(), self._sensor.link), CHANNELS["Wrench"].write(wrench))
