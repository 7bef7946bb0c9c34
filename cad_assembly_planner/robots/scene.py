"""Collision checks for one moving arm, with everything else standing still."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from cad_assembly_planner.cell import Arm, Cell
from cad_assembly_planner.geometry.collider import Body, Collider
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.robots.inverse_kinematics import InverseKinematics
from cad_assembly_planner.robots.shapes import CellShapes
from cad_assembly_planner.tolerances import SNUG_MARGIN, TRANSFER_MARGIN
from etasl_py_controller.transforms import Array, apply, basis_around, invert, pose

Check = Callable[[Array], tuple[str, str] | None]  # the names of two things that collide


@dataclass(frozen=True, eq=False)
class Load:
    """The parts in a gripper, each with its tool_from_assembly. The sequencer has cleared their way past `clears`.

    A box square to `direction`, which is in the tool's frame, wraps them on transfers. With none, their
    own meshes must do.
    """

    parts: dict[str, Array]
    direction: Array | None
    clears: Collection[str] = ()

    @classmethod
    def of(cls, placed: Mapping[str, Array], tool: Array, direction: Array, clears: Collection[str] = ()) -> "Load":
        return cls({name: invert(tool) @ at for name, at in placed.items()}, direction @ tool[:3, :3], clears)

    def at(self, world_from_tool: Array) -> dict[str, Array]:
        return {name: world_from_tool @ offset for name, offset in self.parts.items()}


class Scene:
    """`placed` maps parts to their displacements, world_from_assembly. `positions` are those of `Cell.joints`."""

    def __init__(self, cell: Cell, solids: Mapping[str, Solid]) -> None:
        self.cell, self.solids = cell, solids
        self.kinematics = {arm: InverseKinematics(cell, arm) for arm in cell.arms.values()}
        self.shapes = CellShapes(cell)
        self._snug, self._wide = self.shapes.bodies(SNUG_MARGIN), self.shapes.bodies(TRANSFER_MARGIN)
        self._pairs, self._arm_pairs = list(self.shapes.pairs()), cache(self._find_arm_pairs)
        self._parts = {name: Body.of_solid(solid) for name, solid in solids.items()}

    def arm_check(
        self, arm: Arm, positions: Array, placed: Mapping[str, Array], load: Load | None = None, wide: bool = False
    ) -> Check:
        """A check of the arm's joint positions."""
        placed = {name: at for name, at in placed.items() if name in self._parts and not (load and name in load.parts)}
        count, moving = len(self.shapes), self.shapes.moved_by(arm.joints[0])
        own, gripper = set(moving), set(self.shapes.moved_by(arm.joints[-1]))
        bodies = [*self._snug, *self._wide, *(self._parts[name] for name in placed)]
        obstacles = range(2 * count, len(bodies))
        pairs = [*self._arm_pairs(arm, wide), *product((index + count * wide for index in moving), obstacles)]
        offsets = []
        if load is not None:
            others = [index for index in range(count) if index not in gripper]
            strangers = [index for index, name in zip(obstacles, placed, strict=True) if name not in load.clears]
            for name, tool_from_assembly in load.parts.items():
                pairs += [(len(bodies), index) for index in (*others, *strangers) if index not in self.shapes.fixed]
                bodies.append(self._parts[name])
                offsets.append(tool_from_assembly)
            if wide and load.direction is None:
                pairs += product(range(len(bodies) - len(load.parts), len(bodies)), self.shapes.fixed)
            elif wide:
                pairs += [(len(bodies), index) for index in (*others, *obstacles) if index not in own]
                box, tool_from_box = self._wrapping(load)
                bodies.append(box)
                offsets.append(tool_from_box)
        collider, state, tool = Collider(bodies, pairs), positions.copy(), self.shapes.tool(arm)
        poses = np.array([*[pose()] * (2 * count), *placed.values(), *offsets])
        carried = np.reshape(offsets, (-1, 4, 4))

        def check(joints: Array) -> tuple[str, str] | None:
            state[arm.span] = joints
            frames = self.shapes.poses(state)
            poses[:count] = poses[count : 2 * count] = frames[:count]
            poses[obstacles.stop :] = frames[tool] @ carried
            return collider.first_hit(poses)

        return check

    def gripper_check(self, arm: Arm, placed: Mapping[str, Array]) -> Callable[[Array, float], bool]:
        """Whether the gripper alone, at a tool pose and a width, is clear of the parts and of what is fixed."""
        gripper, fixed = self.shapes.moved_by(arm.joints[-1]), self.shapes.fixed
        placed = {name: at for name, at in placed.items() if name in self._parts}
        bodies = [*(self._snug[index] for index in (*gripper, *fixed)), *(self._parts[name] for name in placed)]
        collider = Collider(bodies, product(range(len(gripper)), range(len(gripper), len(bodies))))
        state, tool = self.cell.home, self.shapes.tool(arm)
        frames = self.shapes.poses(state)
        world_to_tool = np.linalg.inv(frames[tool])
        poses = np.array([*frames[[*gripper, *fixed]], *placed.values()])

        @lru_cache(4)
        def in_tool(width: float) -> Array:
            arm.set_width(state, width)
            return world_to_tool @ self.shapes.poses(state)[gripper]

        def is_clear(world_from_tool: Array, width: float) -> bool:
            poses[: len(gripper)] = world_from_tool @ in_tool(width)
            return collider.first_hit(poses) is None

        return is_clear

    def _find_arm_pairs(self, arm: Arm, wide: bool) -> list[tuple[int, int]]:
        """An arm's own links pass too close to each other for the wide margin."""
        own = set(self.shapes.moved_by(arm.joints[0]))
        close, grown = own | set(self.shapes.mount(arm)), {index: index + len(self.shapes) * wide for index in own}
        return [
            (i, j) if {i, j} <= close else (grown.get(i, i), grown.get(j, j)) for i, j in self._pairs if {i, j} & own
        ]

    def mass(self, parts: Collection[str]) -> float:
        return sum(self.solids[name].part.mass for name in parts)

    def points(self, placed: Mapping[str, Array]) -> Array:
        """Those of the parts' hulls."""
        return np.vstack([apply(at, self.solids[name].hull.vertices) for name, at in placed.items()])

    def tool_pose(self, arm: Arm, joints: Array) -> Array:
        state = self.cell.home
        state[arm.span] = joints
        return self.shapes.poses(state)[self.shapes.tool(arm)]

    def _wrapping(self, load: Load) -> tuple[Body, Array]:
        axes = np.eye(3) if load.direction is None else basis_around(load.direction)
        points = self.points(load.parts) @ axes
        low, high = points.min(axis=0), points.max(axis=0)
        return Body.of_box(next(iter(load.parts)), high - low + 2 * TRANSFER_MARGIN), pose(
            axes @ (low + high) / 2, axes
        )
