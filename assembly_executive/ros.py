"""A station that is another node, and the call to a planner that is another node."""

import queue
import time
from typing import Any

import actionlib
import rospy
from cad_assembly.msg import PlanAssemblyAction
from cad_assembly.srv import Grip
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from cad_assembly_planner.progress import Progress
from cad_assembly_planner.ros import ACTION
from etasl_py_controller.errors import Error, HardwareError, InputError
from etasl_py_controller.ros.wire import etasl_srv

CONTROLLER = "assembly_controller"
GRIP_SERVICE, CLOCK_TOPIC = "cell/grip", "/clock"
START_TIMEOUT = 120.0  # s for another node to come up
SILENCE_TIMEOUT = 5.0  # s without a sign of life
POLL = 0.05


def call(name: str, kind: Any, *arguments: object) -> Any:
    """Call a service whose first field says whether it worked."""
    try:
        rospy.wait_for_service(name, START_TIMEOUT)
        response = rospy.ServiceProxy(name, kind)(*arguments)
    except (rospy.ServiceException, rospy.ROSException) as error:
        raise HardwareError(f"{rospy.resolve_name(name)} did not answer ({error})") from None
    if not getattr(response, response.__slots__[0]):
        raise HardwareError(getattr(response, "message", "") or f"{rospy.resolve_name(name)} refused the request")
    return response


def request_plan(goal: Any, progress: Progress) -> bytes:
    """The plan's archive, from the planner node."""
    client = actionlib.SimpleActionClient(ACTION, PlanAssemblyAction)
    if not client.wait_for_server(rospy.Duration(START_TIMEOUT)):
        raise Error(f"no planner offers {rospy.resolve_name(ACTION)}. Start the planner node.")
    client.send_goal(goal, feedback_cb=lambda feedback: progress(feedback.stage, feedback.done, feedback.total))
    while not client.wait_for_result(rospy.Duration(1)):
        if rospy.is_shutdown() or not client.action_client.status_sub.get_num_connections():
            raise Error("the planner went away before it had a plan. Start it again.")
    result = client.get_result()
    if not result.archive:
        message = result.message or client.get_goal_status_text()
        raise InputError(message) if result.status == result.BAD_INPUT else Error(message)
    return result.archive


class RosStation:
    def __init__(self) -> None:
        self._events: queue.Queue[str] = queue.Queue()
        self._seconds, self._heard = 0.0, time.monotonic()
        topics = [
            rospy.Subscriber(f"{CONTROLLER}/e_event", String, lambda message: self._events.put(message.data)),
            rospy.Subscriber(CLOCK_TOPIC, Clock, self._tick, queue_size=1),
        ]
        # An event that is published before the connection stands would be lost.
        while not all(topic.get_num_connections() for topic in topics) or not self._seconds:
            self._check_alive()
            time.sleep(POLL)

    def move(self, group: str) -> str:
        call(f"{CONTROLLER}/activate_cmd", etasl_srv.Command, f"+{group}")
        while True:
            try:
                event = self._events.get(timeout=POLL)
            except queue.Empty:
                self._check_alive()
                continue
            if event.startswith((f"{group}.", "fault")):
                return event

    def grip(self, arm: str, width: float) -> float:
        return float(call(GRIP_SERVICE, Grip, arm, width).width)

    def seconds(self) -> float:
        return self._seconds

    def _tick(self, message: Any) -> None:
        self._seconds, self._heard = message.clock.to_sec(), time.monotonic()

    def _check_alive(self) -> None:
        if rospy.is_shutdown():
            raise rospy.ROSInterruptException
        if time.monotonic() - self._heard > SILENCE_TIMEOUT:
            raise HardwareError(f"the cell has been silent for {SILENCE_TIMEOUT:g} s")
