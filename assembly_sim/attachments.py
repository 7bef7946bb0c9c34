"""What holds each simulated part. It is decided from the exact meshes, at the poses where they really are."""

from collections.abc import Iterator

import numpy as np
from manifold3d import Manifold

from assembly_sim.physics import Holder, Physics
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.cell import Arm, Cell
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.robots.parallel_grasps import pinch
from cad_assembly_planner.tolerances import CONTACT_GAP, LOOSE_GAP
from etasl_py_controller.transforms import Array, apply, invert


class Attachments:
    """A preassembled group is welded to its first part, which stands for it. At the start, each lies in its nest."""

    def __init__(self, cell: Cell, assembly: Assembly, physics: Physics) -> None:
        self._physics, self._table_height = physics, cell.workpiece[2]
        self._solids = {name: Solid(part) for name, part in assembly.parts.items()}
        self._leader = {name: unit[0] for unit in assembly.units for name in unit}
        self._ground = Holder("link", cell.robot.root)
        self.holders: dict[str, Holder | None] = {}
        for name, leader in self._leader.items():
            self.weld(name, self._ground if name == leader else Holder("part", leader))

    def weld(self, part: str, holder: Holder | None) -> None:
        self._physics.weld(part, holder)
        self.holders[part] = holder

    def between_pads(self, arm: Arm, world_from_tool: Array, opening: float) -> dict[str, tuple[float, float]]:
        """Each part that closing fingers would meet, and its span along the closing line."""
        reach = np.linalg.norm([*arm.gripper.pad, opening]) / 2
        displacements = self._displacements()
        spans = {
            name: pinch(
                self._solids[name].manifold, invert(world_from_tool) @ displacements[name], arm.gripper, opening
            )
            for name in self._near(world_from_tool[:3, 3], float(reach), displacements)
        }
        return {name: span for name, span in spans.items() if span}

    def attach(self, arm: Arm, part: str) -> None:
        self.weld(self._leader[part], Holder("link", arm.tool))

    def detach(self, arm: Arm) -> None:
        """What the arm held stays where it rests on the table or on another part. Anywhere else it falls."""
        for part in [name for name, holder in self.holders.items() if holder == Holder("link", arm.tool)]:
            self.weld(part, self._support(part))

    def _support(self, leader: str) -> Holder | None:
        displacements = self._displacements()
        cluster = [name for name in self._solids if leader in self._ancestry(name)]
        lowest = min(apply(displacements[name], self._solids[name].hull.vertices)[:, 2].min() for name in cluster)
        if lowest < self._table_height + CONTACT_GAP:
            return self._ground
        gaps: dict[str, float] = {}
        for name in cluster:
            solid = self._solids[name]
            centre = apply(displacements[name], solid.mesh.bounds.mean(axis=0))
            for other in self._near(centre, solid.mesh.diagonal / 2 + LOOSE_GAP, displacements):
                if other not in cluster:
                    gap = self._placed(name, displacements).min_gap(self._placed(other, displacements), LOOSE_GAP)
                    gaps[other] = min(gap, gaps.get(other, gap))
        # One that stands by itself is better than one that an arm still holds.
        touching = sorted(
            (self.holders[self._ancestry(other)[-1]] != self._ground, gap, other)
            for other, gap in gaps.items()
            if gap < LOOSE_GAP
        )
        return Holder("part", touching[0][2]) if touching else None

    def _ancestry(self, name: str) -> list[str]:
        """The part, the part that it is welded to, and so on."""
        chain = [name]
        while (holder := self.holders[chain[-1]]) and holder.kind == "part" and holder.name not in chain:
            chain.append(holder.name)
        return chain

    def _displacements(self) -> dict[str, Array]:
        posed = zip(self._solids.items(), self._physics.part_poses(), strict=True)
        return {name: pose @ invert(solid.part.pose) for (name, solid), pose in posed}

    def _placed(self, name: str, displacements: dict[str, Array]) -> Manifold:
        return self._solids[name].manifold.transform(displacements[name][:3])

    def _near(self, point: Array, reach: float, displacements: dict[str, Array]) -> Iterator[str]:
        for name, solid in self._solids.items():
            local = apply(invert(displacements[name]), point)
            if np.linalg.norm(local - np.clip(local, *solid.mesh.bounds)) <= reach:
                yield name
