"""Plays robots, grippers and force sensors from outside. They speak their real interfaces, with no code of ours."""

import re
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import actionlib
import numpy as np
import rospy
from cad_assembly.msg import Robotiq2FGripper_robot_input, Robotiq2FGripper_robot_output
from control_msgs.msg import GripperCommandAction, GripperCommandResult
from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray


def every(period: float, work: Callable[[], object]) -> None:
    def loop() -> None:
        due = time.monotonic()
        while not rospy.is_shutdown():
            work()
            due = max(due + period, time.monotonic() - 0.1)
            time.sleep(max(due - time.monotonic(), 0.0))

    threading.Thread(target=loop, daemon=True).start()


class Fingers:
    """They meet parts of these `widths`, one after the other. `grips` has the arm's joints at each grip and release."""

    def __init__(self, widths: Iterable[float], joints: Callable[[], np.ndarray]) -> None:
        self._widths, self.joints = deque(widths), joints
        self.held: float | None = None
        self.grips: list[list[float]] = []

    def move(self, width: float) -> float:
        if (self.held is None) == (width <= 0):
            self.held = self._widths.popleft() if width <= 0 else None
            self.grips.append(self.joints().tolist())
        return width if self.held is None else self.held


class VelocityArm:
    """An arm under ros_control at 125 Hz. It obeys 16 ms late, and keeps its last command for ever."""

    def __init__(self, prefix: str, names: list[str], start: np.ndarray) -> None:
        self.positions, self.command, self.is_stopped = np.array(start), np.zeros(len(names)), False
        self._names, self._delayed = names[::-1], deque([self.command] * 2)
        self._noise = np.random.default_rng(0)
        rospy.set_param(f"{prefix}joint_group_vel_controller/joints", self._names)
        rospy.Subscriber(f"{prefix}joint_group_vel_controller/command", Float64MultiArray, self._obey, tcp_nodelay=True)
        self._states = rospy.Publisher(f"{prefix}joint_states", JointState, queue_size=1)
        every(0.008, self._tick)

    def _obey(self, message: Any) -> None:
        self.command = np.array(message.data[::-1])

    def _tick(self) -> None:
        self._delayed.append(self.command)
        self.positions = self.positions + 0.008 * self._delayed.popleft() * (not self.is_stopped)
        measured = self.positions + self._noise.uniform(-2e-5, 2e-5, len(self.positions))
        self._states.publish(name=self._names, position=measured[::-1].tolist())


class RsiArm:
    """A KUKA with kroshu's files, whose output GPIO.01 closes the `fingers`, and whose input GPIO.02 shows a part."""

    def __init__(self, port: int, start: np.ndarray) -> None:
        self.positions, self._start, self._ipoc, self._late = np.array(start), np.array(start), 0, 0
        self.fingers: Fingers | None = None
        self._link = socket.socket(type=socket.SOCK_DGRAM)
        self._link.connect(("127.0.0.1", port))
        self._link.settimeout(1.0)

    def start(self) -> None:
        every(0.004, self._tick)

    def _tick(self) -> None:
        self._ipoc += 4
        axes = " ".join(f'A{n}="{angle:.4f}"' for n, angle in enumerate(np.degrees(self.positions), 1))
        signals = f'<GPIO 01="0" 02="{int(self.fingers.held is not None)}"/>' if self.fingers else ""
        packet = f'<Rob Type="KUKA"><AIPos {axes}/><Delay D="{self._late}"/>{signals}<IPOC>{self._ipoc}</IPOC></Rob>'
        try:
            self._link.send(packet.encode())
            reply = self._link.recv(4096).decode()
        except OSError:
            self._late += 1
            return
        self._late, self.positions = 0, self._start + np.radians([float(a) for a in re.findall(r'A\d="(.*?)"', reply)])
        if self.fingers and (output := re.search(r'<GPIO 01="([01])"', reply)):
            self.fingers.move(1 - int(output[1]))


class Robotiq:
    """It starts as after a loss of power: it shows rACT set, and activates only once that has been cleared."""

    def __init__(self, prefix: str, fingers: Fingers, stroke: float) -> None:
        self.is_silent, self._fingers, self._stroke = False, fingers, stroke
        self._status = Robotiq2FGripper_robot_input(gACT=1, gFLT=7)
        self.activated_at: np.ndarray | None = None  # the arm's joints then
        self._states = rospy.Publisher(f"{prefix}Robotiq2FGripperRobotInput", type(self._status), queue_size=1)
        rospy.Subscriber(f"{prefix}Robotiq2FGripperRobotOutput", Robotiq2FGripper_robot_output, self._obey)
        every(0.05, lambda: self.is_silent or self._states.publish(self._status))

    def _obey(self, command: Any) -> None:
        if not command.rACT:
            self._status = Robotiq2FGripper_robot_input()
        elif self._status.gSTA == 3 or not self._status.gACT:
            self.activated_at = self.activated_at if self._status.gACT else self._fingers.joints()
            width = self._fingers.move(float(np.interp(command.rPR, (3, 230), (self._stroke, 0))))
            counts, state = round(230 - 227 * width / self._stroke), 3 if self._fingers.held is None else 2
            self._status = Robotiq2FGripper_robot_input(1, command.rGTO, 3, state, 0, command.rPR, counts, 0)


class GripperAction:
    def __init__(self, name: str, fingers: Fingers) -> None:
        self._fingers = fingers
        self._server = actionlib.SimpleActionServer(name, GripperCommandAction, self._obey, auto_start=False)
        self._server.start()

    def _obey(self, goal: Any) -> None:
        width, stalled = self._fingers.move(goal.command.position), self._fingers.held is not None
        result = GripperCommandResult(width, 0, stalled, not stalled)
        (self._server.set_aborted if stalled else self._server.set_succeeded)(result)


class Sensor:
    def __init__(self, topic: str, force: Callable[[], float]) -> None:
        self.force, self.is_silent = force, False
        self._wrenches = rospy.Publisher(topic, WrenchStamped, queue_size=1)
        every(0.008, self._tick)

    def _tick(self) -> None:
        message = WrenchStamped()
        message.wrench.force.z = self.force()
        if not self.is_silent:
            self._wrenches.publish(message)
