"""What the executive carries out: stages of actions, the constraint task behind them, and the wanted result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.plan import Plan
from etasl_py_controller.constraints.task import Task

# The inputs of a job's task.
PACE_INPUT = "pace"  # from 0, paused, to 1
WRENCH_INPUT = "wrench"  # on the tool, in the force sensor's frame

Observer = Callable[[str], Array]  # a part's pose in the cell, now


class SkillError(HardwareError):
    """The cell is sound, but a skill did not do its job: the part is not where it should be."""


class PathError(SkillError):
    """A motion did not reach its goal."""


@dataclass(frozen=True, eq=False)
class Observation:
    """`positions` are those of `Cell.joints`. `holding` names the arms that have a part."""

    positions: Array
    poses: Mapping[str, Array]
    holding: Sequence[str]


class Station(Protocol):
    """A running cell. No call waits for it to move; time passes in `tick`. A broken cell raises `HardwareError`.

    `events` gathers the ends of motions, and faults.
    """

    events: list[str]

    def tick(self) -> None: ...

    def activate(self, command: str) -> None:
        """Switch groups of the job's task."""

    def is_still(self) -> bool: ...

    def grip(self, arm: str, width: float, load: Unit = ()) -> None:
        """Start the fingers towards a width. `load` are the parts that go along with the one they catch.

        Fingers that open catch a part only if a `load` is given, and then from inside, by their backs.
        """

    def gripped(self, arm: str) -> float | None:
        """The width at which they have stopped."""

    def push(self, arm: str, load: Unit) -> None:
        """From now on, the fingertips are believed to push these parts along. It moves nothing."""

    def observe(self) -> Observation: ...

    def set_pace(self, pace: float) -> None: ...

    def placed_by_hand(self, poses: Mapping[str, Array]) -> None:
        """The operator has confirmed putting parts there."""

    def load(self, job: "Job") -> None:
        """Take another job's task, with the same cell and parts."""

    def tare(self) -> None:
        """Zero the force sensor."""

    def seconds(self) -> float:
        """The cell's own time."""


Action = Callable[[Station], Iterator[None]]  # yields while it waits, and raises `HardwareError` if it fails


@dataclass(frozen=True, eq=False)
class Request:
    """Work for the operator. `poses` gives where the parts then are, given what is observed."""

    text: str
    poses: Callable[[Observation], Mapping[str, Array]]


@dataclass(frozen=True, eq=False)
class Stage:
    """One skill, as named actions after any `request`. It may begin during the `early` stages before it."""

    kind: str
    arm: str
    part: str
    actions: Mapping[str, Action]
    remark: str = ""
    early: int = 0
    request: Request | None = None


class Replanner(Protocol):
    """Stages and their actions are given by their indices."""

    def replan(self, stage: int, action: int, seen: Observation) -> tuple["Job", int]:
        """A job that gets the part back, and the action to go on with after it. Raises `NoPlanError`."""

    def request(self, stage: int) -> Request:
        """What the operator can do to let the stage be tried again."""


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
    plan: Plan | None = None
    replanner: Replanner | None = None
    nests: tuple[dict[str, Array], ...] = ()
