"""Casts rays along a parallel gripper's approach to find how deep it can reach. This saves most exact checks."""

from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array, apply
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.tolerances import GRIP_TOLERANCE, SNUG_MARGIN
from cad_assembly_planner.scene.collision_checks import Scene
from cad_assembly_planner.scene.rays import Obstacles

RAY_SETBACK = 0.12  # m behind the gripper's front, where the rays start
MEASURED_WIDTHS = 9
FLATNESS = 1e-5  # m
CORNERS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])


@dataclass(frozen=True)
class FingerBack:
    """The flat outer face at a fingertip: its distance from the pad's face, and its size along the tool's x and z."""

    thickness: float
    breadth: float
    length: float


class GripperFront:
    """Probe points on the fingertips and the palm, moved outwards by the snug margin.

    `back` is the outer face of a finger, or None if that face is not flat.
    """

    def __init__(self, scene: Scene, arm: Arm) -> None:
        self.gripper, shapes = arm.gripper, scene.shapes
        own, meshes = shapes.moved_by(arm.joints[-1]), shapes.meshes()
        self._widths = np.linspace(self.gripper.widths[0], self.gripper.widths[-1], MEASURED_WIDTHS)
        is_finger = np.isin(own, shapes.fingers())
        probes = []
        for width in self._widths:
            posed = [apply(at, meshes[i].vertices) for i, at in zip(own, scene.gripper_poses(arm, width), strict=True)]
            sides = np.array([np.sign(points[:, 1].mean()) for points in posed]) * is_finger
            left, right, palm = (
                np.vstack([points for points, own_side in zip(posed, sides, strict=True) if own_side == side] or posed)
                for side in (1, -1, 0)
            )
            probes.append(np.vstack([_outline(left)[:6], _outline(right)[:6], _outline(palm)]))
        self._probes, self.back = np.array(probes), _back(left, self._widths[-1])

    def tips(self, widths: Array) -> Array:
        """The z of the pads' front edges in the tool's frame."""
        return np.interp(widths, self.gripper.widths, self.gripper.reaches) + self.gripper.pad[1] / 2

    def fingers(self, widths: Array) -> Array:
        return self._interpolated(self._probes[:, :12], widths)

    def whole(self, widths: Array) -> Array:
        """Returns all probe points in the tool's frame, as an array of shape (widths, points, 3)."""
        return self._interpolated(self._probes, widths)

    def _interpolated(self, probes: Array, widths: Array) -> Array:
        places = np.interp(widths, self._widths, np.arange(MEASURED_WIDTHS))
        weights = np.maximum(1 - np.abs(places[:, None] - np.arange(MEASURED_WIDTHS)), 0)
        return (weights @ probes.reshape(MEASURED_WIDTHS, -1)).reshape(len(widths), *probes.shape[1:])


def advance(obstacles: Obstacles, frames: Array, points: Array, limit: float) -> Array:
    """Returns how far each tool frame can move along its z before one of its points hits an obstacle.

    The distance is negative if a point is already past one.
    """
    origins = points @ np.ascontiguousarray(frames[:, :3, :3].transpose(0, 2, 1))
    origins += (frames[:, :3, 3] - RAY_SETBACK * frames[:, :3, 2])[:, None]
    return obstacles.travel(origins, frames[:, :3, 2], RAY_SETBACK + limit, RAY_SETBACK) - RAY_SETBACK


def _outline(points: Array) -> Array:
    """Returns the four corners, the four edge midpoints and the centre of the foremost face."""
    front = points[points[:, 2] > points[:, 2].max() - GRIP_TOLERANCE]
    corners = front[(front[:, :2] @ CORNERS.T).argmax(axis=0)]
    corners[:, :2] += SNUG_MARGIN * CORNERS
    return np.vstack([corners, corners[[(0, 1), (2, 3), (0, 2), (1, 3)], :].mean(axis=1), corners.mean(axis=0)])


def _back(finger: Array, width: float) -> FingerBack | None:
    """Measures the outer face of the finger on the +y side. Returns None if it is not flat."""
    tip = finger[finger[:, 2] > finger[:, 2].max() - FLATNESS]
    edge = tip[tip[:, 1] > tip[:, 1].max() - FLATNESS]
    breadth = float(np.ptp(edge[:, 0]))
    is_flat = breadth > np.ptp(tip[:, 0]) - FLATNESS and abs(edge[:, 0].min() + edge[:, 0].max()) < FLATNESS
    length = float(np.ptp(finger[np.abs(finger[:, 1] - edge[0, 1]) < FLATNESS, 2]))
    return FingerBack(float(edge[0, 1] - width / 2), breadth, length) if is_flat and length > FLATNESS else None
