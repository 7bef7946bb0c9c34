"""Covers what an arm and its load sweep with spheres, and finds where two such volumes meet."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import fcl
import numpy as np
from scipy.spatial.distance import cdist

from assembly_base.transforms import Array, all_three, apply
from cad_assembly_planner.geometry.collider import Body
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.scene.collision_checks import Scene

CELL_SIZE = 0.04  # m; a box is cut into cells of at least this size, and each gets a sphere
MOST_CELLS = 12  # along one side
FINGER_WIDTHS = 9  # from closed to open, since the fingers of a linkage move on an arc
ARC_SHARE = 0.55  # of the chord between two knots: half of it, and the bulge of the arc
BLOCK = 256  # spheres that are compared with the other volume at once


@dataclass(frozen=True, eq=False)
class SweptVolume:
    """Spheres in the order of the motion. Once the arm has passed the knot `ends[i]`, it has left sphere i."""

    centres: Array
    radii: Array
    ends: np.ndarray

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        columns = np.ascontiguousarray(self.centres.T)
        return (columns - self.radii).min(axis=1, initial=np.inf), (columns + self.radii).max(axis=1, initial=-np.inf)

    def near(self, other: "SweptVolume", clearance: float) -> "SweptVolume":
        """Returns the spheres that come within `clearance` of the other's bounding box."""
        (low, high), reach = other.bounds, self.radii[:, None] + clearance
        kept = np.flatnonzero(all_three((self.centres + reach > low) & (self.centres - reach < high)))
        return SweptVolume(self.centres[kept], self.radii[kept], self.ends[kept])

    def clear_from(self, other: "SweptVolume", clearance: float) -> int | None:
        """Returns the knot from which on this motion keeps clear of the other volume, or None if it always does."""
        if (self.bounds[0] > other.bounds[1] + clearance).any() or (other.bounds[0] > self.bounds[1] + clearance).any():
            return None
        other = other.near(self, clearance)
        own = self.near(other, clearance)
        other = other.near(own, clearance)
        for end in range(len(own.radii), 0, -BLOCK):
            block = slice(max(end - BLOCK, 0), end)
            gaps = (cdist(own.centres[block], other.centres) - other.radii).min(axis=1, initial=np.inf)
            if (meet := gaps < own.radii[block] + clearance).any():
                return int(own.ends[block][meet].max())
        return None


class ArmSpheres:
    """The spheres that cover one arm, at any width of its fingers."""

    def __init__(self, scene: Scene, arm: Arm) -> None:
        self._scene, self._arm, shapes = scene, arm, scene.shapes
        bodies, fingers, gripper = shapes.bodies(0.0), shapes.fingers(), shapes.moved_by(arm.joints[-1])
        own = shapes.moved_by(arm.joints[0])
        # Each cover belongs to one of the frames that `CellShapes.along` returns, of which the last is the tool's.
        self._covers = [(row, _body_cover(bodies[index])) for row, index in enumerate(own) if index not in fingers]
        corners = [
            apply(at, bodies[index].centre + bodies[index].half * np.array(list(product((-1, 1), repeat=3))))
            for width in np.linspace(0, arm.gripper.stroke, FINGER_WIDTHS)
            for index, at in zip(gripper, scene.gripper_poses(arm, width), strict=True)
            if index in fingers
        ]
        self._covers += [(-1, cover(np.vstack(corners)))] if corners else []

    def swept(self, knots: Array, loads: list[Array]) -> SweptVolume:
        """Returns the volume of a motion. `loads` are covers in the tool's frame. One knot is an arm at rest."""
        frames = self._scene.shapes.along(self._arm, self._scene.cell.home, knots)
        covers = [*self._covers, *((-1, load) for load in loads)]
        spheres = np.vstack([own for _, own in covers])
        at = frames[:, np.concatenate([np.full(len(own), row) for row, own in covers])]
        centres = np.einsum("ksab,sb->ksa", at[..., :3, :3], spheres[:, :3]) + at[..., :3, 3]
        starts, ends = (centres[:-1], centres[1:]) if len(knots) > 1 else (centres, centres)
        radii = spheres[:, 3] + ARC_SHARE * np.linalg.norm(ends - starts, axis=2)
        numbers = np.repeat(np.arange(1, len(starts) + 1), len(spheres))
        return SweptVolume((starts + ends).reshape(-1, 3) / 2, radii.ravel(), numbers)


def cover(points: Array) -> Array:
    """Returns spheres that cover the points' bounding box, as rows of a centre and a radius."""
    low, sides = points.min(axis=0), np.ptp(points, axis=0)
    counts = np.clip(np.round(sides / max(CELL_SIZE, sides.min() / 2)), 1, MOST_CELLS).astype(int)
    centres = low + (np.indices(counts.tolist()).reshape(3, -1).T + 0.5) * sides / counts
    return np.column_stack((centres, np.full(len(centres), np.linalg.norm(sides / counts) / 2)))


def _body_cover(body: Body) -> Array:
    if not isinstance(body.geometry, fcl.Cylinder):
        return cover(np.array([body.centre - body.half, body.centre + body.half]))
    radius, length = body.half[0], 2 * body.half[2]
    count = int(np.ceil(length / max(radius, CELL_SIZE)))
    heights = (np.arange(count) + 0.5) * length / count - length / 2
    return np.array([(0, 0, height, np.hypot(radius, length / count / 2)) for height in heights])
