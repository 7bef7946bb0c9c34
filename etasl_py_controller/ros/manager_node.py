"""The controller manager on ROS: ros_control's services and /diagnostics, around the control loop."""

import gc
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
import rosgraph
import rospy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from assembly_base.errors import InputError
from assembly_base.robot import Robot
from etasl_py_controller.control.braking import separate_arms
from etasl_py_controller.control.hardware import Hardware
from etasl_py_controller.control.manager import ControllerManager
from etasl_py_controller.robot_model.limits import JointLimits
from etasl_py_controller.ros.etasl_plugin import load_etasl_plugin
from etasl_py_controller.ros.joint_state_plugin import JointStatePlugin
from etasl_py_controller.ros.nodes import parameter, serve, workspace_from_parameters
from etasl_py_controller.ros.plugin import Plugin
from etasl_py_controller.ros.trajectory_plugin import TrajectoryPlugin
from etasl_py_controller.ros.wire import manager_msg, manager_srv

Maker = Callable[[str, ControllerManager, Robot], Plugin]

ETASL = "etasl_ros_controllers/EtaslController"
JOINT_STATE = "joint_state_controller/JointStateController"
TYPES: dict[str, Maker] = {
    ETASL: load_etasl_plugin,
    "etasl_ros_controllers/EtaslMultitaskspecController": load_etasl_plugin,
    JOINT_STATE: JointStatePlugin,
    "position_controllers/JointTrajectoryController": TrajectoryPlugin,
    "velocity_controllers/JointTrajectoryController": TrajectoryPlugin,
}
CLOCK_TOPIC = "controller_manager/clock"  # the control cycles so far, as a time
INTERFACE = "hardware_interface::VelocityJointInterface"
PUBLISH_INTERVAL = 0.004  # s
DIAGNOSTICS_INTERVAL = 1.0


