"""Where each unit waits on the table, and the moves that pick it up."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, product

import numpy as np

from cad_assembly_planner.cell import Arm
from cad_assembly_planner.robots.grasp import Grasp
from cad_assembly_planner.robots.grasping import Grasping
from cad_assembly_planner.robots.reaching import Pick, Surroundings
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.robots.sites import free_spots, outline
from cad_assembly_planner.step import UP
from cad_assembly_planner.tolerances import SNUG_MARGIN
from etasl_py_controller.transforms import Array, axis_rotation, basis_around, pose, unit

GRID = 0.02  # m
FINGER_ROOM = 0.025  # m on each side of a unit, for the fingers
PREFERRED_REACH = 0.5  # m from the arm's base
AS_FITTED_COSINE = math.cos(math.radians(35))  # a steeper grasp picks the unit as it will stand; others from above
NEST_HEIGHTS = (0.0, 0.01, 0.02, 0.04, 0.08, 0.12)  # m, for fingers that reach below the unit
SLOTS_TRIED = 12

Parts = dict[str, Array]


class Kit:
    """Add the last unit first: then all that is in the kit when a unit is picked is already known."""

    def __init__(self, scene: Scene, grasping: Grasping, taken: list[Array]) -> None:
        self._scene, self._grasping, self._taken = scene, grasping, list(taken)
        self.poses: Parts = {}
        self.nests: list[Parts] = []

    def emptied(self, taken: list[Array]) -> "Kit":
        """The same table with no unit on it, and only these outlines taken. Its nests are added to this kit's."""
        empty = Kit(self._scene, self._grasping, taken)
        empty.nests = self.nests
        return empty

    def add(self, fitted: Parts, arm: Arm, grasp: Grasp, around: Surroundings, near: Array) -> Pick | None:
        """A nest for parts that are to end up as `fitted`."""
        tool = fitted[grasp.part] @ grasp.assembly_from_tool
        rotations = [np.diag([1.0, -1.0, -1.0]) @ tool[:3, :3].T]
        if tool[2, 2] < -AS_FITTED_COSINE:
            rotations.insert(0, np.eye(3))
        for parts in self._places(fitted, arm, [grasp], rotations):
            if pick := around.with_parts(self.poses | parts).pick(arm, grasp, tuple(parts), near):
                self.poses |= parts
                self._reserve(parts)
                return pick
        return None

    def turn_over(self, lying: Parts, arm: Arm, grasp: Grasp, around: Surroundings, near: Array) -> list[Pick] | None:
        """For parts that lie so that `grasp` cannot be had: a pick, a put into a new nest, and the pick from there.

        The nest is tilted so that both grasps come from as high above as they can.
        """
        names, around = tuple(lying), around.with_parts(self.poses)
        for other in self._grasping.at_rest(names, arm, around.placed):
            if (first := around.pick(arm, other, names, arm.home)) is None:
                continue
            tools = [lying[each.part] @ each.assembly_from_tool for each in (other, grasp)]
            between = tools[0][:3, 2] + tools[1][:3, 2]
            up = -unit(between) if np.linalg.norm(between) > 0.1 else tools[0][:3, 0]
            for parts in islice(self._places(lying, arm, [other, grasp], [basis_around(up).T]), 2 * SLOTS_TRIED):
                there = around.with_parts(parts)
                if (put := there.pick(arm, other, names, arm.home)) and (pick := there.pick(arm, grasp, names, near)):
                    self._reserve(parts)
                    return [first, put, pick]
        return None

    def add_as_fitted(self, parts: Parts, points: Array, is_near: bool = False, height: float = 0.0) -> bool:
        """With no grasp in mind: where there is room, as far from the workpiece as can be, or as near."""
        middle = np.r_[outline(points, 0).mean(axis=0), points[:, 2].min() - self._scene.cell.workpiece[2] - height]
        shape = outline(points - middle, FINGER_ROOM)
        spots = free_spots(self._scene.cell.kit_areas, shape, self._taken, GRID)
        if len(spots):
            distances = np.linalg.norm(spots - self._scene.cell.workpiece[:2], axis=1).round(9)
            spot = spots[distances.argmin() if is_near else distances.argmax()]
            self.poses |= {name: pose((*spot, 0) - middle) @ at for name, at in parts.items()}
            self._taken.append(shape + spot)
        return bool(len(spots))

    def _reserve(self, parts: Parts) -> None:
        self._taken.append(outline(self._scene.points(parts), FINGER_ROOM))
        self.nests.append(parts)

    def _places(self, parts: Parts, arm: Arm, grasps: Sequence[Grasp], rotations: list[Array]) -> Iterator[Parts]:
        cell, is_clear = self._scene.cell, self._scene.gripper_check(arm, {})
        tools = [parts[grasp.part] @ grasp.assembly_from_tool for grasp in grasps]
        points, over_table = self._scene.points(parts), pose((*cell.workpiece[:2], -SNUG_MARGIN))
        for rotation, quarters in product(rotations, (0, 1, 2, 3)):
            turned = axis_rotation(UP, quarters * math.pi / 2) @ rotation
            x, y, _ = turned @ tools[0][:3, 3]
            level = cell.workpiece[2] - (points @ turned[2]).min()
            stances = (pose((-x, -y, level + height), turned) for height in NEST_HEIGHTS)
            clear = [
                s
                for s in stances
                if all(is_clear(over_table @ s @ t, g.opening) for t, g in zip(tools, grasps, strict=True))
            ]
            # The wrist may need more height than the gripper does.
            for stance in clear[:1] if len(grasps) == 1 else clear[-1:]:
                for slot in islice(
                    self._slots(outline(points @ stance[:3, :3].T + stance[:3, 3], FINGER_ROOM), arm), SLOTS_TRIED
                ):
                    yield {name: pose((*slot, 0)) @ stance @ at for name, at in parts.items()}

    def _slots(self, shape: Array, arm: Arm) -> Iterator[Array]:
        """Free spots: the handiest ones first, and then a thinning choice of the others."""
        cell = self._scene.cell
        spots = free_spots(cell.kit_areas, shape, self._taken, GRID)
        reach = np.linalg.norm(spots - self._scene.kinematics[arm].base[:2], axis=1)
        costs = 3 * np.abs(reach - PREFERRED_REACH) + np.linalg.norm(spots - cell.workpiece[:2], axis=1)
        order = np.argsort(costs.round(9), kind="stable")
        return (spots[order[rank * rank]] for rank in range(len(order)) if rank * rank < len(order))
