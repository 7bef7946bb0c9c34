"""Publishes joint_states, and the tf frames that follow from them."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import rospy
from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from assembly_base.robot import Robot
from assembly_base.transforms import Array, quaternion_of
from etasl_py_controller.control.manager import ControllerManager
from etasl_py_controller.ros.nodes import parameter
from etasl_py_controller.ros.plugin import Plugin

DEFAULT_RATE = 50.0  # Hz


def transform_message(stamp: Any, parent: str, child: str, parent_from_child: Array) -> Any:
    turn = Quaternion(*quaternion_of(parent_from_child[:3, :3]))
    return TransformStamped(Header(0, stamp, parent), child, Transform(Vector3(*parent_from_child[:3, 3]), turn))


class JointStatePlugin(Plugin):
    """Publishes joint states. `other_joints` gives those that the control loop does not measure, such as fingers."""

    def __init__(
        self,
        name: str,
        manager: ControllerManager,
        robot: Robot,
        other_joints: Callable[[], Mapping[str, float]] = dict,
    ) -> None:
        super().__init__(name)
        self._manager, self._robot, self._other_joints = manager, robot, other_joints
        self._interval, self._due = 1 / parameter(f"{name}/publish_rate", DEFAULT_RATE).positive(), 0.0
        chosen = parameter(f"{name}/joints", []).sequence()
        self._chosen = {joint.choice("joint", robot.joints) for joint in chosen}
        self._extra = {}
        for joint in parameter(f"{name}/extra_joints", []).sequence("joint"):
            keys = joint.mapping(("name",), ("position", "velocity", "effort"))
            self._extra[keys["name"].text()] = [
                keys[k].number() if k in keys else 0.0 for k in ("position", "velocity")
            ]
        self._states = self.advertise("joint_states", JointState, 10)
        self._frames = None
        if parameter(f"{name}/publish_tf", False).flag():
            self._frames = self.advertise("/tf", TFMessage, 10)

    def publish(self) -> None:
        now = time.monotonic()
        if not self.running or now < self._due or not self._manager.cycles:
            return
        faulted, others = self._manager.hardware_fault is not None, self._other_joints()
        if faulted and not set(self._manager.hardware.joints) <= set(others):
            return
        self._due = max(self._due + self._interval, now)
        cycle, stamp = self._manager.cycles[-1], rospy.Time.now()
        measured = zip(
            self._manager.hardware.joints,
            cycle.positions.tolist(),
            (cycle.velocities * (not faulted)).tolist(),
            strict=True,
        )
        states = {name: [position, velocity] for name, position, velocity in measured}
        states |= {name: [position, states.get(name, [0.0, 0.0])[1]] for name, position in others.items()}
        listed = {
            name: state for name, state in states.items() if name in self._chosen or not self._chosen
        } | self._extra
        positions, velocities = zip(*listed.values(), strict=True) if listed else ((), ())
        self._states.publish(JointState(Header(stamp=stamp), list(listed), positions, velocities, [0.0] * len(listed)))
        if self._frames is not None and self._frames.get_num_connections():
            self._frames.publish(TFMessage(self._transforms(stamp, self._extra | states)))

    def _transforms(self, stamp: Any, states: Mapping[str, list[float]]) -> list[Any]:
        transforms = []
        for name, joint in self._robot.joints.items():
            driver = self._robot.driver(name)
            position = driver.multiplier * states.get(driver.joint, [0.0])[0] + driver.offset
            transforms.append(transform_message(stamp, joint.parent, joint.child, joint.parent_from_child(position)))
        return transforms
