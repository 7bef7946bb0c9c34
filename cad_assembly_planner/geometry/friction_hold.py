"""What two jaws hold by friction, of a part that also stands on something. The planner and the simulator share it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assembly_base.transforms import Array, apply, axis_rotation, pose, unit
from cad_assembly_planner.model.physics import FRICTION

FIRM = 0.08  # of the jaws' firmest hold, below which they leave a motion free


@dataclass(frozen=True, eq=False)
class FrictionHold:
    """The jaws touch the part at these `points`, with these `normals`. Any push from above on its `footprint` is borne.

    That is [[x, y], [x, y]].
    """

    points: Array
    normals: Array
    footprint: Array

    @cached_property
    def centre(self) -> Array:
        return self.points.mean(axis=0)

    def moved(self, transform: Array) -> "FrictionHold":
        shift = apply(transform, self.centre) - self.centre
        return FrictionHold(
            apply(transform, self.points), self.normals @ transform[:3, :3].T, self.footprint + shift[:2]
        )

    def squaring(self, displacement: Array) -> Array:
        """Returns the least motion that brings a displaced part flat against the jaws. They leave the rest as it is."""
        size = float(np.linalg.norm(self.points - self.centre, axis=1).max())
        rows = np.hstack([self.normals, np.cross(self.points - self.centre, self.normals) / size])
        gaps = ((apply(displacement, self.points) - self.points) * self.normals).sum(axis=1)
        twist = np.linalg.lstsq(rows, -gaps, rcond=FIRM)[0]
        turn = twist[3:] / size
        rotation = axis_rotation(unit(turn), math.hypot(*turn)) if turn.any() else np.eye(3)
        return pose(self.centre + twist[:3], rotation) @ pose(-self.centre)

    def needed_force(self, point: Array, force: Array, torque: Array) -> float:
        """Returns the jaws' least force in N, with which the part bears a force at a point, and a torque."""
        centre, downwards = self.centre, np.array([0.0, 0.0, min(force[2], 0.0)])
        overhang = np.append(point[:2] - np.clip(point[:2], *self.footprint), 0.0)
        torque = torque + np.cross(point - centre, force - downwards) + np.cross(overhang, downwards)
        friction = math.hypot(*(force - downwards))
        if torque.any():
            lever = float(np.linalg.norm(np.cross(self.points - centre, unit(torque)), axis=1).mean())
            friction += math.hypot(*torque) / max(lever, 1e-4)
        return friction / (2 * FRICTION)
