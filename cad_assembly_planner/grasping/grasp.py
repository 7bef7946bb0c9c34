"""A grasp, and what makes one better than another."""

import math
from dataclasses import dataclass, replace

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE, SNUG_MARGIN

# The cost of a grasp is in radians of tilt. These are the exchange rates.
LEVER_PER_RADIAN = 0.04  # m, from the centre of mass to the line of approach
DEPTH_PER_RADIAN = 0.15  # m, along that line
SCREWING_WEIGHT = 4.0  # of coming from behind, when the part must turn
STRAIGHT = math.radians(2)

TOUCHING = 2.4 * SNUG_MARGIN  # over the width, so that the pads' margins just miss the part
TIGHT_CLEARANCE = 1.5 * SNUG_MARGIN  # between each open finger and the part, where the usual one has no room
ROUND_BORE = 2.5  # both are so much larger inside, where the corners of the fingers' margins meet a curved wall first


@dataclass(frozen=True, eq=False)
class Grasp:
    """The tool's z points along the approach, and its y along the closing line.

    `width` is between the pads, also where the backs of the fingers hold the part from `inside`. When they have let
    go, each finger is `clearance` away from it.
    """

    part: str
    assembly_from_tool: Array
    width: float
    clearance: float = FINGER_CLEARANCE
    inside: bool = False

    @property
    def opening(self) -> float:
        """The width at which the fingers come and go."""
        return self.eased(2 * self.clearance)

    @property
    def nearly_closed(self) -> float:
        """The width at which the fingers' margins just miss the part."""
        return self.eased(TOUCHING * (ROUND_BORE if self.inside else 1))

    def eased(self, change: float) -> float:
        """The width, changed in the sense that lets go."""
        return max(self.width - change, 0.0) if self.inside else self.width + change


@dataclass(frozen=True, eq=False)
class Candidates:
    """Many grasps as arrays, the best first. `owners` index the parts of a unit."""

    owners: np.ndarray
    frames: Array
    widths: Array
    costs: Array
    clearance: float = FINGER_CLEARANCE
    inside: bool = False

    def __getitem__(self, chosen: slice | np.ndarray) -> "Candidates":
        return replace(
            self,
            owners=self.owners[chosen],
            frames=self.frames[chosen],
            widths=self.widths[chosen],
            costs=self.costs[chosen],
        )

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
            costs.ravel()[order],
        )


@dataclass(frozen=True, eq=False)
class GraspRequirement:
    """For a unit with its mass at `centre`, which leaves along `direction`, turning or not. No grasp is from below.

    With `from_behind`, every grasp comes straight along that direction.
    """

    centre: Array
    direction: Array
    up: Array
    turns: bool = False
    from_behind: bool = False

    def costs(self, points: Array, approaches: Array) -> Array:
        lever = self.centre - points
        along = (lever * approaches).sum(axis=-1)
        costs = np.linalg.norm(lever - along[..., None] * approaches, axis=-1) / LEVER_PER_RADIAN
        tilt, swerve = (np.arccos(np.clip(-approaches @ ideal, -1, 1)) for ideal in (self.up, self.direction))
        costs += np.abs(along) / DEPTH_PER_RADIAN + (tilt + swerve * (SCREWING_WEIGHT if self.turns else 1)) / 2
        return np.where(
            (approaches @ self.up < 0.1) & (swerve < (STRAIGHT if self.from_behind else math.inf)), costs, math.inf
        )
