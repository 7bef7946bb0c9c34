"""Moves in which the tool follows a path: straight out of a tight spot, or along the legs of a way."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from assembly_base.transforms import Array, pose
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.model.tolerances import LINE_STEP
from cad_assembly_planner.scene.collision_checks import Check
from cad_assembly_planner.scene.inverse_kinematics import InverseKinematics

LEAST_TRAVEL = 0.02  # m
MAX_OVERRUN = 0.25  # m past the asked travel, in search of open space
MAX_JOINT_RATE = 15.0  # rad per metre; faster means a singularity or another branch
TURN_STEP = math.radians(5)  # between the checked poses of a turn
STEEP_COSINE = 0.7  # a move that rises so steeply gains nothing by turning upwards
BATCH = 16  # poses that are checked at once


@dataclass(frozen=True, eq=False)
class Line:
    """Joint positions, evenly spread over `length` of the tool's travel. It may turn at the index `corner`."""

    joints: Array
    length: float
    corner: int | None = None

    def reversed(self) -> "Line":
        return Line(self.joints[::-1], self.length, self.corner and len(self.joints) - 1 - self.corner)

    def pieces(self) -> list["Line"]:
        """The arm comes to rest between them."""
        if self.corner is None:
            return [self]
        parts = self.joints[: self.corner + 1], self.joints[self.corner :]
        return [Line(joints, self.length * (len(joints) - 1) / (len(self.joints) - 1)) for joints in parts]


def following(
    kinematics: InverseKinematics, start: Array, poses: Iterable[Array], check: Check, max_jump: float
) -> Iterator[Array]:
    """Joint positions for the poses, for as long as they stay on one branch and free. They are found in batches."""
    poses = iter(poses)
    while tools := list(islice(poses, BATCH)):
        path = kinematics.follow(np.array(tools), start, max_jump)
        hit = check.first_hit(path)
        yield from path[: hit[0] if hit else None]
        if hit or len(path) < len(tools):
            return
        start = path[-1]


def line_out(
    kinematics: InverseKinematics,
    start: Array,
    world_from_tool: Array,
    direction: Array,
    travel: float,
    snug: Check,
    wide: Check,
    rising: Check | None = None,
) -> Line | None:
    """For at least `travel`, and until the wide margin is clear.

    A move along the table never clears it. With a check for `rising`, such a move turns upwards after `travel`.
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
    kinematics: InverseKinematics, start: Array, tool: Array, direction: Array, least: int, snug: Check, wide: Check
) -> tuple[Array, bool]:
    """The joint positions for `least` steps or more, and whether the last of them has the wide margin clear."""
    path, count = start[None], least + BATCH // 2
    while len(path) <= least + MAX_OVERRUN / LINE_STEP:
        known, tools = len(path), np.tile(tool, (count, 1, 1))
        tools[:, :3, 3] += LINE_STEP * np.arange(known, known + count)[:, None] * direction
        path = np.vstack([path, *following(kinematics, path[-1], tools, snug, MAX_JOINT_RATE * LINE_STEP)])
        if (free := wide.first_free(path[max(known, least) :])) is not None:
            return path[: max(known, least) + free + 1], True
        if len(path) < known + count:
            break
        count = BATCH
    return path, False
