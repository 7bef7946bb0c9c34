"""Which arm fits each unit, with which grasp, and its straight moves at the workpiece."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from cad_assembly_planner.cell import Arm
from cad_assembly_planner.errors import listed
from cad_assembly_planner.robots.grasping import Grasping
from cad_assembly_planner.robots.inverse_kinematics import InverseKinematics
from cad_assembly_planner.robots.lines import line_out
from cad_assembly_planner.robots.parallel_grasps import Grasp
from cad_assembly_planner.robots.scene import Load, Scene
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import Step
from etasl_py_controller.transforms import Array, invert

BRANCHES = 3  # of the inverse kinematics, nearest to home
HOLDS_TRIED = 12


class StepError(Exception):
    """The robots cannot do this step, though another order may avoid it."""

    def __init__(self, step: Step, reason: str) -> None:
        super().__init__(f"{listed(step.unit)} {reason}")
        self.step = step


@dataclass(frozen=True, eq=False)
class Placement:
    """Joint paths start at the fitted pose and lead out."""

    step: Step
    arm: Arm
    grasp: Grasp
    insertion: Array
    retreat: Array | None = None

    @property
    def load(self) -> Load:
        return Load(self.step.unit, invert(self.grasp.assembly_from_tool), self.step.direction)

    def pose_in(self, positions: Array, closed: bool) -> Array:
        """The cell's joints, with this arm at the fitted pose."""
        positions = positions.copy()
        positions[self.arm.span] = self.insertion[0]
        positions[self.arm.finger] = self.arm.gripper.position(self.grasp.width if closed else self.grasp.opening)
        return positions


class Placing:
    def __init__(self, product: Product, scene: Scene, world_from_assembly: Array) -> None:
        self.product, self.scene, self.world = product, scene, world_from_assembly
        self.kinematics = {arm: InverseKinematics(scene.cell, arm) for arm in scene.cell.arms.values()}
        self._grasping = Grasping(product, scene, world_from_assembly)

    def able_arms(self, step: Step) -> list[Arm]:
        mass = sum(self.product.assembly.parts[name].mass for name in step.unit)
        return [arm for arm in self.kinematics if mass <= arm.payload]

    def has_grasp(self, step: Step) -> bool:
        return any(next(self._grasping.grasps(step, arm), None) for arm in self.able_arms(step))

    def fitted(self, step: Step, included: bool = False) -> dict[str, Array]:
        """The workpiece before the step, or after it."""
        return dict.fromkeys(names(sorted(step.onto | {step.unit} if included else step.onto)), self.world)

    def place_chain(self, steps: Sequence[Step], last_arm: Arm | None) -> list[Placement]:
        """Steps of which each but the first needs a unit held. The arms take turns where they can."""
        self._stuck_at = steps[0]
        chain = self._continued([], steps, None, last_arm)
        if chain is None:
            holding = f" while the other holds {listed(self._stuck_at.held)}" if self._stuck_at.held else ""
            raise StepError(self._stuck_at, f"cannot be fitted by any arm{holding}. Move the workpiece or the arms.")
        return chain

    def _continued(
        self, chain: list[Placement], steps: Sequence[Step], holder: Placement | None, last_arm: Arm | None
    ) -> list[Placement] | None:
        if len(chain) == len(steps):
            return chain
        step = self._stuck_at = steps[len(chain)]
        next_held = steps[len(chain) + 1].held if len(chain) + 1 < len(steps) else None
        keeps = next_held == step.unit
        options = self._settled(step, holder, last_arm, keeps, holder is not None and next_held != step.held)
        # Only the choice of a hold bears on later steps. One that takes over from another hold is not revisited.
        for placement, released in islice(options, HOLDS_TRIED if keeps and holder is None else 1):
            longer = [*(released if released and earlier is holder else earlier for earlier in chain), placement]
            if whole := self._continued(longer, steps, placement if keeps else holder, placement.arm):
                return whole
        return None

    def _settled(
        self, step: Step, holder: Placement | None, last_arm: Arm | None, keeps: bool, ends_hold: bool
    ) -> Iterator[tuple[Placement, Placement | None]]:
        """Placements, each with the holder's once that has let go."""
        home = self.scene.cell.home
        positions = holder.pose_in(home, closed=True) if holder else home
        arms = [arm for arm in self.able_arms(step) if holder is None or arm is not holder.arm]
        offers = [self._insertions(step, arm, positions) for arm in sorted(arms, key=lambda arm: arm is last_arm)]
        for placement in _in_turn(offers):
            done = placement if keeps else self._with_retreat(placement, step, positions)
            if done is None:
                continue
            if holder is None or not ends_hold:
                yield done, None
            elif released := self._with_retreat(holder, step, done.pose_in(home, closed=True) if keeps else home):
                yield done, released

    def _insertions(self, step: Step, arm: Arm, positions: Array) -> Iterator[Placement]:
        fitted, kinematics, positions = self.fitted(step), self.kinematics[arm], positions.copy()
        direction = self.world[:3, :3] @ step.direction
        for grasp in self._grasping.grasps(step, arm):
            positions[arm.finger] = arm.gripper.position(grasp.width)
            load = Load(step.unit, invert(grasp.assembly_from_tool), step.direction)
            snug, wide = (self.scene.arm_check(arm, positions, fitted, load, wide) for wide in (False, True))
            tool = self.world @ grasp.assembly_from_tool
            for start in kinematics.solve(tool, arm.home)[:BRANCHES]:
                if (path := line_out(kinematics, start, tool, direction, step.travel, snug, wide)) is not None:
                    yield Placement(step, arm, grasp, path)
                    break

    def _with_retreat(self, placement: Placement, after: Step, positions: Array) -> Placement | None:
        arm, fitted = placement.arm, self.fitted(after, included=True)
        positions = placement.pose_in(positions, closed=False)
        snug, wide = (self.scene.arm_check(arm, positions, fitted, wide=wide) for wide in (False, True))
        tool = self.world @ placement.grasp.assembly_from_tool
        path = line_out(self.kinematics[arm], placement.insertion[0], tool, -tool[:3, 2], 0.0, snug, wide)
        return None if path is None else replace(placement, retreat=path)


def _in_turn(offers: list[Iterator[Placement]]) -> Iterator[Placement]:
    while offers:
        if (placement := next(offers[0], None)) is None:
            offers = offers[1:]
        else:
            yield placement
            offers = [*offers[1:], offers[0]]
