"""A station that is another node, and the call to a planner that is another node."""

import queue
import time
from typing import Any

import actionlib
import rospy
from cad_assembly.msg import PlanAssemblyAction
from cad_assembly.srv import Grip
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger

from assembly_executive.job import PACE_INPUT
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.ros import ACTION
from etasl_py_controller.errors import Error, HardwareError, InputError
from etasl_py_controller.ros.force_topics import TARE_SERVICE
from etasl_py_controller.ros.manager_node import CLOCK_TOPIC
from etasl_py_controller.ros.wire import etasl_srv, manager_srv

CONTROLLER = "assembly_controller"
GRIP_SERVICE, LOAD_SERVICE, EMULATOR_LOAD_SERVICE = "cell/grip", "cell/load_plan", "emulator/load_plan"
HEARTBEAT_INTERVAL, HEARTBEAT_TIMEOUT = 0.02, 1.0  # s; the timeout is in the cell's time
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
    """It starts the job's controller, and so waits until the robot is there."""

    def __init__(self) -> None:
        start = manager_srv.SwitchControllerRequest(start_controllers=[CONTROLLER], strictness=2)
        call("controller_manager/switch_controller", manager_srv.SwitchController, start)
        self._events: queue.Queue[str] = queue.Queue()
        self._seconds, self._heard = 0.0, time.monotonic()
        pace = rospy.Publisher(f"{CONTROLLER}/{PACE_INPUT}", Float64, queue_size=1, tcp_nodelay=True)
        events = rospy.Subscriber(f"{CONTROLLER}/e_event", String, lambda message: self._events.put(message.data))
        rospy.Subscriber(CLOCK_TOPIC, Clock, self._tick, queue_size=1)
        rospy.Timer(rospy.Duration(HEARTBEAT_INTERVAL), lambda _: rospy.is_shutdown() or pace.publish(1.0))
        # An event that is published before the connection stands would be lost.
        while not (pace.get_num_connections() and events.get_num_connections() and self._seconds):
            self._check_alive()
            time.sleep(POLL)
        time.sleep(10 * HEARTBEAT_INTERVAL)

    def move(self, group: str) -> str:
        if not self._events.empty():  # a fault since the last motion
            return self._events.get()
        call(f"{CONTROLLER}/activate_cmd", etasl_srv.Command, f"+{group}")
        while True:
            try:
                return self._events.get(timeout=POLL)
            except queue.Empty:
                self._check_alive()

    def grip(self, arm: str, width: float) -> float:
        return float(call(GRIP_SERVICE, Grip, arm, width).width)

    def tare(self) -> None:
        call(TARE_SERVICE, Trigger)

    def seconds(self) -> float:
        return self._seconds

    def _tick(self, message: Any) -> None:
        self._seconds, self._heard = message.clock.to_sec(), time.monotonic()

    def _check_alive(self) -> None:
        if rospy.is_shutdown():
            raise rospy.ROSInterruptException
        if time.monotonic() - self._heard > SILENCE_TIMEOUT:
            raise HardwareError(f"the cell has been silent for {SILENCE_TIMEOUT:g} s")
