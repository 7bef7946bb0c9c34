"""A simulated cell on ROS: its clock, its parts on tf, its grippers and its recording."""

import re
import time
from concurrent.futures import Future
from typing import Any

import rospy
from cad_assembly.srv import GetRecording, Grip
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from assembly_sim.simulated_cell import SimulatedCell
from cad_assembly_planner.assembly import Assembly
from etasl_py_controller.errors import HardwareError
from etasl_py_controller.ros.joint_state_plugin import transform_message
from etasl_py_controller.ros.nodes import serve

FRAME_INTERVAL = 0.04  # s
REQUEST_TIMEOUT = 30.0  # s
POLL = 0.005


class SimulationServices:
    def __init__(self, cell: SimulatedCell, assembly: Assembly) -> None:
        self._cell, self._due = cell, 0.0
        self._frames = ["part/" + re.sub(r"[\s/]", "_", name) for name in assembly.parts]
        self._clock = rospy.Publisher("/clock", Clock, queue_size=1)
        self._tf = rospy.Publisher("/tf", TFMessage, queue_size=10)
        serve("cell/get_recording", GetRecording, self._recording)

    def offer_grippers(self) -> None:
        serve("cell/grip", Grip, self._grip)

    def fingers(self) -> dict[str, float]:
        return {arm.gripper.joint: float(self._cell.positions[arm.finger]) for arm in self._cell.cell.arms.values()}

    def publish(self) -> None:
        self._clock.publish(Clock(rospy.Time.from_sec(self._cell.seconds)))
        if time.monotonic() >= self._due and self._tf.get_num_connections():
            self._due, stamp, root = time.monotonic() + FRAME_INTERVAL, rospy.Time.now(), self._cell.cell.robot.root
            posed = zip(self._frames, self._cell.poses, strict=True)
            self._tf.publish(TFMessage([transform_message(stamp, root, frame, pose) for frame, pose in posed]))

    def _grip(self, request: Any) -> dict[str, object]:
        self._cell.command_gripper(request.arm, request.width)
        deadline = time.monotonic() + REQUEST_TIMEOUT
        while (width := self._cell.gripper_width(request.arm)) is None:
            if time.monotonic() > deadline or rospy.is_shutdown():
                raise HardwareError("the simulation is not running")
            time.sleep(POLL)
        return {"width": width}

    def _recording(self, _: Any) -> dict[str, object]:
        content: Future[bytes] = Future()
        self._cell.submit(lambda: content.set_result(self._cell.finish_recording().to_bytes()))
        try:
            return {"sim": self._cell.physics.name, "recording": content.result(REQUEST_TIMEOUT)}
        except TimeoutError:
            raise HardwareError("the simulation is not running") from None
