"""Defines a job: its stages of actions, the constraint task behind them, and the cell on which it runs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from assembly_base.transforms import Array
from assembly_devices.press import PressReading, Stroke
from assembly_devices.spindle import SpindleReading
from assembly_executive.failures import Cause, SkillError
from assembly_executive.operator_work import Request, Work
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.plan import Plan, ToolUse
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


@dataclass(frozen=True, eq=False)
class Observation:
    """The observed state of the cell. `positions` follow `Cell.joints`, and `holding` names the arms with a part."""

    positions: Array
    poses: Mapping[str, Array]
    holding: Sequence[str]
    tools: Mapping[str, str] = field(default_factory=dict)  # the tool that an arm holds


@dataclass(frozen=True)
class Stop:
    """An overload of this `arm`, or a motion that the controller could not solve, of whichever arm."""

    cause: Cause
    arm: str = ""


class Station(Protocol):
    """The executive's interface to a running cell: its controller, its devices, and the tracking of its parts.

    No call waits for a motion: time passes only in `tick`. A broken cell raises `HardwareError`. `events` collects
    faults and the events that end motions. An arm arrives up to `lag` seconds after its motion has ended.
    """

    events: list[str]
    lag: float

    def tick(self) -> None: ...

    def activate(self, command: str) -> None:
        """Switch groups of the job's task."""

    def is_still(self) -> bool: ...

    def grip(self, arm: str, width: float, load: Unit = ()) -> None:
        """Starts the fingers towards a width. `load` lists the parts that move with the gripped one.

        Opening fingers grip a part only if a `load` is given. They then grip it from inside, with their outer faces.
        """

    def narrow(self, arm: str, width: float) -> None:
        """Starts empty fingers towards a width. Those that know only open and closed are closed."""

    def gripped(self, arm: str) -> float | None:
        """Returns the width at which the fingers have stopped, or None while they move."""

    def use_tool(self, arm: str, use: ToolUse, load: Unit, torque: float = 0.0) -> None:
        """Starts the bit of the screwdriver that an arm holds: to pick the `load`, to drive it, or to let go of it.

        It drives with up to this `torque`, or else with the driver's own.
        """

    def tool_result(self, arm: str) -> SpindleReading | None:
        """Returns what the spindle has measured, or None while it works."""

    def clamp(self, name: str, force: float) -> None:
        """Starts to close a vice with a force, or to open it at 0."""

    def is_clamping(self, name: str) -> bool:
        """Whether its jaws still move."""

    def stroke(self, stroke: Stroke) -> None:
        """Starts the press. Raises `HardwareError` unless all arms are at home."""

    def stroke_result(self) -> PressReading | None:
        """Returns what the press has measured, or None until it is parked again."""

    def is_pressing(self) -> bool: ...

    def track_with_tool(self, arm: str, load: Unit) -> None:
        """Tells part tracking that these parts now move with the tool. It commands no motion."""

    def believe(self, poses: Mapping[str, Array]) -> None:
        """Tells part tracking that these parts lie at these poses, and that no arm holds them."""

    def observe(self) -> Observation: ...

    def look(self, unit: Unit) -> bool:
        """Tracks a unit from where a camera sees it, and returns whether one does."""

    def survey(self, parts: Sequence[str]) -> None:
        """Has a camera, if there is one, refine the poses of parts that lie about where they are tracked."""

    def take_peak(self, arm: str) -> tuple[float, float] | None:
        """Returns an arm's largest force and torque since the last call, if it has a sensor."""

    def stop(self) -> Stop | None:
        """Returns why the controller has stopped the arms, if they can go on once the operator has stepped in."""

    def clear_fault(self) -> None: ...

    def set_pace(self, pace: float) -> None: ...

    def load(self, job: "Job") -> None:
        """Switches to the task of another job, which has the same cell and parts."""

    def seconds(self) -> float:
        """The cell's own time."""


Action = Callable[[Station], Iterator[None]]  # yields while it waits, and raises `HardwareError` if it fails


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
    up to `early` stages before its turn. Once the operator has taken its load over, the arm does the `empty_actions`
    of the same names. The actions that are `measured` bring the load to its seat. The action `before` precedes the
    request. A stage that has one, or that `is_barrier`, runs alone.
    """

    kind: str
    arm: str
    part: str
    actions: Mapping[str, Action]
    remark: str = ""
    early: int = 0
    request: Request | None = None
    gates: Mapping[int, Gate] | None = None
    empty_actions: Mapping[str, Action] = field(default_factory=dict)
    measured: tuple[str, ...] = ()
    is_resumable: bool = True
    before: Action | None = None
    is_barrier: bool = False


class Recovery(Protocol):
    """Plans what follows a failed action. Stages and actions go by their indices. Any plan may raise `NoPlanError`."""

    def can_fetch(self, stage: int, action: int, error: SkillError, seen: Observation) -> bool:
        """Whether the load is lost, and the stage could go on once the arm has it again."""

    def going_home(self, stage: int, seen: Observation) -> "Job":
        """Returns a job that takes the emptied arm out of the camera's and the operator's way."""

    def find(self, stage: int, station: Station) -> Iterator[None]:
        """Has the camera find the load. Raises `SkillError` if it does not."""

    def fetching(self, stage: int, action: int, seen: Observation) -> tuple["Job", int]:
        """Returns a job that picks the load up, and the action to resume at after it."""

    def rejoining(self, stage: int, seen: Observation) -> tuple["Job", int]:
        """Returns a job that takes the empty arm back to its planned path, and the action to resume at after it."""

    def opening(self, stage: int, station: Station) -> Iterator[None]:
        """Lets go of the load, as the arm's next release would."""

    def narrowing(self, stage: int, action: int, station: Station) -> Iterator[None]:
        """Brings the empty fingers to the width that the plan has for them before this action."""

    def working_vices(self, stage: int, closes: bool, station: Station) -> Iterator[None]:
        """Opens the vices that hold something during a stage, or closes them again."""

    def request(self, work: Work, stage: int) -> Request: ...

    def rest_of_grip(self, stage: int) -> list[int]: ...

    def must_finish(self, stage: int) -> bool:
        """Whether the operator, who has taken the load over, must put it where this stage leaves it."""


@dataclass(frozen=True, eq=False)
class Job:
    """All that the executive needs for one run.

    `start` holds the parts' assumed initial poses. In a job that `uses_contact`, parts lie only roughly where they
    are believed to be, and go in by feel. The `added_sensors` are the arms that it gives a force sensor for that.
    With no `recovery`, the run ends at its first failed skill.
    """

    assembly: Assembly
    cell: Cell
    start: Mapping[str, Array]
    stages: tuple[Stage, ...]
    make_task: Callable[[Observer, float], Task]  # given the control period
    notes: tuple[str, ...] = ()
    uses_contact: bool = False
    plan: Plan | None = None
    recovery: Recovery | None = None
    added_sensors: tuple[str, ...] = ()
