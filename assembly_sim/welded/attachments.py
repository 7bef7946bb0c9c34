"""Decides what holds each simulated part, from the exact meshes at their simulated poses."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
from manifold3d import Manifold, OpType

from assembly_base.graphs import reachable
from assembly_base.transforms import Array, apply, pose_difference
from assembly_sim.physics import Holder, Physics
from assembly_sim.placed_solids import JOINING_GAPS, PlacedSolids
from assembly_sim.welded.inside_grip import LEAST_VOLUME, SpreadingFingers
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.tolerances import CONTACT_GAP

NEST_PLAY = (CONTACT_GAP, 0.02)  # m and rad
AS_ASSEMBLED = 1e-4  # in any element of two parts' displacements
AS_BUILT = 0.01  # likewise, for parts that robots have joined


class Attachments(PlacedSolids):
    """Tracks what each part is welded to: a tool, the ground or another part.

    A preassembled group is welded to its first part. At the start, each unit is fixed in place, as in a nest.
    `revision` counts the changes.
    """

    def __init__(
        self,
        cell: Cell,
        assembly: Assembly,
        physics: Physics,
        nests: Sequence[Mapping[str, Array]] = (),
        subassemblies: Sequence[Unit] = (),
        adjustable: Collection[str] = (),
    ) -> None:
        super().__init__(assembly, physics)
        self._table_height = cell.workpiece[2]
        self._nests = nests
        self._subassemblies = subassemblies
        self._adjustable = adjustable
        self.ground, self.revision = Holder("link", cell.robot.root), 0
        self.holders: dict[str, Holder | None] = dict.fromkeys(self.solids, self.ground)
        self._roots: dict[str, Holder | None] = {}
        for name, unit in self.unit.items():
            self.weld(name, self.ground if name == unit[0] else Holder("part", unit[0]))

    def weld(self, part: str, holder: Holder | None) -> None:
        """Welds a part to a holder.

        The engine joins it directly to the end of its chain, as chained welds would sag.
        """
        self.holders[part] = holder
        self.revision += 1
        for name in self._cluster(part):
            top = self._ancestry(name)[-1]
            root = self.holders[top] or (Holder("part", top) if top != name else None)
            if name == part or root != self._roots.get(name):
                self._roots[name] = root
                self._physics.weld(name, root)

    def held_by(self, arm: Arm) -> list[str]:
        tool = Holder("link", arm.tool)
        return [name for name, holder in self.holders.items() if holder == tool]

    def carried_with(self, part: str) -> Unit:
        """Returns the subassembly that a gripped part belongs to, if that stands alone, and else the part's unit."""
        own = [parts for parts in self._subassemblies if part in parts and part not in self._adjustable]
        displacements = self.displacements() if own else {}
        alike = {name for name, at in displacements.items() if np.abs(at - displacements[part]).max() < AS_BUILT}
        for parts in sorted((parts for parts in own if alike.issubset(parts)), key=len):
            if len(alike) > len(self.unit[part]) and len(self._joined(part, parts, displacements)) == len(parts):
                return parts
        return self.unit[part]

    def around_fingers(self, fingers: SpreadingFingers, start: float, end: float) -> dict[str, tuple[float, float]]:
        """Each part that spreading fingers would meet, and the width at which each of them does."""
        displacements = self.displacements()
        near = self.near(fingers.bounds(start, end), np.eye(4), displacements)
        stops = {name: fingers.stops(self.placed(name, displacements), start, end) for name in near}
        return {name: widths for name, widths in stops.items() if min(widths) < end}

    def ahead_of(self, shapes: Sequence[Manifold], direction: Array, distance: float) -> str | None:
        """Returns the part that the shapes would overlap most, if they moved by `distance` along `direction`."""
        moved = Manifold.batch_boolean(list(shapes), OpType.Add).translate(distance * direction)
        displacements = self.displacements()
        near = self.near(np.reshape(moved.bounding_box(), (2, 3)), np.eye(4), displacements)
        volumes = {name: (moved ^ self.placed(name, displacements)).volume() for name in near}
        return max((name for name in near if volumes[name] > LEAST_VOLUME), key=volumes.__getitem__, default=None)

    def attach(self, arm: Arm, part: str, carried: Unit = ()) -> None:
        """Welds a gripped part to the tool, with the parts that are `carried` along.

        Other parts that were welded to it stay with whatever else supports them.
        """
        carried = tuple(dict.fromkeys((part, *(carried or self.carried_with(part)))))
        self.weld(part, Holder("link", arm.tool))
        for name in carried[1:]:
            self.weld(name, Holder("part", part))
        for _ in self.holders:  # one that finds a support can be that of the next
            hanging = [name for name in self._cluster(part) if name not in carried]
            supports = ((name, self._support(name, [*carried, *hanging])) for name in hanging)
            if not (supported := next(((name, holder) for name, holder in supports if holder), None)):
                break
            self.weld(*supported)

    def detach(self, arm: Arm) -> list[str]:
        """Releases the arm's parts, and returns those that fall since no table, nest or other part supports them."""
        return self._settle(self.held_by(arm))

    def set_down(self, parts: Sequence[str]) -> list[str]:
        """Attaches the parts that the operator has just put down, and returns those that fall.

        A unit in a nest stays there by itself. The others are welded together if they lie as they do in the product.
        """
        displacements = self.displacements()
        units = dict.fromkeys(tuple(name for name in self.unit[part] if name in parts) for part in parts)
        nested = [unit for unit in units if self._is_nested(unit, displacements)]
        leaders: list[str] = []
        for first, *others in dict.fromkeys([*nested, *units]):
            alike = (
                name for name in leaders if np.abs(displacements[name] - displacements[first]).max() < AS_ASSEMBLED
            )
            leader = None if (first, *others) in nested else next(alike, None)
            leaders += [] if leader else [first]
            self.weld(first, Holder("part", leader) if leader else self.ground)
            for name in others:
                self.weld(name, Holder("part", first))
        return self._settle(leaders)

    def link(self, part: str, holder: str) -> bool:
        """Welds `part` to `holder` if they touch, unless `holder` is itself carried by `part`.

        Returns whether it did.
        """
        if holder in self._cluster(part) or not self.touch(part, holder, self.displacements()):
            return False
        self.weld(part, Holder("part", holder))
        return True

    def _settle(self, leaders: Sequence[str]) -> list[str]:
        for part in leaders:
            self.weld(part, self._support(part, self._cluster(part)))
        return [part for part in leaders if self.holders[part] is None]

    def _support(self, leader: str, excluded: Collection[str]) -> Holder | None:
        displacements, cluster = self.displacements(), self._cluster(leader)
        heights = (apply(displacements[name], self.solids[name].mesh.vertices)[:, 2].min() for name in cluster)
        if self._is_nested(cluster, displacements) or min(heights) < self._table_height + CONTACT_GAP:
            return self.ground
        # Prefer a rigid support to a deformable one, and then one on the ground to one that an arm still holds.
        candidates = sorted(
            (self.solids[other].part.deformable, self._roots[other] != self.ground, gap, other, name)
            for name in cluster
            for other in self.neighbours(name, displacements)
            if other not in excluded
            for gap in JOINING_GAPS
        )
        touching = (other for *_, gap, other, name in candidates if self.touch(name, other, displacements, [gap]))
        return next((Holder("part", other) for other in touching), None)

    def _is_nested(self, parts: Iterable[str], displacements: dict[str, Array]) -> bool:
        """Returns whether a part lies in its nest or fixture, which supports it even without contact."""
        poses = {name: displacements[name] @ self.solids[name].part.pose for name in parts}
        misses = (pose_difference(at, nest[name]) for name, at in poses.items() for nest in self._nests if name in nest)
        return any(np.less(miss, NEST_PLAY).all() for miss in misses)

    def _joined(self, part: str, among: Unit, displacements: dict[str, Array]) -> list[str]:
        found = {part}

        def joined(name: str) -> list[str]:
            found.update(self.unit[name])
            others = (other for other in self.neighbours(name, displacements) if other in among)
            touched = [other for other in others if other not in found and self.touch(name, other, displacements)]
            found.update(touched)
            return [*self.unit[name], *touched]

        return reachable([part], joined)

    def _cluster(self, leader: str) -> list[str]:
        """Returns the part, and all parts that are welded to it directly or indirectly."""
        children: dict[str, list[str]] = {}
        for name, holder in self.holders.items():
            if holder and holder.kind == "part":
                children.setdefault(holder.name, []).append(name)
        return reachable([leader], lambda name: children.get(name, ()))

    def _ancestry(self, name: str) -> list[str]:
        """The part, the part that it is welded to, and so on."""
        chain = [name]
        while (holder := self.holders[chain[-1]]) and holder.kind == "part" and holder.name not in chain:
            chain.append(holder.name)
        return chain
