"""Loads and starts controllers, and stops and unloads them again on shutdown. It takes ros_control's arguments."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

import rospy
import yaml
from std_msgs.msg import Bool

from assembly_base.document import load_document
from assembly_base.files import is_file, read_text
from etasl_py_controller.ros.nodes import run_node
from etasl_py_controller.ros.wire import manager_srv

STRICT = manager_srv.SwitchControllerRequest.STRICT
SERVICES = {
    "load": manager_srv.LoadController,
    "switch": manager_srv.SwitchController,
    "unload": manager_srv.UnloadController,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="spawner", description=__doc__)
    parser.add_argument("controllers", nargs="+", help="names, or YAML files that define controllers")
    parser.add_argument("--stopped", action="store_true", help="load them, but do not start them")
    parser.add_argument("--namespace", default="", help="of the controller manager")
    parser.add_argument("--timeout", type=float, default=30.0, help="seconds to wait for the manager; 0 is no limit")
    parser.add_argument("--no-timeout", action="store_true")
    parser.add_argument("--wait-for", metavar="TOPIC", help="a std_msgs/Bool that must be true first")
    parser.add_argument("--shutdown-timeout", help="has no effect")
    options = parser.parse_args(rospy.myargv()[1:])
    run_node("spawner", lambda: _spawn(options))


def _spawn(options: argparse.Namespace) -> bool:
    prefix = f"{options.namespace.rstrip('/')}/" if options.namespace else ""
    names = [name for argument in options.controllers for name in _controllers(argument, prefix)]
    calls = {
        verb: rospy.ServiceProxy(f"{prefix}controller_manager/{verb}_controller", kind)
        for verb, kind in SERVICES.items()
    }
    try:
        for call in calls.values():
            call.wait_for_service(None if options.no_timeout or options.timeout <= 0 else options.timeout)
    except rospy.ROSException:
        rospy.logwarn("No controller manager answered under %s. Start one.", rospy.resolve_name(prefix))
        return False
    while options.wait_for and not rospy.wait_for_message(options.wait_for, Bool).data:
        rospy.sleep(0.1)
    loaded: list[str] = []
    rospy.on_shutdown(lambda: _remove(calls, loaded))
    with contextlib.suppress(rospy.ServiceException):  # the manager went away first
        for name in names:
            if calls["load"](name).ok:
                loaded.append(name)
            else:
                rospy.logerr("Could not load %s. The controller manager's log says why.", name)
        if loaded and not options.stopped and not calls["switch"](start_controllers=loaded, strictness=STRICT).ok:
            rospy.logerr("Could not start %s. The controller manager's log says why.", ", ".join(loaded))
        rospy.spin()
    return True


def _controllers(argument: str, prefix: str) -> list[str]:
    """Returns the controllers that an argument names.

    A YAML file's content goes to the parameter server, and its keys with a `type` are the controllers.
    """
    if not is_file(Path(argument)):
        return [argument]
    load_document(Path(argument)).items()
    settings = yaml.safe_load(read_text(Path(argument)))
    for name, value in settings.items():
        rospy.set_param(f"{prefix}{name}", value)
    return [name for name, value in settings.items() if isinstance(value, dict) and "type" in value]


def _remove(calls: dict[str, Any], loaded: list[str]) -> None:
    with contextlib.suppress(rospy.ServiceException, rospy.ROSException, OSError):
        calls["switch"](stop_controllers=loaded, strictness=manager_srv.SwitchControllerRequest.BEST_EFFORT, timeout=1)
        for name in reversed(loaded):
            calls["unload"](name)
