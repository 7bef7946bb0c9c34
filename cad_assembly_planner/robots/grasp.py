"""A grasp, and what makes one better than another."""

import math
from dataclasses import dataclass

import numpy as np

from cad_assembly_planner.tolerances import FINGER_CLEARANCE
from etasl_py_controller.transforms import Array

# The cost of a grasp is in radians of tilt. These are the exchange rates.
LEVER_PER_RADIAN = 0.04  # m, from the centre of mass to the line of approach
DEPTH_PER_RADIAN = 0.15  # m, along that line
SCREWING_WEIGHT = 4.0  # of coming from behind, when the part must turn


@dataclass(frozen=True, eq=False)
class Grasp:
    """The tool's z points along the approach, and its y along the closing line."""

    part: str
    assembly_from_tool: Array
    width: float

    @property
    def opening(self) -> float:
        return self.width + 2 * FINGER_CLEARANCE


@dataclass(frozen=True, eq=False)
class Candidates:
    """Many grasps as arrays, the best first. `owners` index the parts of a unit."""

    owners: np.ndarray
    frames: Array
    widths: Array

    @classmethod
    def ranked(
        cls, costs: Array, owners: np.ndarray, origins: Array, closings: Array, approaches: Array, widths: Array
    ) -> "Candidates":
        """The arrays are broadcast to the shape of `costs`."""
        order = np.argsort(costs.round(9), axis=None, kind="stable")[: np.isfinite(costs).sum()]
        y, z, origin = (
            np.broadcast_to(each, (*costs.shape, 3)).reshape(-1, 3)[order] for each in (closings, approaches, origins)
        )
        frames = np.tile(np.eye(4), (len(order), 1, 1))
        frames[:, :3] = np.stack([np.cross(y, z), y, z, origin], axis=2)
        return cls(
            np.broadcast_to(owners, costs.shape).ravel()[order],
            frames,
            np.broadcast_to(widths, costs.shape).ravel()[order],
        )


@dataclass(frozen=True, eq=False)
class Wish:
    """For a unit with its mass at `centre`, which leaves along `direction`, turning or not. No grasp is from below."""

    centre: Array
    direction: Array
    up: Array
    turns: bool = False

    def costs(self, points: Array, approaches: Array) -> Array:
        lever = self.centre - points
        along = (lever * approaches).sum(axis=-1)
        costs = np.linalg.norm(lever - along[..., None] * approaches, axis=-1) / LEVER_PER_RADIAN
        tilt, swerve = (np.arccos(np.clip(-approaches @ ideal, -1, 1)) for ideal in (self.up, self.direction))
        costs += np.abs(along) / DEPTH_PER_RADIAN + (tilt + swerve * (SCREWING_WEIGHT if self.turns else 1)) / 2
        return np.where(approaches @ self.up < 0.1, costs, math.inf)
