"""What holds each simulated part. It is decided from the exact meshes, at the poses where they really are."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
from manifold3d import Manifold

from assembly_sim.physics import Holder, Physics
from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.cell import Arm, Cell
from cad_assembly_planner.geometry.graphs import reachable
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.robots.parallel_grasps import pinch
from cad_assembly_planner.robots.vacuum_grasps import seals
from cad_assembly_planner.tolerances import CONTACT_GAP, LOOSE_GAP
from etasl_py_controller.transforms import Array, apply, invert, pose_difference

NEST_PLAY = (CONTACT_GAP, 0.02)  # m and rad


class Attachments:
    """A preassembled group is welded to its first part. At the start, each lies in its nest."""

    def __init__(
        self, cell: Cell, assembly: Assembly, physics: Physics, nests: Sequence[Mapping[str, Array]] = ()
    ) -> None:
        self._physics, self._table_height, self._nests = physics, cell.workpiece[2], nests
        self._solids = {name: Solid(part) for name, part in assembly.parts.items()}
        self._unit = {name: unit for unit in assembly.units for name in unit}
        self.ground = Holder("link", cell.robot.root)
        self.holders: dict[str, Holder | None] = dict.fromkeys(self._solids, self.ground)
        self._roots: dict[str, Holder | None] = {}
        for name, unit in self._unit.items():
            self.weld(name, self.ground if name == unit[0] else Holder("part", unit[0]))

    def weld(self, part: str, holder: Holder | None) -> None:
        """The engine joins each part straight to the link at the end of its chain, since a chain of welds would sag."""
        self.holders[part] = holder
        for name in self._cluster(part):
            top = self._ancestry(name)[-1]
            root = self.holders[top] or (Holder("part", top) if top != name else None)
            if name == part or root != self._roots.get(name):
                self._roots[name] = root
                self._physics.weld(name, root)

    def held_by(self, arm: Arm) -> list[str]:
        return [name for name, holder in self.holders.items() if holder == Holder("link", arm.tool)]

    def between_pads(self, arm: Arm, world_from_tool: Array, opening: float) -> dict[str, tuple[float, float]]:
        """Each part that closing fingers would meet, and its span along the closing line. For a cup, one that seals."""
        reach = np.linalg.norm([*arm.gripper.pad, opening]) / 2 + np.abs(arm.gripper.reaches).max()
        displacements, spans = self._displacements(), {}
        for name in self._near(world_from_tool[:3, 3], float(reach), displacements):
            manifold, tool_from_solid = self._solids[name].manifold, invert(world_from_tool) @ displacements[name]
            if arm.gripper.is_vacuum:
                spans[name] = (0.0, 0.0) if seals(manifold, invert(tool_from_solid), arm.gripper) else None
            else:
                spans[name] = pinch(manifold, tool_from_solid, arm.gripper, opening)
        return {name: span for name, span in spans.items() if span}

    def attach(self, arm: Arm, part: str, load: Unit = ()) -> None:
        """Of the `load`, only what is joined to the part goes along. The rest stays with what it touches."""
        displacements, wanted = self._displacements(), load if part in load else self._unit[part]

        def joined(name: str) -> list[str]:
            others = [other for other in wanted if other not in self._unit[name]]
            return [
                *(other for other in self._unit[name] if other in wanted),
                *self._gaps([name], others, displacements),
            ]

        carried = reachable([part], joined)
        self.weld(part, Holder("link", arm.tool))
        for name in carried[1:]:
            self.weld(name, Holder("part", part))
        for _ in self.holders:  # one that finds a support can be that of the next
            hanging = [name for name in self._cluster(part) if name not in carried]
            supports = ((name, self._support(name, [*carried, *hanging])) for name in hanging)
            if not (found := next(((name, holder) for name, holder in supports if holder), None)):
                break
            self.weld(*found)

    def detach(self, arm: Arm) -> list[str]:
        """What the arm held stays where it rests on the table, in a nest or on another part. Returns what falls."""
        held = self.held_by(arm)
        for part in held:
            self.settle(part)
        return [part for part in held if self.holders[part] is None]

    def settle(self, part: str) -> None:
        self.weld(part, self._support(part, self._cluster(part)))

    def link(self, part: str, holder: str) -> bool:
        """Weld one part to another that it touches, unless that one hangs on it."""
        if holder in self._cluster(part) or not self._gaps([part], [holder], self._displacements()):
            return False
        self.weld(part, Holder("part", holder))
        return True

    def _support(self, leader: str, excluded: Collection[str]) -> Holder | None:
        displacements, cluster = self._displacements(), self._cluster(leader)
        lowest = min(apply(displacements[name], self._solids[name].hull.vertices)[:, 2].min() for name in cluster)
        here = displacements[leader] @ self._solids[leader].part.pose
        misses = (pose_difference(here, nest[leader]) for nest in self._nests if leader in nest)
        if lowest < self._table_height + CONTACT_GAP or any(np.less(miss, NEST_PLAY).all() for miss in misses):
            return self.ground
        gaps = self._gaps(cluster, [name for name in self._solids if name not in excluded], displacements)
        # One that stands by itself is better than one that an arm still holds, and a rigid one than a belt.
        touching = sorted(
            (self._solids[other].part.deformable, self.holders[self._ancestry(other)[-1]] != self.ground, gap, other)
            for other, gap in gaps.items()
        )
        return Holder("part", touching[0][-1]) if touching else None

    def _gaps(self, parts: Sequence[str], others: Collection[str], displacements: dict[str, Array]) -> dict[str, float]:
        """To each of the others that is near enough to touch."""
        gaps: dict[str, float] = {}
        for name in parts:
            solid = self._solids[name]
            centre = apply(displacements[name], solid.mesh.bounds.mean(axis=0))
            for other in self._near(centre, solid.mesh.diagonal / 2 + LOOSE_GAP, displacements):
                if other in others:
                    gap = self._placed(name, displacements).min_gap(self._placed(other, displacements), LOOSE_GAP)
                    gaps[other] = min(gap, gaps.get(other, gap))
        return {other: gap for other, gap in gaps.items() if gap < LOOSE_GAP}

    def _cluster(self, leader: str) -> list[str]:
        return [name for name in self._solids if leader in self._ancestry(name)]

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
