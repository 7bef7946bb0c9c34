"""Where each unit waits on the table, and the moves that pick it up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from cad_assembly_planner.robots.lines import line_out
from cad_assembly_planner.robots.placing import Placement, Placing, StepError
from etasl_py_controller.transforms import Array, apply, axis_rotation, pose

GRID = 0.02  # m
SPACING = 0.02  # m between units, beyond the room for the fingers
FINGER_ROOM = 0.015  # m on each side of a unit
WORKPIECE_ROOM = 0.12  # m
PREFERRED_REACH = 0.5  # m from the arm's base
AS_FITTED_COSINE = math.cos(math.radians(35))  # a steeper grasp picks the unit as it will stand; others from above
NEST_HEIGHTS = (0.0, 0.01, 0.02, 0.04, 0.08)  # m, for fingers that reach below the unit
SLOTS_TRIED = 12
UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Pick:
    """Joint paths start at the grasp and lead out."""

    world_from_assembly: Array
    approach: Array
    lift: Array


class Kit:
    """Add the last unit first: then all that is in the kit when a unit is picked is already known."""

    def __init__(self, placing: Placing) -> None:
        self._placing, self._cell = placing, placing.scene.cell
        self.poses: dict[str, Array] = {}
        corners = np.vstack([apply(placing.world, s.hull.vertices) for s in placing.product.solids.values()])[:, :2]
        self._taken = [np.array([corners.min(axis=0) - WORKPIECE_ROOM, corners.max(axis=0) + WORKPIECE_ROOM])]

    def add(self, placement: Placement, positions: Array) -> Pick:
        """`positions` say where the other arm is meanwhile."""
        for standing in self._stances(placement):
            points = apply(standing, self._points(placement))[:, :2]
            outline = np.array([points.min(axis=0) - FINGER_ROOM, points.max(axis=0) + FINGER_ROOM])
            for slot in islice(self._slots(outline, placement), SLOTS_TRIED):
                if pick := self._pick(placement, pose((*slot, 0)) @ standing, positions):
                    self.poses |= dict.fromkeys(placement.step.unit, pick.world_from_assembly)
                    self._taken.append(outline + slot)
                    return pick
        raise StepError(placement.step, "has no place in the kit from which an arm can pick it. Enlarge kit_areas.")

    def _points(self, placement: Placement) -> Array:
        return np.vstack([self._placing.product.solids[name].hull.vertices for name in placement.step.unit])

    def _stances(self, placement: Placement) -> Iterator[Array]:
        """Displacements that stand the unit on the table or a nest, with its grasp over x = y = 0."""
        grasp, as_fitted = placement.grasp, self._placing.world[:3, :3]
        tool = grasp.assembly_from_tool
        rotations = [np.diag([1.0, -1.0, -1.0]) @ tool[:3, :3].T]
        if (as_fitted @ tool[:3, 2])[2] < -AS_FITTED_COSINE:
            rotations.insert(0, as_fitted)
        is_clear = self._placing.scene.gripper_check(placement.arm, {})
        for rotation, quarters in product(rotations, (0, 1, 2, 3)):
            turned = axis_rotation(UP, quarters * math.pi / 2) @ rotation
            x, y, _ = turned @ tool[:3, 3]
            level = self._cell.workpiece[2] - (self._points(placement) @ turned[2]).min()
            stances = (pose((-x, -y, level + height), turned) for height in NEST_HEIGHTS)
            over_table = pose((*self._cell.workpiece[:2], 0))
            yield from islice((s for s in stances if is_clear(over_table @ s @ tool, grasp.opening)), 1)

    def _slots(self, outline: Array, placement: Placement) -> Iterator[Array]:
        """Free spots: the handiest ones first, and then a thinning choice of the others."""
        grids = [
            np.mgrid[low[0] : high[0] : GRID, low[1] : high[1] : GRID].reshape(2, -1).T
            for low, high in (area - outline for area in self._cell.kit_areas)
            if (high > low).all()
        ]
        spots = np.vstack([np.zeros((0, 2)), *grids])
        for low, high in self._taken:
            spots = spots[((spots + outline[0] >= high + SPACING) | (spots + outline[1] <= low - SPACING)).any(axis=1)]
        reach = np.linalg.norm(spots - self._placing.kinematics[placement.arm].base[:2], axis=1)
        costs = 3 * np.abs(reach - PREFERRED_REACH) + np.linalg.norm(spots - self._cell.workpiece[:2], axis=1)
        order = np.argsort(costs.round(9), kind="stable")
        return (spots[order[rank * rank]] for rank in range(len(order)) if rank * rank < len(order))

    def _pick(self, placement: Placement, displacement: Array, positions: Array) -> Pick | None:
        arm, grasp, scene = placement.arm, placement.grasp, self._placing.scene
        kinematics, tool = self._placing.kinematics[arm], displacement @ grasp.assembly_from_tool
        others = self.poses | self._placing.fitted(placement.step)
        opened, closed = positions.copy(), positions.copy()
        opened[arm.finger], closed[arm.finger] = map(arm.gripper.position, (grasp.opening, grasp.width))
        with_unit = others | dict.fromkeys(placement.step.unit, displacement)
        empty = [scene.arm_check(arm, opened, with_unit, wide=wide) for wide in (False, True)]
        loaded = [scene.arm_check(arm, closed, others, placement.load, wide) for wide in (False, True)]
        for start in kinematics.solve(tool, (arm.home + placement.insertion[-1]) / 2)[:2]:
            approach = line_out(kinematics, start, tool, -tool[:3, 2], 0.0, *empty)
            if approach is not None and (lift := line_out(kinematics, start, tool, UP, 0.0, *loaded)) is not None:
                return Pick(displacement, approach, lift)
        return None
