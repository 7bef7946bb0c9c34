"""From an order of steps to the skills and motions of the arms. One arm moves at a time."""

from collections.abc import Sequence

from cad_assembly_planner.cell import Arm
from cad_assembly_planner.plan import Motion, RobotPlan, Skill
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.robots.kit import Kit, Pick
from cad_assembly_planner.robots.placing import Placement, Placing, StepError
from cad_assembly_planner.robots.rrt_connect import RrtConnect
from cad_assembly_planner.robots.scene import Load
from cad_assembly_planner.robots.timing import timed_line, timed_transfer
from cad_assembly_planner.sequencing.search import Step
from cad_assembly_planner.tolerances import TRANSFER_MARGIN
from etasl_py_controller.transforms import Array

LINE_SPEED = 0.2  # m/s
INSERTION_SPEED = 0.08  # m/s


def choreograph(steps: Sequence[Step], placing: Placing, progress: Progress) -> RobotPlan:
    cell, parts = placing.scene.cell, placing.product.assembly.parts
    placements = _placements(steps, placing, progress)
    placement_of = {placement.step.unit: placement for placement in placements}

    kit, picks = Kit(placing), {}
    for done, placement in enumerate(reversed(placements)):
        progress("Laying out the kit", done, len(steps))
        held = placement.step.held
        picks[placement] = kit.add(placement, placement_of[held].pose_in(cell.home, closed=True) if held else cell.home)

    rehearsal = _Rehearsal(placing, kit.poses, placements)
    for done, placement in enumerate(placements):
        progress("Planning motions", done, len(steps))
        rehearsal.grasp(placement, picks[placement])
        rehearsal.insert(placement, picks[placement])
        next_held = steps[done + 1].held if done + 1 < len(steps) else None
        for unit in (placement.step.unit, placement.step.held):
            if unit is not None and unit != next_held:
                rehearsal.release(placement_of[unit])
    poses = {name: kit.poses[name] @ part.pose for name, part in parts.items()}
    return RobotPlan(cell, placing.world, poses, tuple(rehearsal.skills))


def _placements(steps: Sequence[Step], placing: Placing, progress: Progress) -> list[Placement]:
    starts = [index for index, step in enumerate(steps) if step.held is None]
    placements: list[Placement] = []
    for start, end in zip(starts, [*starts[1:], len(steps)], strict=True):
        progress("Choosing grasps", start, len(steps))
        placements += placing.place_chain(steps[start:end], placements[-1].arm if placements else None)
    return placements


class _Rehearsal:
    """Goes through the job in order, with every part and arm where it will be."""

    def __init__(self, placing: Placing, kit: dict[str, Array], placements: list[Placement]) -> None:
        self._placing, self._scene, self._cell = placing, placing.scene, placing.scene.cell
        self._placed, self._positions = dict(kit), self._cell.home
        self._order = [placement.step for placement in placements]
        self.skills: list[Skill] = []

    def grasp(self, placement: Placement, pick: Pick) -> None:
        self._set_width(placement.arm, placement.grasp.opening)
        motions = self._transfer(placement, pick.approach[-1])
        motions.append(self._line("line", placement, pick.approach[::-1], placement.grasp.part))
        self._set_width(placement.arm, placement.grasp.width)
        self._add("grasp", placement, motions)

    def insert(self, placement: Placement, pick: Pick) -> None:
        step, load = placement.step, placement.load
        motions = [self._line("line", placement, pick.lift, placement.grasp.part, load)]
        for name in step.unit:
            del self._placed[name]
        motions += self._transfer(placement, placement.insertion[-1], load)
        anchor = min(self._placing.product.neighbours[step.unit] & step.onto, default=(None,))[0]
        motions.append(self._line("mate" if anchor else "line", placement, placement.insertion[::-1], anchor, load))
        self._placed |= dict.fromkeys(step.unit, self._placing.world)
        self._add("insert", placement, motions)

    def release(self, placement: Placement) -> None:
        assert placement.retreat is not None
        self._set_width(placement.arm, placement.grasp.opening)
        motions = [self._line("line", placement, placement.retreat, placement.grasp.part)]
        self._add("release", placement, motions + self._transfer(placement, placement.arm.home))

    def _add(self, kind: str, placement: Placement, motions: list[Motion]) -> None:
        grasp, index = placement.grasp, self._order.index(placement.step)
        self.skills.append(Skill(kind, placement.arm.name, grasp.part, index, grasp.width, grasp.opening, (*motions,)))

    def _set_width(self, arm: Arm, width: float) -> None:
        self._positions[arm.finger] = arm.gripper.position(width)

    def _line(
        self, kind: str, placement: Placement, path: Array, anchor: str | None, load: Load | None = None
    ) -> Motion:
        arm = placement.arm
        others = {name: at for name, at in self._placed.items() if load is None or name not in load.unit}
        # The path was found before the whole kit and the other gripper's width were known.
        if hit := next(filter(None, map(self._scene.arm_check(arm, self._positions, others, load), path)), None):
            raise StepError(placement.step, f"cannot be moved: {hit[0]!r} would hit {hit[1]!r}. Move the kit areas.")
        self._positions[arm.span] = path[-1]
        inserting = load is not None and load.unit[0] not in self._placed
        limits = [self._cell.limits[joint] for joint in arm.joints]
        trajectory = timed_line(path, limits, INSERTION_SPEED if inserting else LINE_SPEED)
        if anchor is None:
            return Motion(kind, trajectory)
        return Motion(
            kind, trajectory, anchor, self._placed[anchor] @ self._placing.product.assembly.parts[anchor].pose
        )

    def _transfer(self, placement: Placement, goal: Array, load: Load | None = None) -> list[Motion]:
        arm = placement.arm
        check = self._scene.arm_check(arm, self._positions, self._placed, load, wide=True)
        kinematics, levers = self._placing.kinematics[arm], self._scene.shapes.levers(arm)
        if load is not None:
            levers = levers + max(self._placing.product.solids[name].mesh.diagonal for name in load.unit) / 2

        def is_free(joints: Array) -> bool:
            return check(joints) is None

        # Between two free positions this far apart, nothing can leave its margin.
        step = 2 * TRANSFER_MARGIN
        planner = RrtConnect(is_free, kinematics.lower, kinematics.upper, levers, step, seed=len(self.skills))
        start = self._positions[arm.span].copy()
        corners = planner.path(start, goal)
        if corners is None:
            hit = check(start) or check(goal)
            cause = f"{hit[0]!r} is too close to {hit[1]!r}" if hit else "no free path was found"
            raise StepError(placement.step, f"cannot be handled by arm {arm.name!r}: {cause}. Give the arms more room.")
        self._positions[arm.span] = goal
        limits = [self._cell.limits[joint] for joint in arm.joints]
        return [Motion("transfer", timed) for timed in timed_transfer(corners, limits, is_free, levers, step)]
