"""Plans Cartesian tool moves: straight out of a tight spot, or along the segments of an insertion path."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from assembly_base.transforms import Array, pose
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.model.tolerances import LINE_STEP
from cad_assembly_planner.scene.collision_checks import CollisionCheck
from cad_assembly_planner.scene.inverse_kinematics import InverseKinematics

LEAST_TRAVEL = 0.02  # m
MAX_OVERRUN = 0.25  # m past the asked travel, in search of open space
MAX_JOINT_RATE = 15.0  # rad per metre; faster means a singularity or another branch
TURN_STEP = math.radians(5)  # between the checked poses of a turn
STEEP_COSINE = 0.7  # a move that rises so steeply gains nothing by turning upwards
BATCH = 16  # poses that are checked at once


@dataclass(frozen=True, eq=False)
class Line:
    """Joint positions, evenly spaced over `length` of tool travel. The path may bend at the index `corner`."""

    joints: Array
    length: float
    corner: int | None = None

    def reversed(self) -> "Line":
        return Line(self.joints[::-1], self.length, self.corner and len(self.joints) - 1 - self.corner)

    def pieces(self) -> list["Line"]:
        """Splits the line at its corner, where the arm comes to rest."""
        if self.corner is None:
            return [self]
        parts = self.joints[: self.corner + 1], self.joints[self.corner :]
        return [Line(joints, self.length * (len(joints) - 1) / (len(self.joints) - 1)) for joints in parts]


def follow_poses(
    kinematics: InverseKinematics, start: Array, poses: Iterable[Array], check: CollisionCheck, max_jump: float
) -> Iterator[Array]:
    """Yields joint positions for the poses, until they collide or leave their inverse kinematics branch."""
    poses = iter(poses)
    while tools := list(islice(poses, BATCH)):
        path = kinematics.follow(np.array(tools), start, max_jump)
        hit = check.first_hit(path)
        yield from path[: hit[0] if hit else None]
        if hit or len(path) < len(tools):
            return
        start = path[-1]


def straight_retreat(
    kinematics: InverseKinematics,
    start: Array,
    world_from_tool: Array,
    direction: Array,
    travel: float,
    snug: CollisionCheck,
    wide: CollisionCheck,
    rising: CollisionCheck | None = None,
) -> Line | None:
    """Plans a straight move along `direction`, for at least `travel` and until the wide margin is clear.

    A move along the table never clears that margin. If a `rising` check is given, such a move turns upwards after
    `travel`.
    """
    if snug(start):
        return None
    least = math.ceil(max(travel, LEAST_TRAVEL) / LINE_STEP - 1e-9)
    path, is_clear = _straight(kinematics, start, world_from_tool, direction, least, snug, wide)
    if is_clear:
        return Line(path, (len(path) - 1) * LINE_STEP)
    if rising is None or len(path) <= least or direction @ UP > STEEP_COSINE:
        return None
    corner = pose(least * LINE_STEP * direction) @ world_from_tool
    up, is_clear = _straight(kinematics, path[least], corner, UP, math.ceil(LEAST_TRAVEL / LINE_STEP), rising, wide)
    return Line(np.vstack([path[:least], up]), (least + len(up) - 1) * LINE_STEP, least) if is_clear else None


def _straight(
    kinematics: InverseKinematics,
    start: Array,
    tool: Array,
    direction: Array,
    least: int,
    snug: CollisionCheck,
    wide: CollisionCheck,
) -> tuple[Array, bool]:
    """The joint positions for `least` steps or more, and whether the last of them has the wide margin clear."""
    path, count = start[None], least + BATCH // 2
    while len(path) <= least + MAX_OVERRUN / LINE_STEP:
        known, tools = len(path), np.tile(tool, (count, 1, 1))
        tools[:, :3, 3] += LINE_STEP * np.arange(known, known + count)[:, None] * direction
        path = np.vstack([path, *follow_poses(kinematics, path[-1], tools, snug, MAX_JOINT_RATE * LINE_STEP)])
        if (free := wide.first_free(path[max(known, least) :])) is not None:
            return path[: max(known, least) + free + 1], True
        if len(path) < known + count:
            break
        count = BATCH
    return path, False
