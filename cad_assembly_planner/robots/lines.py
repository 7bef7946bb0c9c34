"""Moves in which the tool follows a path: straight out of a tight spot, or along the legs of a way."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cad_assembly_planner.robots.inverse_kinematics import InverseKinematics
from cad_assembly_planner.robots.scene import Check
from cad_assembly_planner.tolerances import LINE_STEP
from etasl_py_controller.transforms import Array, pose

LEAST_TRAVEL = 0.02  # m
MAX_OVERRUN = 0.25  # m past the asked travel, in search of open space
MAX_JOINT_RATE = 15.0  # rad per metre; faster means a singularity or another branch
TURN_STEP = math.radians(5)  # between the checked poses of a turn


@dataclass(frozen=True, eq=False)
class Line:
    """Joint positions, evenly spread over `length` of the tool's travel."""

    joints: Array
    length: float

    def reversed(self) -> "Line":
        return Line(self.joints[::-1], self.length)


def following(
    kinematics: InverseKinematics, start: Array, poses: Iterable[Array], check: Check, max_jump: float
) -> Iterator[Array]:
    """Joint positions for the poses, for as long as they stay on one branch and free."""
    for tool in poses:
        solutions = kinematics.solve(tool, start, nearest_only=True)
        if not len(solutions) or np.abs(solutions[0] - start).max() > max_jump or check(solutions[0]):
            return
        yield (start := solutions[0])


def line_out(
    kinematics: InverseKinematics,
    start: Array,
    world_from_tool: Array,
    direction: Array,
    travel: float,
    snug: Check,
    wide: Check,
) -> Line | None:
    """For at least `travel`, and until the wide margin is clear."""
    if snug(start):
        return None
    path = [start]
    poses = (pose(d * direction) @ world_from_tool for d in np.arange(LINE_STEP, travel + MAX_OVERRUN, LINE_STEP))
    for joints in following(kinematics, start, poses, snug, MAX_JOINT_RATE * LINE_STEP):
        path.append(joints)
        if (distance := (len(path) - 1) * LINE_STEP) >= max(travel, LEAST_TRAVEL) and not wide(joints):
            return Line(np.array(path), distance)
    return None