class ManagerNode:
    """A `ControllerManager` on ROS. `publishers` are called after each cycle, and `statuses` add to /diagnostics."""

    def __init__(self, hardware: Hardware, robot: Robot, limits: Mapping[str, JointLimits]) -> None:
        self.manager, self._robot = ControllerManager(hardware, limits, separate_arms(robot, hardware.joints)), robot
        self.manager.guards += workspace_from_parameters(robot, hardware, limits)
        self.types = dict(TYPES)
        self.publishers: list[Callable[[], None]] = []
        self.statuses: list[Callable[[], Any]] = [self._loop_status]
        self._kinds: dict[str, str] = {}
        self.speed_override = 1.0
        self._clock = rospy.Publisher(CLOCK_TOPIC, Clock, queue_size=1)
        self._diagnostics = rospy.Publisher("/diagnostics", DiagnosticArray, queue_size=2)
        srv, prefix = manager_srv, "controller_manager"
        serve(f"{prefix}/load_controller", srv.LoadController, lambda request: self.load(request.name))
        serve(f"{prefix}/unload_controller", srv.UnloadController, lambda request: self.unload(request.name))
        serve(f"{prefix}/switch_controller", srv.SwitchController, self._switch)
        serve(f"{prefix}/reload_controller_libraries", srv.ReloadControllerLibraries, self._reload)
        rospy.Service(f"{prefix}/list_controllers", srv.ListControllers, self._list)
        rospy.Service(f"{prefix}/list_controller_types", srv.ListControllerTypes, self._list_types)

    def load(self, name: str, kind: str | None = None, make: Maker | None = None) -> None:
        """Loads a controller. By default, its type comes from the parameter `<name>/type`."""
        if not name or not rosgraph.names.is_legal_name(name):
            raise InputError(f"{name!r} is no ROS name. Use letters, digits and underscores.")
        kind = kind or parameter(f"{name}/type").choice("controller type", self.types)
        self.manager.load(name, lambda: (make or self.types[kind])(name, self.manager, self._robot))
        self._kinds[name] = kind
        gc.freeze()
        self.set_speed_override(self.speed_override)

    def set_speed_override(self, share: float) -> None:
        if not 0 <= share <= 1:
            raise InputError("give a speed override from 0 to 1.")
        self.speed_override = share
        for plugin in self.plugins().values():
            plugin.set_speed_override(share)

    def start_soon(self, name: str) -> None:
        """Start a loaded controller as soon as the loop runs, without waiting for that."""
        threading.Thread(target=self.manager.switch, args=([name], [], True), daemon=True).start()

    def unload(self, name: str) -> None:
        cast(Plugin, self.manager.unload(name)).close()

    def spin(self, prepare: Callable[[], object] = lambda: None, until_fault: bool = False) -> None:
        """Run the control loop until ROS shuts down, and then brake. `prepare` runs first, in the loop's thread.

        `until_fault` is for hardware that never recovers, as a simulator does not.
        """
        threading.Thread(target=self._publish, daemon=True).start()
        # Exempt all existing objects from garbage collection, since scanning them would delay a cycle.
        gc.freeze()
        prepare()
        while not rospy.is_shutdown():
            self.manager.cycle()
            if until_fault and self.manager.hardware_fault:
                break
        self.manager.brake()

    def plugins(self) -> dict[str, Plugin]:
        return {name: cast(Plugin, entry.controller) for name, entry in self.manager.loaded.items()}

    def _publish(self) -> None:
        due = 0.0
        while not rospy.is_shutdown():
            time.sleep(PUBLISH_INTERVAL)
            try:
                for publish in (*(plugin.publish for plugin in self.plugins().values()), *self.publishers):
                    publish()
                if self._clock.get_num_connections():
                    self._clock.publish(Clock(rospy.Time.from_sec(self.manager.seconds)))
                if time.monotonic() >= due:
                    due = time.monotonic() + DIAGNOSTICS_INTERVAL
                    statuses = [status() for status in self.statuses]
                    self._diagnostics.publish(DiagnosticArray(Header(stamp=rospy.Time.now()), statuses))
            except rospy.ROSException:  # a topic was closed meanwhile, by an unload or by the shutdown
                continue

    def _switch(self, request: Any) -> None:
        if request.strictness not in (request.BEST_EFFORT, request.STRICT):
            rospy.logwarn("switch_controller: no strictness was given, so BEST_EFFORT is used.")
        timeout = request.timeout + 1 if 0 < request.timeout < threading.TIMEOUT_MAX - 1 else None
        strict = request.strictness == request.STRICT
        self.manager.switch(request.start_controllers, request.stop_controllers, strict, timeout)

    def _reload(self, request: Any) -> None:
        names = list(self.manager.loaded)
        if names and not request.force_kill:
            raise InputError("controllers are loaded. Unload them, or set force_kill.")
        self.manager.switch([], names, strict=False)
        for name in names:
            self.unload(name)

    def _list(self, _: Any) -> Any:
        states = []
        for name, entry in self.manager.loaded.items():
            joints = list(entry.controller.joints)
            claims = [manager_msg.HardwareInterfaceResources(INTERFACE, joints)] if joints else []
            states.append(manager_msg.ControllerState(name, entry.state, self._kinds.get(name, ""), claims))
        return manager_srv.ListControllersResponse(states)

    def _list_types(self, _: Any) -> Any:
        bases = ["controller_interface::ControllerBase"] * len(self.types)
        return manager_srv.ListControllerTypesResponse(list(self.types), bases)

    def _loop_status(self) -> Any:
        cycles, period = self.manager.cycles.copy(), self.manager.hardware.period
        values: dict[str, object] = {"period (ms)": period * 1000}
        if len(cycles) > 1:
            work, gaps = np.array([c.seconds for c in cycles]), np.diff([cycle.started for cycle in cycles])
            for label, seconds in (("cycle time", work), ("interval", gaps)):
                figures = zip(("median", "p99", "max"), np.percentile(seconds, (50, 99, 100)), strict=True)
                values |= {f"{label} {name} (ms)": round(value * 1000, 3) for name, value in figures}
            values["overruns"] = int((work > period).sum())
        faults = [self.manager.hardware_fault, self.manager.guard_fault]
        faults += [plugin.fault for plugin in self.plugins().values()]
        return status_message("control loop", next(filter(None, faults), None), values)


def status_message(name: str, fault: str | None, values: Mapping[str, object]) -> Any:
    level = DiagnosticStatus.ERROR if fault else DiagnosticStatus.OK
    pairs = [KeyValue(key, str(value)) for key, value in values.items()]
    return DiagnosticStatus(level, f"{rospy.get_name()}: {name}", fault or "running", rospy.get_name(), pairs)
