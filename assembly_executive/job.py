"""Defines a job: its stages of actions, the constraint task behind them, and the check of the result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.plan import Driven, Plan, ToolUse
from etasl_py_controller.constraints.task import Task

# The inputs of a job's task.
PACE_INPUT = "pace"  # from 0, paused, to 1
WRENCH_INPUT = "wrench"  # on the tool, in the force sensor's frame


def pace_input(cell: Cell, arm: Arm) -> str:
    """Returns the name of the input that slows or pauses one arm alone. It multiplies `PACE_INPUT`."""
    return f"{PACE_INPUT}_{list(cell.arms).index(arm.name)}"


def wrench_input(cell: Cell, arm: Arm) -> str:
    """Returns the name of the input for an arm's force sensor. The cell's first sensor has `WRENCH_INPUT`."""
    return (
        WRENCH_INPUT if arm.force_sensor == cell.force_sensor else f"{WRENCH_INPUT}_{list(cell.arms).index(arm.name)}"
    )


Observer = Callable[[str], Array]  # a part's pose in the cell, now


class SkillError(HardwareError):
    """A skill failed although the hardware works, for example because a part is not where it should be."""


class PathError(SkillError):
    """A motion did not reach its goal."""


class InsertionError(SkillError):
    """A part did not go into its seat. The arm has backed off, and still holds it."""


@dataclass(frozen=True, eq=False)
class Observation:
    """The observed state of the cell. `positions` follow `Cell.joints`, and `holding` names the arms with a part."""

    positions: Array
    poses: Mapping[str, Array]
    holding: Sequence[str]
    tools: Mapping[str, str] = field(default_factory=dict)  # the tool that an arm holds


class Station(Protocol):
    """The executive's interface to a running cell.

    No call waits for a motion: time passes only in `tick`. A broken cell raises `HardwareError`. `events` collects
    faults and the events that end motions.
    """

    events: list[str]

    def tick(self) -> None: ...

    def activate(self, command: str) -> None:
        """Switch groups of the job's task."""

    def is_still(self) -> bool: ...

    def grip(self, arm: str, width: float, load: Unit = ()) -> None:
        """Starts the fingers towards a width. `load` lists the parts that move with the gripped one.

        Opening fingers grip a part only if a `load` is given. They then grip it from inside, with their outer faces.
        """

    def gripped(self, arm: str) -> float | None:
        """Returns the width at which the fingers have stopped, or None while they move."""

    def use_tool(self, arm: str, use: ToolUse, load: Unit) -> None:
        """Starts the bit of the screwdriver that an arm holds: to pick the `load`, to drive it, or to let go of it."""

    def tool_result(self, arm: str) -> Driven | None:
        """Returns what the spindle has measured, or None while it works."""

    def push(self, arm: str, load: Unit) -> None:
        """Tells part tracking that the fingertips now push these parts along. It commands no motion."""

    def observe(self) -> Observation: ...

    def look(self, parts: Sequence[str]) -> None:
        """Updates the tracked poses of these parts from vision, if the cell has it."""

    def set_pace(self, pace: float) -> None: ...

    def placed_by_hand(self, poses: Mapping[str, Array]) -> None:
        """Records that the operator has put parts at these poses."""

    def load(self, job: "Job") -> None:
        """Switches to the task of another job, which has the same cell and parts."""

    def seconds(self) -> float:
        """The cell's own time."""


Action = Callable[[Station], Iterator[None]]  # yields while it waits, and raises `HardwareError` if it fails


@dataclass(frozen=True, eq=False)
class Request:
    """A request to the operator. `poses` maps an observation to the parts' poses once the work is done."""

    text: str
    poses: Callable[[Observation], Mapping[str, Array]]
    picture: str = ""  # the path of a file that shows the work


@dataclass(frozen=True, eq=False)
class Gate:
    """Holds an action back until `done` actions of another arm's `stage` are done.

    With `has_passed`, the next of them must also have got far enough, which that tells from the joints' positions.
    """

    stage: int
    done: int
    has_passed: Callable[[Array], bool] | None = None


@dataclass(frozen=True, eq=False)
class Stage:
    """One skill, as named actions that follow any `request`.

    It starts when its arm is free, and each action waits for its entry in `gates`. If that is None, the stage starts
    up to `early` stages before its turn.
    """

    kind: str
    arm: str
    part: str
    actions: Mapping[str, Action]
    remark: str = ""
    early: int = 0
    request: Request | None = None
    gates: Mapping[int, Gate] | None = None


class Replanner(Protocol):
    """Plans the recovery from a failed action. Stages and actions are given by their indices."""

    def replan(self, stage: int, action: int, seen: Observation) -> tuple["Job", int]:
        """Returns a job that recovers the part, and the action to resume at after it. Raises `NoPlanError`."""

    def withdrawal(self, stage: int, seen: Observation) -> "Job":
        """Returns a job that takes the emptied arm out of the way after a failed insertion. Raises `NoPlanError`."""

    def fitting(self, stage: int) -> Request:
        """Returns the request to fit a stage's part by hand, in place of the rest of the stage."""

    def request(self, stage: int) -> Request:
        """Returns what the operator can do so that the stage can be tried again."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A part's measured pose in the assembly's frame, and its metres and radians from where it should be."""

    pose: Array
    distance: float
    angle: float
    is_placed: bool


@dataclass(frozen=True, eq=False)
class Job:
    """All that the executive needs for one run.

    `start` holds the parts' assumed initial poses. `assess` judges the result from their measured poses in the cell.
    """

    assembly: Assembly
    cell: Cell
    start: Mapping[str, Array]
    stages: tuple[Stage, ...]
    make_task: Callable[[Observer, float], Task]  # given the control period
    assess: Callable[[Mapping[str, Array]], dict[str, Outcome]]
    notes: tuple[str, ...] = ()
    is_force_guided: bool = False
    plan: Plan | None = None
    replanner: Replanner | None = None
    nests: tuple[dict[str, Array], ...] = ()
