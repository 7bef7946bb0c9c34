"""Checks one moving arm for collisions, while everything else stands still."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from assembly_base.transforms import Array, apply, basis_around, invert, pose
from cad_assembly_planner.geometry.collider import Body, PathCollider
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.tolerances import FINGERTIP_MARGIN, SNUG_MARGIN, TRANSFER_MARGIN
from cad_assembly_planner.model.tool import Screwdriver
from cad_assembly_planner.scene.cell_shapes import CellShapes
from cad_assembly_planner.scene.inverse_kinematics import InverseKinematics
from cad_assembly_planner.scene.tooling import Mounts, tooled_cell

BATCH = 128  # joint positions that are checked at once

Hit = tuple[int, str, str]  # where on a path two things collide, and their names
PathTest = Callable[[Array], Iterator[Hit]]


class CollisionCheck:
    """A collision check of an arm's joint positions. Many checks are never used, so each is set up at its first use."""

    def __init__(self, test: Callable[[], PathTest]) -> None:
        self._test = test

    def __call__(self, joints: Array) -> tuple[str, str] | None:
        """Returns the names of two bodies that collide, or None."""
        hit = self.first_hit(joints[None])
        return hit[1:] if hit else None

    def first_hit(self, path: Array) -> Hit | None:
        return next(self._hits(path), None)

    def first_free(self, path: Array) -> int | None:
        blocked = (hit[0] for hit in self._hits(path))
        return next((index for index in range(len(path)) if index != next(blocked, None)), None)

    def are_free(self, path: Array) -> bool:
        return self.first_hit(path) is None

    def _hits(self, path: Array) -> Iterator[Hit]:
        for start in range(0, len(path), BATCH):
            yield from ((start + row, a, b) for row, a, b in self._test()(path[start : start + BATCH]))


@dataclass(frozen=True, eq=False)
class Load:
    """The parts in a gripper, each with its tool_from_assembly pose.

    `clears` names the parts that the sequencer has already checked their path against. On transfers, the load is
    wrapped in a box aligned with `direction`, which is in the tool's frame. If that is None, only the meshes are
    checked. So they are against the parts that are `near` an end of the transfer.
    """

    parts: dict[str, Array]
    direction: Array | None
    clears: Collection[str] = ()
    near: Collection[str] = ()

    @classmethod
    def of(cls, placed: Mapping[str, Array], tool: Array, direction: Array, clears: Collection[str] = ()) -> "Load":
        return cls({name: invert(tool) @ at for name, at in placed.items()}, direction @ tool[:3, :3], clears)

    def at(self, world_from_tool: Array) -> dict[str, Array]:
        return {name: world_from_tool @ offset for name, offset in self.parts.items()}


