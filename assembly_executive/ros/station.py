"""Implements `Station` for a cell that runs in another ROS node."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import rospy
from cad_assembly.srv import Grip, HeldTools, LoadPlan, Observe, PutParts, UseTool
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64, String

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array
from assembly_executive.job import PACE_INPUT, Job, Observation
from assembly_executive.ros.calls import (
    CONTROLLER,
    GRIP_SERVICE,
    HELD_TOOLS_SERVICE,
    LOAD_SERVICE,
    OBSERVE_SERVICE,
    PUT_SERVICE,
    USE_TOOL_SERVICE,
    call,
)
from cad_assembly_planner.exports.plan_file import plan_archive
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.plan import Driven, ToolUse
from etasl_py_controller.ros.channels import pose_message, pose_of
from etasl_py_controller.ros.manager_node import CLOCK_TOPIC
from etasl_py_controller.ros.wire import etasl_srv, manager_srv

HEARTBEAT_INTERVAL = 0.02  # s
SILENCE_TIMEOUT = 5.0  # s without a sign of life
TICK = 0.004  # s
BRAKING = 0.5  # s that an arm gets to come to rest after a motion has failed


class RosStation:
    """Starts the job's controller, which waits for the robot. `put_services` are told of parts placed by hand."""

    def __init__(self, put_services: tuple[str, ...] = (PUT_SERVICE,), has_tools: bool = False) -> None:
        start = manager_srv.SwitchControllerRequest(start_controllers=[CONTROLLER], strictness=1)
        call("controller_manager/switch_controller", manager_srv.SwitchController, start)
        self.events: list[str] = []
        self._arrived: list[str] = []
        self._put_services, self._pace, self._still_at = put_services, 1.0, 0.0
        self._has_tools = has_tools
        self._calls: dict[str, Future[Any]] = {}  # the latest to each arm's gripper or tool
        self._threads = ThreadPoolExecutor(2)
        self._seconds, self._heard = 0.0, time.monotonic()
        pace = rospy.Publisher(f"{CONTROLLER}/{PACE_INPUT}", Float64, queue_size=1, tcp_nodelay=True)
        events = rospy.Subscriber(f"{CONTROLLER}/e_event", String, lambda message: self._arrived.append(message.data))
        rospy.Subscriber(CLOCK_TOPIC, Clock, self._set_clock, queue_size=1)
        rospy.Timer(rospy.Duration(HEARTBEAT_INTERVAL), lambda _: rospy.is_shutdown() or pace.publish(self._pace))
        # An event that is published before the connection stands would be lost.
        while not (pace.get_num_connections() and events.get_num_connections() and self._seconds):
            self.tick()
        time.sleep(10 * HEARTBEAT_INTERVAL)

    def tick(self) -> None:
        time.sleep(TICK)
        if rospy.is_shutdown():
            raise rospy.ROSInterruptException
        if time.monotonic() - self._heard > SILENCE_TIMEOUT:
            raise HardwareError(f"the cell has been silent for {SILENCE_TIMEOUT:g} s")
        while self._arrived:
            self.events.append(self._arrived.pop(0))
            if self.events[-1].endswith(("off_track", "overdue")):
                self._still_at = self._seconds + BRAKING

    def activate(self, command: str) -> None:
        call(f"{CONTROLLER}/activate_cmd", etasl_srv.Command, command)

    def is_still(self) -> bool:
        return self._seconds >= self._still_at

    def grip(self, arm: str, width: float, load: Unit = ()) -> None:
        self._calls[arm] = self._threads.submit(call, GRIP_SERVICE, Grip, arm, width, list(load))

    def gripped(self, arm: str) -> float | None:
        return float(self._calls[arm].result().width) if self._calls[arm].done() else None

    def use_tool(self, arm: str, use: ToolUse, load: Unit) -> None:
        request = (arm, use.tool, use.verb, list(load), use.depth, use.angle, use.to_torque)
        self._calls[arm] = self._threads.submit(call, USE_TOOL_SERVICE, UseTool, *request)

    def tool_result(self, arm: str) -> Driven | None:
        if not self._calls[arm].done():
            return None
        measured = self._calls[arm].result()
        return Driven(measured.depth, measured.angle, measured.torque)

    def observe(self) -> Observation:
        seen, held = call(OBSERVE_SERVICE, Observe), call(HELD_TOOLS_SERVICE, HeldTools) if self._has_tools else None
        poses = dict(zip(seen.parts, map(pose_of, seen.poses), strict=True))
        tools = dict(zip(held.arms, held.tools, strict=True)) if held else {}
        return Observation(np.array(seen.positions), poses, seen.holding, tools)

    def look(self, parts: Sequence[str]) -> None:
        """Does nothing: the cell's node takes part poses whenever they are published."""

    def set_pace(self, pace: float) -> None:
        self._pace = pace

    def push(self, arm: str, load: Unit) -> None:
        """Does nothing: the cell's node reports part poses, and refuses a plan whose pushes it cannot track."""

    def placed_by_hand(self, poses: Mapping[str, Array]) -> None:
        for service in self._put_services:
            call(service, PutParts, list(poses), list(map(pose_message, poses.values())))

    def load(self, job: Job) -> None:
        assert job.plan is not None
        call(LOAD_SERVICE, LoadPlan, plan_archive(job.plan), True)
        time.sleep(10 * HEARTBEAT_INTERVAL)

    def seconds(self) -> float:
        return self._seconds

    def _set_clock(self, message: Any) -> None:
        self._seconds, self._heard = message.clock.to_sec(), time.monotonic()
