"""A Robotiq 2F gripper, through the topics of robotiq_2f_gripper_control."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import rospy

from assembly_base.errors import HardwareError
from etasl_py_controller.ros.wire import robotiq_msg

COMMAND_TOPIC, STATUS_TOPIC = "Robotiq2FGripperRobotOutput", "Robotiq2FGripperRobotInput"
Command, Status = robotiq_msg.Robotiq2FGripper_robot_output, robotiq_msg.Robotiq2FGripper_robot_input
OPEN, CLOSED = 3, 230  # what a 2F-85 reads at its ends
SPEED, FORCE = 255, 150
READY = 3
MOVING, HOLDING, ARRIVED = 0, 2, 3
TIMEOUT, REPEAT, POLL = 10.0, 0.2, 0.004  # s


def counts_of(width: float, stroke: float) -> int:
    return round(float(np.interp(width, (0, stroke), (CLOSED, OPEN))))


def width_of(counts: int, stroke: float) -> float:
    return float(np.interp(counts, (OPEN, CLOSED), (stroke, 0)))


class RobotiqGripper:
    def __init__(self, stroke: float) -> None:
        self._stroke = stroke
        self.status: Any = None
        self._commands = rospy.Publisher(COMMAND_TOPIC, Command, queue_size=1, tcp_nodelay=True)
        rospy.Subscriber(
            STATUS_TOPIC, Status, lambda status: setattr(self, "status", status), queue_size=1, tcp_nodelay=True
        )

    @property
    def width(self) -> float:
        return self._stroke if self.status is None else width_of(self.status.gPO, self._stroke)

    @property
    def is_holding(self) -> bool:
        return self.status is not None and self.status.gOBJ == HOLDING

    def move(self, width: float) -> float:
        """Activates the gripper if need be. Returns the width at which the fingers stopped."""
        if self.status is None or self.status.gSTA != READY:
            self._command(0, lambda status: status.gSTA == READY, "become ready")
        goal = counts_of(width, self._stroke) if width > 0 else 255
        self._command(
            goal, lambda status: status.gGTO and status.gPR == goal and status.gOBJ != MOVING, "finish its move"
        )
        return self.width

    def _command(self, goal: int, is_done: Callable[[Any], bool], aim: str) -> None:
        deadline, repeat = time.monotonic() + TIMEOUT, 0.0
        while self.status is None or not is_done(self.status):
            if time.monotonic() > deadline or rospy.is_shutdown():
                cause = f"fault {self.status.gFLT}" if self.status else f"nothing on {STATUS_TOPIC}"
                raise HardwareError(f"the gripper did not {aim} ({cause}). Check its driver node and its cable")
            if time.monotonic() > repeat:
                repeat = time.monotonic() + REPEAT
                self._commands.publish(Command(rACT=1, rGTO=1, rPR=goal, rSP=SPEED, rFR=FORCE))
            time.sleep(POLL)
