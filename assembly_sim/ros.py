"""Offers a simulated cell on ROS: its clock, its parts on tf and as markers, and the services that act on them."""

import math
import re
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

import rospy
from cad_assembly.srv import Attach, GetRecording, Grip, HeldTools, InjectMishap, Link, Observe, PutParts, UseTool
from geometry_msgs.msg import Point
from rosgraph_msgs.msg import Clock
from std_msgs.msg import ColorRGBA
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from assembly_base.errors import Error, HardwareError, InputError, unknown_name
from assembly_sim.physics import Holder
from assembly_sim.simulated_cell import SimulatedCell
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.colours import part_colour
from cad_assembly_planner.model.plan import ToolUse
from cad_assembly_planner.model.tolerances import GRIP_TOLERANCE
from cad_assembly_planner.readers.names import distinct_names
from etasl_py_controller.ros.channels import pose_message, poses_by_name
from etasl_py_controller.ros.joint_state_plugin import transform_message
from etasl_py_controller.ros.nodes import serve

FRAME_INTERVAL = 0.04  # s
VIEWER_INTERVAL = 1.0  # s
REQUEST_TIMEOUT = 30.0  # s
POLL = 0.005
BIT_VERBS = ("pick", "drive", "let_go")

T = TypeVar("T")


class SimulationServices:
    def __init__(self, cell: SimulatedCell, assembly: Assembly) -> None:
        self._cell, self._due = cell, 0.0
        frames = distinct_names("part/" + re.sub(r"[\s/]", "_", name) for name in assembly.parts)
        self._frames = dict(zip(assembly.parts, frames, strict=True))
        self._clock = rospy.Publisher("/clock", Clock, queue_size=1)
        self._tf = rospy.Publisher("/tf", TFMessage, queue_size=10)
        self._markers = rospy.Publisher("cell/parts", MarkerArray, queue_size=1, latch=True)
        self._meshes = [_marker(number, part, frames[number]) for number, part in enumerate(assembly.parts.values())]
        self._markers.publish(self._meshes)
        self._viewers = 0
        rospy.Timer(rospy.Duration(VIEWER_INTERVAL), self._resend_markers)
        serve("cell/get_recording", GetRecording, self._recording)
        serve(
            "cell/inject", InjectMishap, lambda request: self._between_steps(cell.inject, request.mishap, request.part)
        )
        handlers: tuple[tuple[str, Any, Callable[[Any], None]], ...] = (
            ("attach", Attach, self._attach),
            ("detach", Attach, lambda request: cell.let_go(cell.arm(request.arm))),
            ("link", Link, self._link),
            ("unlink", Link, self._unlink),
        )
        for name, kind, handle in handlers:
            serve(f"cell/{name}", kind, partial(self._between_steps, handle))

    def offer_put(self, service: str) -> None:
        serve(service, PutParts, lambda request: self._cell.put(poses_by_name(request.parts, request.poses)))

    def offer_devices(self, grip: str, observe: str) -> None:
        serve(grip, Grip, self._grip)
        serve(observe, Observe, lambda _: self._between_steps(self._observe))

    def offer_tools(self, use: str, held: str) -> None:
        serve(use, UseTool, self._use_tool)
        serve(held, HeldTools, lambda _: self._between_steps(self._held_tools))

    def fingers(self) -> dict[str, float]:
        arms = self._cell.cell.arms.values()
        return {arm.gripper.joint: float(self._cell.positions[arm.finger]) for arm in arms if arm.finger is not None}

    def publish(self) -> None:
        self._clock.publish(Clock(rospy.Time.from_sec(self._cell.seconds)))
        if time.monotonic() >= self._due and self._tf.get_num_connections():
            self._due, stamp, root = time.monotonic() + FRAME_INTERVAL, rospy.Time.now(), self._cell.cell.robot.root
            seen = ((frame, self._cell.part_pose(name)) for name, frame in self._frames.items())
            self._tf.publish(TFMessage([transform_message(stamp, root, frame, pose) for frame, pose in seen]))

    def _resend_markers(self, _: Any) -> None:
        """RViz drops a marker that arrives before its frame, so a new viewer gets them all again."""
        viewers, self._viewers = self._viewers, self._markers.get_num_connections()
        if self._viewers > viewers:
            rospy.Timer(rospy.Duration(VIEWER_INTERVAL), lambda _: self._markers.publish(self._meshes), oneshot=True)

    def _between_steps(self, work: Callable[..., T], *arguments: object) -> T:
        result: Future[T] = Future()

        def run() -> None:
            try:
                result.set_result(work(*arguments))
            except Error as error:
                result.set_exception(error)

        self._cell.submit(run)
        try:
            return result.result(REQUEST_TIMEOUT)
        except TimeoutError:
            raise HardwareError("the simulation is not running") from None

    def _attach(self, request: Any) -> None:
        cell, arm = self._cell, self._cell.arm(request.arm)
        if cell.part(request.part) not in cell.attachments.between_pads(
            arm, cell.tool_pose(arm), cell.finger_width(arm) + GRIP_TOLERANCE
        ):
            raise InputError(f"{request.part!r} is not in the gripper of {arm.name!r}. Move the arm to it first.")
        cell.attachments.attach(arm, request.part)

    def _link(self, request: Any) -> None:
        if not self._cell.attachments.link(self._cell.part(request.part), self._cell.part(request.holder)):
            raise InputError(
                f"{request.part!r} does not touch {request.holder!r}, or bears it. Nothing is moved to make a link."
            )

    def _unlink(self, request: Any) -> None:
        holder = self._cell.attachments.holders[self._cell.part(request.part)]
        if holder is None or holder != Holder("part", request.holder or holder.name):
            raise InputError(
                f"{request.part!r} is not linked to {repr(request.holder) if request.holder else 'another part'}."
            )
        self._cell.drop(request.part)

    def _observe(self) -> dict[str, object]:
        cell = self._cell
        poses = [pose_message(cell.part_pose(name)) for name in self._frames]
        return {
            "positions": cell.positions.tolist(),
            "parts": list(self._frames),
            "poses": poses,
            "holding": cell.holding(),
        }

    def _grip(self, request: Any) -> dict[str, object]:
        self._cell.command_gripper(request.arm, request.width, tuple(request.load))
        return {"width": _awaited(partial(self._cell.gripper_width, request.arm))}

    def _use_tool(self, request: Any) -> dict[str, object]:
        self._between_steps(self._start_tool, request)
        return vars(_awaited(partial(self._cell.tool_result, request.arm)))

    def _start_tool(self, request: Any) -> None:
        cell, arm = self._cell, self._cell.arm(request.arm)
        if request.verb not in BIT_VERBS:
            raise InputError(unknown_name("verb", request.verb, BIT_VERBS))
        if cell.held_tools().get(arm.name) != request.tool:
            raise InputError(f"arm {arm.name!r} does not hold {request.tool!r}. Take it from its holder first.")
        if not request.load or not math.isfinite(request.depth + request.angle):
            raise InputError("name the screw in `load`, and give a finite depth and angle.")
        if request.verb == "drive" and not request.angle:
            raise InputError("give the angle by which to drive the screw.")
        use = ToolUse.of(request.verb, request.tool, 0.0, request.depth, request.angle, request.to_torque)
        cell.command_tool(arm.name, use, tuple(map(cell.part, request.load)))

    def _held_tools(self) -> dict[str, object]:
        held = self._cell.held_tools()
        return {"arms": list(held), "tools": list(held.values())}

    def _recording(self, _: Any) -> dict[str, object]:
        return {
            "sim": self._cell.physics.name,
            "recording": self._between_steps(lambda: self._cell.finish_recording().to_bytes()),
        }


def _awaited(result: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + REQUEST_TIMEOUT
    while (value := result()) is None:
        if time.monotonic() > deadline or rospy.is_shutdown():
            raise HardwareError("the simulation is not running")
        time.sleep(POLL)
    return value


def _marker(number: int, part: Part, frame: str) -> Any:
    marker = Marker(ns="parts", id=number, type=Marker.TRIANGLE_LIST, frame_locked=True)
    marker.header.frame_id, marker.color = frame, ColorRGBA(*(value / 255 for value in part_colour(number)), 1)
    marker.pose.orientation.w = marker.scale.x = marker.scale.y = marker.scale.z = 1
    marker.points = [Point(*corner) for corner in part.mesh.triangles.reshape(-1, 3).tolist()]
    return marker
