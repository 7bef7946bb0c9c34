"""A step with its arms, grasps and joint paths, and the state of the cell between two steps."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from assembly_base.transforms import Array
from cad_assembly_planner.grasping.grasp import Grasp
from cad_assembly_planner.grasping.picking import Pick, SceneState
from cad_assembly_planner.grasping.strokes import Stroke
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.step import Site, Step
from cad_assembly_planner.motion.steps.pressing import Press
from cad_assembly_planner.scene.collision_checks import Scene
from cad_assembly_planner.scene.lines import Line


@dataclass(frozen=True, eq=False)
class HeldUnit:
    """A unit in a gripper. `pick` is how it was taken from a site. For a unit from the kit, `lay_out` plans that.

    After a handover, `giving` has the other arm's pick from the site and its offer, and `pick` is made in the air.
    """

    arm: Arm
    grasp: Grasp
    joints: Array
    pick: Pick | None = None
    giving: tuple[Pick, ...] = ()


@dataclass(frozen=True, eq=False)
class CellState:
    """The cell between two steps. `placed` lacks the parts for which the kit has yet to find a place."""

    placed: dict[str, Array]
    sites: dict[Site, Array]
    hands: dict[Unit, HeldUnit] = field(default_factory=dict)
    last_arm: Arm | None = None

    def around(self, scene: Scene, but: Unit = ()) -> SceneState:
        """Returns the scene with each arm at the unit that it holds. The others, and that with `but`, are at home."""
        positions = scene.cell.home
        for hand in (hand for unit, hand in self.hands.items() if unit != but):
            scene = scene.with_tool(hand.arm, hand.grasp.driver)
            positions[hand.arm.span] = hand.joints
            hand.arm.set_width(positions, hand.grasp.width)
        return SceneState(scene, self.placed, positions)


@dataclass(frozen=True, eq=False)
class PlannedStep:
    """A step with its arms, grasps and joint paths.

    `taken` holds the gripped units at the start of the step, and `line` leads out of the site. `retreats` are the paths
    of the arms that release after the step. `dropped` is the path of an arm that releases early, before the step. With
    a `press`, the arm releases the parts short of the seat, and then pushes them in.
    """

    step: Step
    before: CellState
    after: CellState
    taken: dict[Unit, HeldUnit] = field(default_factory=dict)
    line: Line | None = None
    strokes: Sequence[Stroke] = ()
    retreats: dict[Unit, Line] = field(default_factory=dict)
    dropped: dict[Unit, Line] = field(default_factory=dict)
    press: Press | None = None
