"""Keeps the wrist of an arm that works by feel off the table. Its fingers would feel the table, and it would not."""

from functools import lru_cache, reduce

import casadi as ca
import numpy as np

from assembly_base.transforms import Array, apply, pose
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.scene.cell_shapes import CellShapes
from etasl_py_controller.constraints.relations import within
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.values import Scalar

OVER_TABLE = 1.5e-3  # m
NO_TABLE = -1e3  # m
GAIN, WEIGHT = 10.0, 1e6
MOST_CORNERS = 100  # of a shape, by which its height is measured


def add_table_clearance(task: Task, cell: Cell, arm: Arm, floor: Scalar) -> None:
    """Adds a constraint to the open group for each link of the wrist, so that it stays above this height."""
    for link, corners in _corners(cell, arm).items():
        heights = ca.mtimes(ca.DM(corners), task.frame(link).sx[2, :3].T) + task.frame(link).sx[2, 3]
        lowest = Scalar(reduce(ca.fmin, ca.vertsplit(heights)))
        task.add(
            within(lowest, lower=floor), name=f"over_table_{len(task.open_group.constraints)}", gain=GAIN, weight=WEIGHT
        )


class WristOverTable:
    """The wrist of an arm that the plan brings to these joints, and the least height at which it may be.

    It may reach down past the table's edge, and then has no `floor`.
    """

    def __init__(self, cell: Cell, arm: Arm, joints: Array) -> None:
        shapes, positions, table = _shapes(cell), cell.home, float(cell.workpiece[2])
        positions[arm.span] = joints
        meshes, poses = _meshes(cell), shapes.poses(positions)
        self._points = np.vstack([np.zeros((0, 3)), *(apply(poses[i], meshes[i].vertices) for i in _wrist(cell, arm))])
        lowest = float(self._points[:, 2].min()) if len(self._points) else table
        self.floor = min(table + OVER_TABLE, (table + lowest) / 2) if lowest > table else NO_TABLE

    def kept_clear(self, shift: Array) -> Array:
        """Returns a small displacement of the wrist, raised by as much as it would take that below the floor."""
        lowest = float((self._points @ shift[2, :3]).min(initial=np.inf) + shift[2, 3])
        return pose((0, 0, max(self.floor - lowest, 0.0))) @ shift


def _wrist(cell: Cell, arm: Arm) -> list[int]:
    return [index for index in _shapes(cell).moved_by(arm.joints[-3:][0]) if index not in _shapes(cell).fingers()]


def _corners(cell: Cell, arm: Arm) -> dict[str, Array]:
    shapes, found = _shapes(cell), dict[str, Array]()
    meshes = _meshes(cell)
    for index in _wrist(cell, arm):
        (link, shape), corners = shapes.shapes[index], meshes[index].vertices
        if len(corners) > MOST_CORNERS:
            corners = _outermost(corners)
        found[link] = np.vstack([found.get(link, np.zeros((0, 3))), apply(shape.link_from_shape, corners)])
    return found


def _outermost(points: Array) -> Array:
    directions = np.random.default_rng(0).normal(size=(4 * MOST_CORNERS, 3))
    return points[list(dict.fromkeys((points @ directions.T).argmax(axis=0)))[:MOST_CORNERS]]


_shapes = lru_cache(maxsize=2)(CellShapes)
_meshes = lru_cache(maxsize=2)(lambda cell: _shapes(cell).meshes())
