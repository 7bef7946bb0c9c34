"""Joins perception and planning: from a point cloud to the next thing that the arms should do."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from assembly_base.errors import listed
from assembly_base.transforms import Array
from assembly_perception.finder import PartFinder
from assembly_perception.naming import Inventory, take_inventory
from assembly_perception.sighting import Match
from cad_assembly_planner.loose_parts.kit import LooseKit, LooseUnit
from cad_assembly_planner.loose_parts.regrasping import Regrasps
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.camera import Cloud
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.motion.motion_planner import MotionPlanner


@dataclass(frozen=True, eq=False)
class NextStep:
    """`poses` are those of all parts. With no `regrasps` left to do, they suit the planned grasps."""

    poses: dict[str, Array]
    regrasps: Plan | None


class Survey:
    """Set one up once for a plan."""

    def __init__(self, plan: Plan) -> None:
        self.kit = LooseKit(plan)
        self._finder, self._regrasps = PartFinder(plan.with_robots.cell, self.kit.shapes), Regrasps(self.kit)

    def inventory(
        self,
        cloud: Cloud,
        positions: Array,
        poses: Mapping[str, Array],
        sought: Sequence[LooseUnit],
        anywhere: bool,
        known: Collection[Unit] = (),
    ) -> Inventory:
        """`poses` are where the parts were last believed to be. Those that are not sought are taken to be there.

        The `known` units have been moved only by the arms, since a picture showed their poses.
        """
        sighting = self._finder.find(cloud, positions, self.kit.known_bodies(poses, sought), anywhere)
        expected = {unit.parts: Match(unit.shape, self.kit.pose_of(unit, poses)) for unit in sought}
        return take_inventory(sighting, expected, known)

    def next_step(
        self, inventory: Inventory, positions: Array, poses: Mapping[str, Array], arms: Sequence[Arm]
    ) -> NextStep:
        """Plans one regrasp, by these arms, of each found unit that needs one. Raises `NoPlanError` if none can be."""
        kit = self.kit
        seen = {unit: inventory.found[unit.parts] for unit in kit.units if unit.parts in inventory.found}
        poses, gone, unready = {**poses, **kit.part_poses({unit: at[0] for unit, at in seen.items()})}, set[str](), []
        for unit, candidates in seen.items():
            if len(candidates) == 1 and (picked := unit.pick(kit.state(poses, positions, gone), candidates[0])):
                poses |= kit.part_poses({unit: picked[0]})
            else:
                unready.append(unit)
            gone.update(unit.parts)
        if not unready:
            return NextStep(poses, None)
        planner = MotionPlanner(kit.scene, kit.plan.assembly.parts, kit.state(poses, positions).placed, positions)
        for unit in unready:
            if len(seen[unit]) > 1:
                planner = self._regrasps.to_tell_apart(planner, unit, seen[unit], arms) or planner
            else:
                planner = self._regrasps.towards_planned_grasp(planner, unit, seen[unit][0], arms) or planner
        if not planner.skills:
            (x, y), names = seen[unready[0]][0][:2, 3], listed(unready[0].parts)
            need = "the camera can tell its pose" if len(seen[unready[0]]) > 1 else "its planned grasp can be reached"
            raise NoPlanError(
                f"no arm can move {names}, at ({x:.3f}, {y:.3f}) m, so that {need}. "
                "Lay it on another side or nearer to an arm, with room around it."
            )
        robots = replace(kit.plan.with_robots, kit=poses, skills=tuple(planner.skills))
        return NextStep(poses, replace(kit.plan, robots=robots))
