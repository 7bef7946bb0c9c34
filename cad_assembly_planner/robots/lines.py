"""Straight moves of the tool, out of a tight spot and into open space."""

import numpy as np

from cad_assembly_planner.robots.inverse_kinematics import InverseKinematics
from cad_assembly_planner.robots.scene import Check
from cad_assembly_planner.tolerances import LINE_STEP
from etasl_py_controller.transforms import Array, pose

LEAST_TRAVEL = 0.02  # m
MAX_OVERRUN = 0.25  # m past the asked travel, in search of open space
MAX_JOINT_RATE = 15.0  # rad per metre; faster means a singularity or another branch


def line_out(
    kinematics: InverseKinematics,
    start: Array,
    world_from_tool: Array,
    direction: Array,
    travel: float,
    snug: Check,
    wide: Check,
) -> Array | None:
    """Joint positions every LINE_STEP, for at least `travel` and until the wide margin is clear."""
    if snug(start):
        return None
    path = [start]
    for distance in np.arange(LINE_STEP, travel + MAX_OVERRUN, LINE_STEP):
        solutions = kinematics.solve(pose(distance * direction) @ world_from_tool, path[-1])
        if not len(solutions) or np.abs(solutions[0] - path[-1]).max() > MAX_JOINT_RATE * LINE_STEP:
            return None
        if snug(solutions[0]):
            return None
        path.append(solutions[0])
        if distance >= max(travel, LEAST_TRAVEL) and not wide(path[-1]):
            return np.array(path)
    return None
