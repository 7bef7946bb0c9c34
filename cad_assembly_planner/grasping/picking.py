"""An arm's moves to a part that lies still, and away from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from assembly_base.transforms import Array
from cad_assembly_planner.grasping.grasp import Grasp
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.scene.collision_checks import Check, Load, Scene
from cad_assembly_planner.scene.lines import Line, line_out

BRANCHES = 3  # of the inverse kinematics, the nearest first


@dataclass(frozen=True, eq=False)
class Pick:
    """Both lines start at the grasp and lead out. Played the other way round, they put the parts down."""

    arm: Arm
    grasp: Grasp
    parts: dict[str, Array]
    approach: Line
    lift: Line | None = None


@dataclass(frozen=True, eq=False)
class SceneState:
    """Where the parts and the other arm are, for a moment."""

    scene: Scene
    placed: Mapping[str, Array]
    positions: Array

    def checks(self, arm: Arm, width: float, load: Load | None = None) -> tuple[Check, Check]:
        """With the snug margin, and with the wide one."""
        positions = self.positions.copy()
        arm.set_width(positions, width)
        snug, wide = (self.scene.arm_check(arm, positions, self.placed, load, wide) for wide in (False, True))
        return snug, wide

    def with_parts(self, parts: Mapping[str, Array]) -> "SceneState":
        return SceneState(self.scene, {**self.placed, **parts}, self.positions)

    def retreat(self, arm: Arm, joints: Array, opening: float) -> Line | None:
        return self.way_out(arm, joints, -self.scene.tool_pose(arm, joints)[:3, 2], 0.0, opening)

    def way_out(
        self, arm: Arm, joints: Array, direction: Array, travel: float, width: float, load: Load | None = None
    ) -> Line | None:
        """Into the open. Only the straight move is known to take the load past the parts that it `clears`."""
        snug, wide = self.checks(arm, width, load)
        rising = self.checks(arm, width, replace(load, clears=()))[0] if load else snug
        tool = self.scene.tool_pose(arm, joints)
        return line_out(self.scene.kinematics[arm], joints, tool, direction, travel, snug, wide, rising)

    def pick(self, arm: Arm, grasp: Grasp, unit: Unit, near: Array, lifts: bool = True) -> Pick | None:
        kinematics, parts = self.scene.kinematics[arm], {name: self.placed[name] for name in unit}
        tool = parts[grasp.part] @ grasp.assembly_from_tool
        if not len(solutions := kinematics.solve(tool, near)[:BRANCHES]):
            return None
        empty = self.checks(arm, grasp.opening)
        for start in solutions:
            if (approach := line_out(kinematics, start, tool, -tool[:3, 2], 0.0, *empty, empty[0])) is None:
                continue
            if not lifts:
                return Pick(arm, grasp, parts, approach)
            loaded = self.checks(arm, grasp.width, Load.of(parts, tool, UP))
            if lift := line_out(kinematics, start, tool, UP, 0.0, *loaded):
                return Pick(arm, grasp, parts, approach, lift)
        return None
