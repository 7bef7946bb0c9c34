"""Helpers that every node shares: start-up, typed parameters, and services that report errors."""

import atexit
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rospy
import yaml
from std_srvs.srv import Trigger

from assembly_base.document import Entry, parse_document
from assembly_base.errors import Error, InputError
from assembly_base.exiting import exit_with
from assembly_base.packages import user_file
from assembly_base.robot import Robot
from assembly_base.urdf import load_urdf, parse_urdf
from etasl_py_controller.control.guards import Guard, Workspace
from etasl_py_controller.control.hardware import Hardware
from etasl_py_controller.robot_model.limits import JointLimits, read_limits, urdf_limits

GIL_SLICE = 2e-4  # s; Python's 5 ms would let one callback hold up a whole control cycle


class _ToRosout(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (rospy.logwarn if record.levelno >= logging.WARNING else rospy.loginfo)("%s", record.getMessage())


def _shut_down(number: int, _: object) -> None:
    """Shuts ROS down from a new thread.

    rospy would do it in the interrupted thread, and hang if that holds a publisher's lock. No stop would then be sent.
    """
    threading.Thread(target=rospy.signal_shutdown, args=[f"signal {number}"], daemon=False).start()


def run_node(name: str, body: Callable[[], bool | None]) -> None:
    """Runs `body` as a node.

    Like the command line, it exits with 1 on failure and 2 on bad input, with no traceback.
    """
    exit_with(lambda: _status_of(name, body))


def _status_of(name: str, body: Callable[[], bool | None]) -> int:
    rospy.init_node(name)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _shut_down)
    sys.setswitchinterval(GIL_SLICE)
    library = logging.getLogger("etasl_py_controller")
    library.addHandler(_ToRosout())
    library.setLevel(logging.INFO)
    try:
        status = int(body() is False)
    except Error as error:
        rospy.logfatal("%s", error)
        status = 2 if isinstance(error, InputError) else 1
    except rospy.ROSInterruptException:
        status = 1
    atexit.register(rospy.signal_shutdown, "the node has ended")  # once a shutdown that is under way has ended
    return status


def parameter(name: str, default: object = None) -> Entry:
    """A parameter as a typed value whose errors name it. It is required unless it has a default."""
    value, full = rospy.get_param(name, default), rospy.resolve_name(name)
    if value is None:
        raise InputError(f"the parameter {full} is not set. Set it in the launch file.")
    return parse_document(yaml.safe_dump(value), Path(f"parameter {full}"), has_lines=False)


def optional_parameter(name: str) -> Entry | None:
    """Returns None for a parameter that is unset or empty, since launch files pass "" for an omitted argument."""
    return None if rospy.get_param(name, "") == "" else parameter(name)


def optional_text(name: str) -> str | None:
    return entry.text() if (entry := optional_parameter(name)) else None


def user_path(text: str) -> Path:
    """A path that may hold $(find package). A relative one starts from where roslaunch was called."""
    return user_file(os.path.expanduser(text), Path(os.environ.get("PWD", "")))  # noqa: PTH111


def robot_from_parameters() -> Robot:
    """Loads the robot from robot_description, or from the file `~urdf`, which then sets robot_description."""
    if file := optional_text("~urdf"):
        robot = load_urdf(user_path(file))
        rospy.set_param("robot_description", robot.urdf)
        return robot
    name = rospy.search_param("robot_description") or "robot_description"
    if not isinstance(text := rospy.get_param(name, None), str):
        raise InputError("the parameter robot_description is not set. Load the robot's URDF into it, or set ~urdf.")
    return parse_urdf(text)


def limits_from_parameters(robot: Robot, defaults: Mapping[str, JointLimits] | None = None) -> dict[str, JointLimits]:
    """The URDF's limits, tightened by `joint_limits`. A joint that it does not name keeps its `defaults`."""
    entry = parameter("joint_limits", {})
    given = read_limits(entry, urdf_limits(robot))
    return given | {name: limits for name, limits in (defaults or {}).items() if name not in entry.items()}


def workspace_from_parameters(robot: Robot, hardware: Hardware, limits: Mapping[str, JointLimits]) -> list[Guard]:
    """The guard that the parameters under `safety` ask for."""
    safety = parameter("safety", {})
    keys = safety.mapping((), ("tool", "floor", "workspace", "max_force", "max_torque"))
    if not {"floor", "workspace"} & set(keys):
        return []
    if "tool" not in keys:
        raise safety.error("give `tool`, the link that must stay above the floor and inside the workspace.")
    box = np.array([[-np.inf] * 3, [np.inf] * 3])
    if "workspace" in keys:
        box = np.sort([corner.vector() for corner in keys["workspace"].mapping(("from", "to")).values()], axis=0)
    if "floor" in keys:
        box[0, 2] = max(box[0, 2], keys["floor"].number())
    tool = keys["tool"].choice("link", robot.links)
    return [Workspace(robot, hardware.joints, limits, hardware.period, tool, np.zeros(3), box)]


def serve(name: str, kind: Any, handle: Callable[[Any], object]) -> Any:
    """A service whose first field says whether it worked. `handle` may return the other fields as a dict.

    A refusal is logged, and goes into `message` if there is such a field.
    """

    def answer(request: Any) -> Any:
        response = kind._response_class()
        try:
            fields = handle(request)
            for field, value in {response.__slots__[0]: True, **(fields if isinstance(fields, dict) else {})}.items():
                setattr(response, field, value)
        except Error as error:
            rospy.logerr("%s: %s", rospy.resolve_name(name), error)
            if "message" in response.__slots__:
                response.message = str(error)
        return response

    return rospy.Service(name, kind, answer)


def serve_trigger(name: str, handle: Callable[[], object]) -> Any:
    return serve(name, Trigger, lambda _: handle())