class Scene:
    """The cell and the parts as collision bodies.

    `placed` maps parts to their displacements, world_from_assembly. `positions` are those of `Cell.joints`.
    The cell's tools stand in their holders, but for the `mounts`.
    """

    def __init__(self, cell: Cell, solids: Mapping[str, Solid], mounts: Mounts = frozenset()) -> None:
        self.cell, self.solids, self.mounts, tooled = cell, solids, mounts, tooled_cell(cell, mounts)
        self.kinematics = {arm: InverseKinematics(tooled, arm) for arm in cell.arms.values()}
        self.shapes, self._variants = CellShapes(tooled), {mounts: self}
        self._snug, self._wide = self.shapes.bodies(SNUG_MARGIN), self.shapes.bodies(TRANSFER_MARGIN)
        # The arms carry the margin. With one on the table too, no finger could lay a thin sheet on it.
        for index in self.shapes.fixed:
            self._snug[index] = self.shapes.bodies(0.0)[index]
        self._pairs, self._arm_pairs = list(self.shapes.pairs()), cache(self._find_arm_pairs)
        self._parts = {name: Body.of_solid(solid) for name, solid in solids.items()}
        self.fixed_poses = self.shapes.poses(cell.home)[self.shapes.fixed]
        # The fingers' snug shapes are drawn back along the approach, which leaves a thinner margin at their tips.
        self._setbacks = np.zeros(len(self.shapes))
        self._setbacks[self.shapes.fingers()] = SNUG_MARGIN - FINGERTIP_MARGIN

    def with_tool(self, arm: Arm, tool: Screwdriver | None) -> "Scene":
        """Returns the scene in which an arm holds this tool, or none."""
        mounts = frozenset([*(mount for mount in self.mounts if mount[0] is not arm), *([(arm, tool)] if tool else [])])
        if mounts not in self._variants:
            self._variants[mounts] = Scene(self.cell, self.solids, mounts)
            self._variants[mounts]._variants = self._variants
        return self._variants[mounts]

    def tool_of(self, arm: Arm) -> Screwdriver | None:
        return dict(self.mounts).get(arm)

    def arm_check(
        self, arm: Arm, positions: Array, placed: Mapping[str, Array], load: Load | None = None, wide: bool = False
    ) -> CollisionCheck:
        """Returns a collision check of the arm's joint positions, with the snug margin or the `wide` one."""
        positions, placed = positions.copy(), dict(placed)
        return CollisionCheck(cache(lambda: self._path_test(arm, positions, placed, load, wide)))

    def _path_test(
        self, arm: Arm, positions: Array, placed: Mapping[str, Array], load: Load | None, wide: bool
    ) -> PathTest:
        placed = {name: at for name, at in placed.items() if name in self._parts and not (load and name in load.parts)}
        own, gripper = self.shapes.moved_by(arm.joints[0]), self.shapes.moved_by(arm.joints[-1])
        carried = [(self._parts[name], offset) for name, offset in load.parts.items()] if load else []
        is_wrapped = load is not None and wide and load.direction is not None
        carried += [self._bounding_box(load)] if load and is_wrapped else []
        # The bodies are numbered in this order: snug shapes, wide shapes, the load, the parts that lie still.
        count, fixed = len(self.shapes), self.shapes.fixed
        bodies = [*self._snug, *self._wide, *(body for body, _ in carried), *(self._parts[name] for name in placed)]
        loaded, obstacles = range(2 * count, 2 * count + len(carried)), range(2 * count + len(carried), len(bodies))
        grown, others = [index + count * wide for index in own], [i for i in range(count) if i not in gripper]
        pairs = [self._arm_pairs(arm, wide), _product(grown, obstacles)]
        if load is not None:
            unchecked = [index for index, name in zip(obstacles, placed, strict=True) if name not in load.clears]
            skipped = () if wide and not is_wrapped else fixed
            pairs.append(_product(loaded[: len(load.parts)], [*(i for i in others if i not in skipped), *unchecked]))
            if is_wrapped:
                distant = [index for index, name in zip(obstacles, placed, strict=True) if name not in load.near]
                pairs.append(_product(loaded[-1:], [*(i for i in others if i not in own), *distant]))
        rest = [index for index in range(count) if index not in own]
        moving, still = [*own, *(grown if wide else ()), *loaded], [*rest, *obstacles]
        numbers = np.zeros(len(bodies), np.int64)
        numbers[[*moving, *still]] = np.arange(len(moving) + len(still))
        collider = PathCollider(
            [bodies[index] for index in moving],
            [bodies[index] for index in still],
            np.array([*self.shapes.poses(positions)[rest], *placed.values()]).reshape(-1, 4, 4),
            numbers[np.vstack(pairs)],
        )
        offsets, setbacks = np.reshape([offset for _, offset in carried], (-1, 4, 4)), self._setbacks[own, None]
        along = self.shapes.follower(arm, positions)

        def hits(path: Array) -> Iterator[Hit]:
            frames = along(path)
            links, tools = frames[:, :-1], frames[:, -1:]
            poses = np.concatenate([links, *([links] if wide else []), tools @ offsets], axis=1)
            poses[:, : len(own), :3, 3] -= setbacks * tools[..., :3, 2]
            return collider.hits(poses)

        return hits

    def gripper_check(self, arm: Arm, placed: Mapping[str, Array]) -> Callable[[Array, float], bool]:
        """Returns a test of whether the gripper alone, at tool poses and a width, clears all parts and fixtures."""
        gripper, fixed = self.shapes.moved_by(arm.joints[-1]), self.shapes.fixed
        placed = {name: at for name, at in placed.items() if name in self._parts}
        collider = PathCollider(
            [self._snug[index] for index in gripper],
            [*(self._snug[index] for index in fixed), *(self._parts[name] for name in placed)],
            np.array([*self.fixed_poses, *placed.values()]).reshape(-1, 4, 4),
            _product(range(len(gripper)), range(len(gripper), len(gripper) + len(fixed) + len(placed))),
        )

        def is_clear(world_from_tool: Array, width: float) -> bool:
            shapes = self.gripper_poses(arm, width)
            shapes[:, 2, 3] -= self._setbacks[gripper]
            return not len(world_from_tool) or not any(collider.hits(world_from_tool.reshape(-1, 1, 4, 4) @ shapes))

        return is_clear

    def gripper_poses(self, arm: Arm, width: float) -> Array:
        """Returns the poses of the gripper's shapes in the tool's frame."""
        state = self.cell.home
        arm.set_width(state, width)
        frames = self.shapes.poses(state)
        return invert(frames[self.shapes.tool(arm)]) @ frames[self.shapes.moved_by(arm.joints[-1])]

    def _find_arm_pairs(self, arm: Arm, wide: bool) -> np.ndarray:
        """Returns the pairs to check for an arm. Its own links pass too close to each other for the wide margin."""
        own = set(self.shapes.moved_by(arm.joints[0]))
        close, grown = own | set(self.shapes.mount(arm)), {index: index + len(self.shapes) * wide for index in own}
        pairs = [
            (i, j) if {i, j} <= close else (grown.get(i, i), grown.get(j, j)) for i, j in self._pairs if {i, j} & own
        ]
        return np.array(pairs, np.int64).reshape(-1, 2)

    def mass(self, parts: Collection[str]) -> float:
        return sum(self.solids[name].part.mass for name in parts)

    def points(self, placed: Mapping[str, Array]) -> Array:
        """Returns the vertices of the placed parts' convex hulls."""
        return np.vstack([apply(at, self.solids[name].hull.vertices) for name, at in placed.items()])

    def tool_pose(self, arm: Arm, joints: Array) -> Array:
        state = self.cell.home
        state[arm.span] = joints
        return self.shapes.poses(state)[self.shapes.tool(arm)]

    def _bounding_box(self, load: Load) -> tuple[Body, Array]:
        axes = np.eye(3) if load.direction is None else basis_around(load.direction)
        points = self.points(load.parts) @ axes
        low, high = points.min(axis=0), points.max(axis=0)
        return Body.of_box(next(iter(load.parts)), high - low + 2 * TRANSFER_MARGIN), pose(
            axes @ (low + high) / 2, axes
        )


def _product(first: Sequence[int], second: Sequence[int]) -> np.ndarray:
    pairs = np.empty((len(first), len(second), 2), np.int64)
    pairs[..., 0], pairs[..., 1] = np.array(first)[:, None], np.fromiter(second, np.int64, len(second))
    return pairs.reshape(-1, 2)
