"""Finds the width at which fingers stop when they spread inside a bore or pocket."""

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, apply
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.scene.cell_shapes import CellShapes

WIDTH_STEP = 4e-3  # m; each finger's swept hull is straight over this, also on a linkage
WIDTH_RESOLUTION = 1e-5
LEAST_VOLUME = 1e-16  # m^3; less is rounding


class SpreadingFingers:
    """The collision shapes of an arm's two fingers, with the arm at `positions`."""

    def __init__(self, cell: Cell, shapes: CellShapes, arm: Arm, positions: Array) -> None:
        self._shapes, self._arm, self._positions = shapes, arm, positions.copy()
        meshes, driver = shapes.meshes(), cell.robot.driver
        joints = [name for name in cell.robot.moving_joints if driver(name).joint == arm.gripper.joint]
        self._points = {index: meshes[index].vertices for joint in joints for index in shapes.moved_by(joint)}
        tool, self._sides = shapes.poses(positions)[shapes.tool(arm)], {}
        for index, points in self._placed(arm.gripper.stroke).items():
            self._sides[index] = int(np.sign((points.mean(axis=0) - tool[:3, 3]) @ tool[:3, 1]))

    def bounds(self, start: float, end: float) -> Array:
        """Returns the bounding box of the volume that the fingers sweep between two widths."""
        points = np.vstack([each for width in _widths(start, end) for each in self._placed(width).values()])
        return np.array([points.min(axis=0), points.max(axis=0)])

    def hulls(self, width: float) -> list[Manifold]:
        return [Manifold.hull_points(points) for points in self._placed(width).values()]

    def stops(self, solid: Manifold, start: float, end: float) -> tuple[float, float]:
        """For each finger, the width between the pads at which it meets the solid. Infinite if it does not."""
        low, high = self.bounds(start, end)
        near = solid ^ Manifold.cube(high - low).translate(low)
        return self._stop(near, -1, start, end), self._stop(near, 1, start, end)

    def _stop(self, solid: Manifold, side: int, start: float, end: float) -> float:
        free = start
        for width in _widths(start, end)[1:].tolist():
            if self._meets(solid, side, free, width):
                while width - free > WIDTH_RESOLUTION:
                    middle = (free + width) / 2
                    free, width = (free, middle) if self._meets(solid, side, free, middle) else (middle, width)
                return free
            free = width
        return np.inf

    def _meets(self, solid: Manifold, side: int, start: float, end: float) -> bool:
        before, after = self._placed(start), self._placed(end)
        own = (index for index, each in self._sides.items() if each == side)
        swept = (Manifold.hull_points(np.vstack((before[index], after[index]))) for index in own)
        return any((hull ^ solid).volume() > LEAST_VOLUME for hull in swept)

    def _placed(self, width: float) -> dict[int, Array]:
        self._arm.set_width(self._positions, width)
        poses = self._shapes.poses(self._positions)
        return {index: apply(poses[index], points) for index, points in self._points.items()}


def _widths(start: float, end: float) -> Array:
    return np.linspace(start, end, int((end - start) / WIDTH_STEP) + 2)
