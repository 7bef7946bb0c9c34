"""Gives task_requirements.lua the values of a task's parameters, and the robot's frames and joints."""

from collections.abc import Mapping

from assembly_base.errors import InputError, unknown_name
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.values import Frame

# The links that stand for the frames that most tasks name, if the URDF has none of that name.
USUAL_LINKS = {"tcp_frame": ("tcp", "ee", "tool0", "ee_link", "flange"), "FT_sensor_frame": ("ft_sensor", "tool0")}


class Requirements:
    """`values` hold parameters by name. One that is named after a frame gives the link that stands for it."""

    def __init__(self, task: Task, values: Mapping[str, object]) -> None:
        self._task, self._values = task, values
        self._asked: set[str] = set()

    def given(self, name: str) -> object:
        self._asked.add(name)
        return self._values.get(name)

    def frame(self, name: str) -> tuple[Frame | None, str]:
        if (link := self._link(name)) is None:
            missing = unknown_name("link", str(self._values.get(name, name)), self._task.robot.links)
            return None, f"{missing} Give the link for this frame as the parameter {name!r}."
        return self._task.frame(link), ""

    def joints(self) -> list[str]:
        """The controlled joints that move the tool, or all of them if it is not known."""
        tool = self._link("tcp_frame")
        chain = {joint.name for joint in self._task.robot.chain(tool)} if tool else set()
        return [name for name in self._task.joints if name in chain] or list(self._task.joints)

    def require_all_used(self) -> None:
        if unused := [name for name in self._values if name not in self._asked]:
            raise InputError(unknown_name("parameter of the task", unused[0], self._asked))

    def _link(self, frame: str) -> str | None:
        given = self.given(frame)
        candidates = (frame, *USUAL_LINKS.get(frame, ())) if given is None else (str(given),)
        return next((link for link in candidates if link in self._task.robot.links), None)
