"""What the executive carries out: stages of actions, the constraint task behind them, and the wanted result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.cell import Cell
from etasl_py_controller.task import Task
from etasl_py_controller.transforms import Array

# The inputs of a job's task.
PACE_INPUT = "pace"  # from 0, paused, to 1
WRENCH_INPUT = "wrench"  # on the tool, in the force sensor's frame

Observer = Callable[[str], Array]  # a part's pose in the cell, now


class Station(Protocol):
    """A running cell. Calls return when it has finished, and raise `HardwareError` when it cannot."""

    def move(self, group: str) -> str:
        """Activate a group of the job's task. Returns the event that ended the motion."""

    def grip(self, arm: str, width: float) -> float:
        """Move the fingers towards a width. Returns the width at which they stopped."""

    def tare(self) -> None:
        """Zero the force sensor."""

    def seconds(self) -> float:
        """The cell's own time."""


Action = Callable[[Station], None]  # raises `HardwareError` if it does not succeed


@dataclass(frozen=True, eq=False)
class Stage:
    """One skill, as named actions."""

    kind: str
    arm: str
    part: str
    actions: Mapping[str, Action]
    remark: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A part's measured pose in the assembly's frame, and its metres and radians from where it should be."""

    pose: Array
    distance: float
    angle: float
    is_placed: bool


@dataclass(frozen=True, eq=False)
class Job:
    """`start` is where the parts are believed to lie. `assess` takes their measured poses in the cell."""

    assembly: Assembly
    cell: Cell
    start: Mapping[str, Array]
    stages: tuple[Stage, ...]
    make_task: Callable[[Observer, float], Task]  # given the control period
    assess: Callable[[Mapping[str, Array]], dict[str, Outcome]]
    notes: tuple[str, ...] = ()
    is_force_guided: bool = False
