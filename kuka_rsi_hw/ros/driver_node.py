"""The controller manager on a KUKA robot. It reads the parameters of kuka_experimental and of kroshu."""

import math
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import Any

import numpy as np
import rospy
from std_msgs.msg import Float64, String

from assembly_base.errors import HardwareError, InputError
from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller.robot_model.limits import JointLimits
from etasl_py_controller.ros.force_topics import ForceTopics, force_limits_from_parameters
from etasl_py_controller.ros.joint_state_plugin import JointStatePlugin
from etasl_py_controller.ros.manager_node import JOINT_STATE, ManagerNode, status_message
from etasl_py_controller.ros.nodes import (
    limits_from_parameters,
    optional_parameter,
    optional_text,
    parameter,
    robot_from_parameters,
    run_node,
    serve_trigger,
)
from kuka_rsi_hw.hardware import JOINTS, RsiHardware, axis_limits, cautious_limits, listening_socket
from kuka_rsi_hw.loop import PRIORITY, take_real_time_priority
from kuka_rsi_hw.protocol import is_tag
from kuka_rsi_hw.settings import DEFAULT_ADDRESS, DEFAULT_PORT, Settings

AT_REST = 1e-6  # rad/s


class RsiNode:
    """With a cell's `force_limits`, the sensor must be there. Without, it counts from its first reading."""

    def __init__(
        self,
        robot: Robot,
        limits: Mapping[str, JointLimits],
        joints: list[str],
        sensor: str | None,
        force_limits: tuple[float, float] | None = None,
        load: tuple[float, Array] | None = None,
    ) -> None:
        self.settings = _settings(limits, joints)
        self.hardware = RsiHardware(self.settings, listening_socket(*listen_address()), joints)
        tags = [tag.text() for tag in parameter("rsi/outputs", []).sequence()]
        if not all(map(is_tag, tags)):
            raise InputError(
                "rsi/outputs: list the TAGs of the Ethernet file's digital outputs, such as Gripper.Close."
            )
        self.hardware.set_outputs(dict.fromkeys(tags, False))
        self.node = ManagerNode(self.hardware, robot, limits)
        self.fingers: Callable[[], dict[str, float]] = dict
        self.node.types[JOINT_STATE] = partial(JointStatePlugin, other_joints=self._measured)
        self.node.publishers.append(self._publish)
        self.node.statuses.append(self._status)
        self.force: ForceTopics | None = None
        if sensor:
            settings = self.hardware.period, force_limits or force_limits_from_parameters()
            self.force = ForceTopics(
                robot,
                joints,
                sensor,
                lambda: self.hardware.measured,
                *settings,
                is_optional=not force_limits,
                load=load,
            )
            self.node.manager.guards += self.force.guards
        self._packets = rospy.Publisher("rsi_xml_doc", String, queue_size=10)
        self._state, self._last_state = rospy.Publisher("rsi/state", String, queue_size=10, latch=True), ""
        self._passed_on = 1.0
        self._override(parameter("rsi/speed_override", 1.0).number())
        rospy.Subscriber("rsi/speed_override", Float64, self._receive_override, queue_size=1)
        serve_trigger("rsi/stop", self.hardware.stop)
        serve_trigger("rsi/reset", self._reset)

    def spin(self) -> None:
        if not self.hardware.is_real_time:
            rospy.logwarn("The RSI loop has no real-time priority. Allow it with 'rtprio %d' in limits.conf.", PRIORITY)
        with closing(self.hardware):
            self.node.spin(lambda: take_real_time_priority(PRIORITY - 10))

    def _measured(self) -> dict[str, float]:
        report = self.hardware.report
        fresh = dict(zip(self.hardware.joints, self.hardware.measured.tolist(), strict=True))
        return self.fingers() | (fresh if report is not None and report.datagram else {})

    def _override(self, share: float) -> None:
        if not 0 <= share <= 1:
            raise InputError(f"rsi/speed_override: {share:g} is no share of the speed limits. Give 0 to 1.")
        self.node.set_speed_override(share)
        self._pass_on_override()

    def _pass_on_override(self) -> None:
        """The controllers slow down along their paths. So the RSI process gets a lower override only at rest."""
        share, cycles = self.node.speed_override, self.node.manager.cycles
        is_at_rest = not cycles or np.abs(cycles[-1].velocities).max() < AT_REST
        if share > self._passed_on or (share < self._passed_on and is_at_rest):
            self._passed_on = share
            with suppress(HardwareError):  # the control loop reports that
                self.hardware.set_speed_override(share)

    def _receive_override(self, message: Any) -> None:
        try:
            self._override(message.data)
        except InputError as error:
            rospy.logerr("%s", error)

    def _reset(self) -> None:
        self.hardware.reset()
        for plugin in self.node.plugins().values():
            plugin.reset()

    def _publish(self) -> None:
        self._pass_on_override()
        while self.hardware.datagrams:
            datagram = self.hardware.datagrams.popleft()
            if self._packets.get_num_connections():
                self._packets.publish(datagram.decode(errors="replace"))
        report = self.hardware.report
        if report and report.fault:
            state = f"fault: {report.fault}"
        else:
            state = "ready" if report and report.setpoint else "waiting"
        if state != self._last_state:
            self._last_state = state
            self._state.publish(state)
            (rospy.logerr if state.startswith("fault") else rospy.loginfo)(
                "RSI on %s:%d: %s", *self.hardware.address, state
            )

    def _status(self) -> Any:
        report = self.hardware.report
        values = {"cycle (ms)": report.cycle * 1000, **report.counts} if report else {}
        fault = None if self._last_state == "ready" else self._last_state
        return status_message("RSI", fault, {**values, "real-time priority": self.hardware.is_real_time})


def listen_address() -> tuple[str, int]:
    address = optional_text("rsi/listen_address") or optional_text("client_ip") or DEFAULT_ADDRESS
    port = parameter("rsi/listen_port", rospy.get_param("client_port", DEFAULT_PORT))
    if port.number() not in range(1, 2**16):
        raise port.error("give a port from 1 to 65535.")
    return address, int(port.number())


def _settings(limits: Mapping[str, JointLimits], joints: list[str]) -> Settings:
    sen_type = optional_text("rsi/sen_type")
    has_stop, limit = optional_parameter("rsi/has_stop"), optional_parameter("rsi/correction_limit")
    if sen_type is not None and not sen_type.replace("_", "").isalnum():
        raise InputError("rsi/sen_type: give the Ethernet file's SENTYPE, in letters and digits.")
    return Settings(
        axis_limits(limits, joints),
        sen_type,
        has_stop.flag() if has_stop else None,
        limit.positive() if limit else None,
        optional_text("rsi/robot_address"),
        math.ceil(parameter("rsi/timeout_cycles", Settings.timeout_cycles).positive()),
        parameter("rsi/following_error", Settings.following_error).positive(),
    )


def _run() -> None:
    robot = robot_from_parameters()
    named = parameter("controller_joint_names", list(JOINTS)).sequence()
    joints = [name.choice("joint", robot.driven_joints) for name in named]
    sensor = parameter("force/link", "ft_sensor")
    link = sensor.choice("link", robot.links) if rospy.has_param("force/link") or sensor.text() in robot.links else None
    RsiNode(robot, limits_from_parameters(robot, cautious_limits(robot, joints)), joints, link).spin()


def main() -> None:
    run_node("kuka_rsi", _run)
