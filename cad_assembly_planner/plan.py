"""What the planner decides. plan_writer.py stores it."""

from dataclasses import dataclass

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.cell import Cell
from cad_assembly_planner.mate import Mate
from etasl_py_controller.errors import InputError
from etasl_py_controller.trajectory import Trajectory
from etasl_py_controller.transforms import Array

SKILL_KINDS = ("grasp", "insert", "release")
MOTION_KINDS = ("transfer", "line", "mate")


@dataclass(frozen=True, eq=False)
class Insertion:
    """`path` holds displacements from the assembled pose, and ends at the identity. `held` must not be let go yet."""

    moves: Unit
    onto: tuple[str, ...]
    path: tuple[Array, ...]
    held: Unit = ()
    mates: tuple[Mate, ...] = ()


@dataclass(frozen=True, eq=False)
class Motion:
    """One arm's move, from rest to rest.

    A transfer follows the joints' trajectory. A line follows the tool's path, and a mate brings the insertion's mates
    together along that path. Both shift with the part `anchor`, should it not be where the plan expects it.
    """

    kind: str
    trajectory: Trajectory
    anchor: str | None = None
    anchor_pose: Array | None = None


@dataclass(frozen=True, eq=False)
class Skill:
    """grasp: open to `opening`, move, close to `width`. insert: move. release: open to `opening`, move.

    `insertion` is the index of the insertion that moves `part`.
    """

    kind: str
    arm: str
    part: str
    insertion: int
    width: float
    opening: float
    motions: tuple[Motion, ...]


@dataclass(frozen=True, eq=False)
class RobotPlan:
    """`kit` gives each part's pose in the cell before the start."""

    cell: Cell
    world_from_assembly: Array
    kit: dict[str, Array]
    skills: tuple[Skill, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    assembly: Assembly
    insertions: tuple[Insertion, ...]
    robots: RobotPlan | None = None
    notes: tuple[str, ...] = ()

    @property
    def with_robots(self) -> RobotPlan:
        if self.robots is None:
            raise InputError("this plan moves parts only. Plan again with a cell.")
        return self.robots
