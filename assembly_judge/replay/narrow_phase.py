"""Tests two bodies for collision over a series of poses of the second in the frame of the first."""

from collections.abc import Sequence
from contextlib import closing
from functools import cache

import fcl
import numpy as np
from manifold3d import Manifold

from assembly_base.parallel import parallel_map
from assembly_base.transforms import Array
from cad_assembly_planner.geometry.boxes import corners, inverses
from cad_assembly_planner.geometry.collider import Body
from cad_assembly_planner.geometry.solid import Solid, fitted_thickness, overlap_thickness
from cad_assembly_planner.model.tolerances import EXACT_STEP, EXTRA_OVERLAP
from cad_assembly_planner.scene.cell_shapes import CellShapes

CLEARANCES = (8e-3, 1.5e-3, 1e-4)  # m by which a shape is grown, to prove that it stays clear for so far
ROUNDED_SHARE = 0.8  # of such a clearance is certain, since the corners of a grown hull are facets
SAME_POSE = 1e-7  # m at any corner: only rounding


class LinkTest:
    """The cell's shapes, each grown by its margin, against other bodies."""

    def __init__(self, shapes: CellShapes, margins: Sequence[float]) -> None:
        grown = cache(shapes.bodies)
        self.bodies = [grown(margin)[index] for index, margin in enumerate(margins)]
        self._objects = [fcl.CollisionObject(body.geometry) for body in self.bodies]
        self._shells: list[list[tuple[fcl.CollisionObject, float]]] = []
        for index, (body, margin) in enumerate(zip(self.bodies, margins, strict=True)):
            shells = [(grown(margin + clearance)[index], clearance) for clearance in CLEARANCES]
            gains = [ROUNDED_SHARE * min(clearance, (shell.half - body.half).min()) for shell, clearance in shells]
            objects = [fcl.CollisionObject(shell.geometry) for shell, _ in shells]
            self._shells.append(list(zip(objects, gains, strict=True)))

    def first_hit(self, link: int, other: Body, poses: Array) -> int | None:
        """Returns the index of the first colliding pose, or None.

        If the shape is still clear when inflated, later poses are skipped until the bodies have moved by that much.
        """
        own, moved, index = self.bodies[link], fcl.CollisionObject(other.geometry), 0
        # Either box's corners bound the relative motion, and the smaller box gives the tighter bound.
        is_smaller = own.half.max() < other.half.max()
        points = (
            inverses(poses) @ corners(own.centre, own.half) if is_smaller else poses @ corners(other.centre, other.half)
        )
        while index < len(poses):
            moved.setTransform(fcl.Transform(poses[index, :3, :3], poses[index, :3, 3]))
            clear = next((gain for shell, gain in self._shells[link] if not _collide(shell, moved)), 0.0)
            if not clear and _collide(self._objects[link], moved):
                return index
            index = _next_beyond(points, index, max(clear, SAME_POSE))
        return None


def first_overlap(a: Solid, b: Solid, poses: Array, undercut: float) -> int | None:
    """Returns the index of the first pose in which two parts overlap too much. The fitted pose is the identity."""
    if b.mesh.diagonal > a.mesh.diagonal:
        a, b, poses = b, a, inverses(poses)
    box = corners(b.mesh.bounds.mean(axis=0), np.ptp(b.mesh.bounds, axis=0) / 2)
    fixed, moved = (fcl.CollisionObject(solid.model(solid.erosion)) for solid in (a, b))
    points, suspects, index = poses @ box, [], 0
    while index < len(poses):
        if np.abs(points[index] - box).max() > SAME_POSE:
            moved.setTransform(fcl.Transform(poses[index, :3, :3], poses[index, :3, 3]))
            suspects += [index] if _collide(fixed, moved) else []
        index = _next_beyond(points, index, SAME_POSE)
    if not suspects:
        return None
    # An intersection's cost grows with the triangle count, so crop the larger part to where the other goes.
    reached = np.hstack((box, *points[suspects]))[:3]
    low, high = reached.min(axis=1) - EXACT_STEP, reached.max(axis=1) + EXACT_STEP
    near = a.exact ^ Manifold.cube(high - low).translate(low)
    allowed = max(fitted_thickness(near, b.exact), undercut) + EXTRA_OVERLAP
    # A thread of many turns has hundreds of suspects.
    with closing(parallel_map(lambda i: overlap_thickness(near, b.exact.transform(poses[i, :3])), suspects)) as found:
        return next((index for index, overlap in zip(suspects, found, strict=True) if overlap > allowed), None)


def _collide(a: fcl.CollisionObject, b: fcl.CollisionObject) -> bool:
    return bool(fcl.collide(a, b, fcl.CollisionRequest(), fcl.CollisionResult()))


def _next_beyond(points: Array, index: int, distance: float) -> int:
    """The first later index at which a point is farther than `distance` from where it is at `index`."""
    for low, high in ((index + 1, index + 9), (index + 9, len(points))):
        beyond = (np.square(points[low:high] - points[index]).sum(axis=1) > distance**2).any(axis=1)
        if beyond.any():
            return low + int(beyond.argmax())
    return len(points)
