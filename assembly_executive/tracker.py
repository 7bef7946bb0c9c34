"""Estimates the parts' poses from the plan's start, the arms' joints and what a camera has seen."""

import threading
from collections.abc import Callable, Collection, Mapping

import numpy as np

from assembly_base.transforms import Array, apply, invert, pose
from assembly_devices.spindle import SpindleReading
from cad_assembly_planner.model.assembly import Assembly, Part, Unit
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.tool import Screwdriver, helix
from etasl_py_controller.robot_model.kinematics import PoseFunction


class PartTracker:
    """A part stays where it was last seen or put, and moves with the gripper that holds it."""

    def __init__(self, assembly: Assembly, cell: Cell, start: Mapping[str, Array], joints: Callable[[], Array]) -> None:
        self._assembly, self._poses, self._joints = assembly, dict(start), joints
        self.parts = list(assembly.parts)
        # Each function reuses its arrays. The control loop has its own, so that it never waits for the lock.
        self._in_loop, self._tools = (
            {arm: PoseFunction(cell.robot, cell.arm_joints, [(arm.tool, pose())]) for arm in cell.arms.values()}
            for _ in range(2)
        )
        self._lock = threading.Lock()
        self._held: dict[str, tuple[Arm, Array]] = {}

    def pose(self, name: str, joints: Array | None = None) -> Array:
        """With `joints`, a held part is where those would put it."""
        held = self._held.get(name)
        if held is None:
            return self._poses[name]
        return self._tool(held[0], joints) @ held[1]

    def pose_in_loop(self, name: str) -> Array:
        """Like `pose`, for the thread of the control loop."""
        held = self._held.get(name)
        return self._poses[name] if held is None else self._in_loop[held[0]](self._joints())[0] @ held[1]

    def see(self, name: str, world_from_part: Array) -> None:
        self._poses[name] = world_from_part
        if name in self._held:
            self._held[name] = (self._held[name][0], invert(self._tool(self._held[name][0])) @ world_from_part)

    def let_go(self, parts: Collection[str]) -> None:
        self._held = {name: held for name, held in self._held.items() if name not in parts}

    def holding(self) -> list[str]:
        return sorted({arm.name for arm, _ in self._held.values()})

    def fingers_moved(self, arm: Arm, are_holding: bool, load: Unit = ()) -> None:
        """Updates which parts the arm holds. With no `load`, it holds the unit nearest to the tool."""
        for name in [name for name, (holder, _) in self._held.items() if holder is arm]:
            self._poses[name] = self.pose(name)
            del self._held[name]
        if are_holding:
            tool = self._tool(arm)
            for name in load or self._nearest_unit(tool[:3, 3]):
                self._held[name] = (arm, invert(tool) @ self.pose(name))  # the other arm may still hold it

    def driven(self, arm: Arm, tool: Screwdriver, driven: SpindleReading, load: Unit) -> None:
        """Moves a screw as far as the spindle has driven it."""
        moved = helix(self._tool(arm) @ tool.in_gripper(arm.gripper) @ tool.tip, driven.depth, driven.angle)
        for name in load:
            self.see(name, moved @ self.pose(name))

    def _tool(self, arm: Arm, joints: Array | None = None) -> Array:
        with self._lock:
            return self._tools[arm](self._joints() if joints is None else joints)[0].copy()

    def _nearest_unit(self, point: Array) -> Unit:
        nearest = min(self._assembly.parts.values(), key=lambda part: self._distance(part, point))
        return next(unit for unit in self._assembly.units if nearest.name in unit)

    def _distance(self, part: Part, point: Array) -> tuple[float, float]:
        """Returns a sort key: the distance to the part's bounding box, then its size, so that the smallest box wins."""
        local = apply(invert(self.pose(part.name)), point)
        return round(float(np.linalg.norm(local - np.clip(local, *part.mesh.bounds))), 2), part.mesh.diagonal
