"""All joint solutions for a tool pose, in closed form."""

import math

import numpy as np
from eaik.IK_HP import HPRobot

from cad_assembly_planner.cell import Arm, Cell
from etasl_py_controller.errors import InputError
from etasl_py_controller.kinematics import PoseFunction
from etasl_py_controller.transforms import Array, pose

END_STOP_MARGIN = 0.1  # rad; the controller slows down near an end stop
TURNS = 2 * math.pi * np.array([0, -1, 1])


class InverseKinematics:
    def __init__(self, cell: Cell, arm: Arm) -> None:
        joints = [cell.robot.joints[name] for name in arm.joints]
        links = [*(joint.child for joint in joints), arm.tool]
        frames = PoseFunction(cell.robot, arm.joints, [(link, pose()) for link in links])(np.zeros(len(joints)))
        axes = np.array([frame[:3, :3] @ joint.axis for frame, joint in zip(frames, joints, strict=False)])
        self.base = frames[0, :3, 3]
        self._solver = HPRobot(axes, np.diff(frames[:, :3, 3], axis=0, prepend=0))
        if not self._solver.hasKnownDecomposition():
            raise InputError(
                f"arm {arm.name!r} has no closed-form inverse kinematics. Use a UR-like or spherical wrist."
            )
        self._untwist = pose(rotation=frames[-1, :3, :3].T)
        lower, upper = np.array([(cell.limits[name].lower, cell.limits[name].upper) for name in arm.joints]).T
        self.lower = np.maximum(np.maximum(lower, -2 * math.pi), arm.home - arm.travel) + END_STOP_MARGIN
        self.upper = np.minimum(np.minimum(upper, 2 * math.pi), arm.home + arm.travel) - END_STOP_MARGIN

    def solve(self, world_from_tool: Array, near: Array) -> Array:
        """The solutions within the limits, each in the turn closest to `near`, and the closest first."""
        found = self._solver.IK(world_from_tool @ self._untwist)
        exact = np.reshape(found.Q, (-1, len(near)))[~np.asarray(found.is_LS, bool)]
        turned = (near + (exact - near + math.pi) % (2 * math.pi) - math.pi)[..., None] + TURNS
        distances = np.abs(turned - near[:, None])
        distances[(turned < self.lower[:, None]) | (turned > self.upper[:, None])] = math.inf
        solutions = np.take_along_axis(turned, distances.argmin(axis=2)[..., None], axis=2)[..., 0]
        costs = (distances.min(axis=2) ** 2).sum(axis=1)
        return solutions[np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]]
