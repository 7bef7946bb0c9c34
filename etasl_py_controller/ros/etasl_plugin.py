"""The eTaSL controller: a task with its input and output topics, activate_cmd and e_event."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import rospy
from std_msgs.msg import String

from assembly_base.errors import InputError, unknown_name
from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.control.controller import Controller
from etasl_py_controller.control.manager import ControllerManager
from etasl_py_controller.expressions.values import Expression
from etasl_py_controller.ros.channels import CHANNELS
from etasl_py_controller.ros.nodes import parameter, serve, serve_trigger, user_path
from etasl_py_controller.ros.plugin import Plugin, claimed_joints
from etasl_py_controller.ros.wire import etasl_srv
from etasl_py_controller.task_file import load_task_files

QUEUED_OUTPUTS = 250  # cycles


class EtaslPlugin(Plugin):
    def __init__(
        self, name: str, controller: Controller, inputs: Sequence[str] = (), outputs: Sequence[str] = ()
    ) -> None:
        super().__init__(name)
        self.controller, self.joints = controller, controller.joints
        self._arrived: dict[str, Array] = {}
        self._offered: dict[str, Array] = {}
        self._computed: deque[list[Array]] = deque(maxlen=QUEUED_OUTPUTS)
        self._outputs = {}
        for output in outputs:
            channel = CHANNELS[type(controller.task.outputs[output]).__name__]
            self._outputs[output] = (self.advertise(f"{name}/{output}", channel.message), channel.write)
        for topic in inputs:
            channel = CHANNELS[controller.task.inputs[topic].kind.__name__]
            receive = partial(self._receive, topic, channel.read)
            self.endpoints.append(
                rospy.Subscriber(f"{name}/{topic}", channel.message, receive, None, 1, tcp_nodelay=True)
            )
        self._exits, self._events = (self.advertise(f"{name}/{topic}", String) for topic in ("e_event", "event"))
        self.endpoints += [
            serve(f"{name}/activate_cmd", etasl_srv.Command, lambda request: self._activate(request.command)),
            serve_trigger(f"{name}/stop", lambda: self.controller.stop()),
            serve_trigger(f"{name}/reset", self.reset),
        ]

    @property
    def fault(self) -> str | None:
        return None if self.controller.fault is None else str(self.controller.fault)

    def set_input(self, name: str, value: Array) -> None:
        """Sets an input from any thread. The value takes effect atomically in the next cycle."""
        self._arrived[name] = value

    def offer_input(self, name: str, value: Array) -> None:
        """Sets an input if the task has it. The task may be replaced, so that is decided in the control loop."""
        self._offered[name] = value

    def start(self, velocities: Array) -> None:
        self.controller.start(velocities)
        self.running = True

    def step(self, positions: Array) -> Array:
        while self._arrived:
            self.controller.set_input(*self._arrived.popitem())
        while self._offered:
            name, value = self._offered.popitem()
            if name in self.controller.task.inputs:
                self.controller.set_input(name, value)
        velocities = self.controller.step(positions)
        if self._outputs:
            self._computed.append([self.controller.output(name) for name in self._outputs])
        return velocities

    def halt(self, reason: str) -> None:
        self.controller.halt(reason)

    def set_speed_override(self, share: float) -> None:
        self.controller.set_speed_override(share)

    def reset(self) -> None:
        self.controller.reset()

    def publish(self) -> None:
        while self.controller.events:
            event = self.controller.events.popleft()
            if event.kind != "monitor" or event.action in ("print", "debug"):
                {"fault": rospy.logerr, "warning": rospy.logwarn}.get(event.kind, rospy.loginfo)("%s", event)
            if event.kind == "fault" or event.action == "exit":
                self._exits.publish(str(event))
            if event.kind == "fault" or event.action in ("exit", "event", "portevent"):
                self._events.publish(str(event) if event.kind == "fault" else event.text or "e_finished")
        while self._computed:
            for (publisher, write), value in zip(self._outputs.values(), self._computed.popleft(), strict=True):
                if publisher.get_num_connections() and np.isfinite(value).all():
                    publisher.publish(write(value))

    def _receive(self, name: str, read: Any, message: Any) -> None:
        self.set_input(name, read(message))

    def _activate(self, command: str) -> None:
        if not self.running:
            raise InputError(f"the controller {self.name!r} is not running. Start it first.")
        self.controller.activate(command)


def load_etasl_plugin(name: str, manager: ControllerManager, robot: Robot) -> EtaslPlugin:
    task = Task(robot, claimed_joints(name, manager), manager.limits)
    files = parameter(f"{name}/task_specification")
    paths = [user_path(file.text()) for file in (files.sequence() if files.is_list else [files])]
    snippets = [snippet.text() for snippet in parameter(f"{name}/task_strings", []).sequence()]
    values = {key: rospy.get_param(f"{name}/parameters/{key}") for key in parameter(f"{name}/parameters", {}).items()}
    load_task_files(task, paths, snippets, lambda key: rospy.get_param(key, None), values)
    inputs = _channels(f"{name}/input", {key: channel.kind for key, channel in task.inputs.items()})
    outputs = _channels(f"{name}/output", {key: type(value) for key, value in task.outputs.items()})
    for key, age in parameter(f"{name}/input/max_age", {}).items().items():
        if key not in task.inputs:
            raise age.error(unknown_name("input", key, task.inputs))
        task.inputs[key] = replace(task.inputs[key], max_age=age.positive())
    if rospy.get_param("/print_ctx", False):
        rospy.loginfo("Groups of %s: %s", name, ", ".join(task.groups))
    controller = Controller(task, manager.hardware.period, native=parameter(f"{name}/native", True).flag())
    return EtaslPlugin(name, controller, inputs, outputs)


def _channels(prefix: str, offered: Mapping[str, type[Expression]]) -> list[str]:
    """Returns the configured channels that the task has. The others only warn, since tasks often share a YAML file."""
    names, types = (parameter(f"{prefix}/{key}", []) for key in ("names", "types"))
    if len(names.sequence()) != len(types.sequence()):
        raise types.error("give one type for each name.")
    found = []
    for name_entry, type_entry in zip(names.sequence(), types.sequence(), strict=True):
        name, kind = name_entry.text(), type_entry.choice("type", CHANNELS)
        if name not in offered:
            rospy.logwarn("%s: the task has %s", prefix, unknown_name("channel", name, offered))
        elif offered[name].__name__ != kind:
            raise type_entry.error(
                f"the task's {name!r} is a {offered[name].__name__}, not a {kind}. Correct one of them."
            )
        elif name not in ("e_event", "event"):
            found.append(name)
    return found
