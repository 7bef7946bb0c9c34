"""Decides what holds each simulated part, from the exact meshes at their simulated poses."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
from manifold3d import Manifold, OpType

from assembly_base.graphs import reachable
from assembly_base.transforms import Array, apply, invert, pose_difference
from assembly_sim.inside_grip import LEAST_VOLUME, SpreadingFingers
from assembly_sim.physics import Holder, Physics
from assembly_sim.replay.boxes import boxes_meet
from assembly_sim.solids import solids_of
from cad_assembly_planner.grasping.parallel_grasps import pinch
from cad_assembly_planner.grasping.vacuum_grasps import seals
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.tolerances import CONTACT_GAP, LOOSE_GAP, RESULT_DISTANCE

NEST_PLAY = (CONTACT_GAP, 0.02)  # m and rad
# Parts this near are joined. The narrow gaps are tried first, since a search for a wide one takes much longer.
JOINING_GAPS = (RESULT_DISTANCE, CONTACT_GAP, LOOSE_GAP + RESULT_DISTANCE)
AS_ASSEMBLED = 1e-4  # in any element of two parts' displacements


class Attachments:
    """Tracks what each part is welded to: a tool, the ground or another part.

    A preassembled group is welded to its first part. At the start, each unit is fixed in place, as in a nest.
    `revision` counts the changes.
    """

    def __init__(
        self, cell: Cell, assembly: Assembly, physics: Physics, nests: Sequence[Mapping[str, Array]] = ()
    ) -> None:
        self._physics, self._table_height, self._nests = physics, cell.workpiece[2], nests
        self._solids = solids_of(assembly)
        self._unit = {name: unit for unit in assembly.units for name in unit}
        self._from_assembled = np.reshape([invert(part.pose) for part in assembly.parts.values()], (-1, 4, 4))
        self._bounds = np.reshape([solid.mesh.bounds for solid in self._solids.values()], (-1, 2, 3))
        self.ground, self.revision = Holder("link", cell.robot.root), 0
        self.holders: dict[str, Holder | None] = dict.fromkeys(self._solids, self.ground)
        self._roots: dict[str, Holder | None] = {}
        for name, unit in self._unit.items():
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

    def unit_of(self, part: str, load: Unit = ()) -> Unit:
        return load if part in load else self._unit[part]

    def between_pads(self, arm: Arm, world_from_tool: Array, opening: float) -> dict[str, tuple[float, float]]:
        """Returns each part that closing fingers would meet, with its span along the closing axis.

        For a suction cup, it returns the parts on which the cup seals.
        """
        (width, length), reach = arm.gripper.pad, np.abs(arm.gripper.reaches).max()
        half = np.array([width / 2, opening / 2, length / 2 + reach]) + CONTACT_GAP
        displacements, spans = self._displacements(), {}
        for name in self._near(np.array([-half, half]), world_from_tool, displacements):
            manifold, tool_from_solid = self._solids[name].manifold, invert(world_from_tool) @ displacements[name]
            if arm.gripper.is_vacuum:
                spans[name] = (0.0, 0.0) if seals(manifold, invert(tool_from_solid), arm.gripper) else None
            else:
                spans[name] = pinch(manifold, tool_from_solid, arm.gripper, opening)
        return {name: span for name, span in spans.items() if span}

    def around_fingers(self, fingers: SpreadingFingers, start: float, end: float) -> dict[str, tuple[float, float]]:
        """Each part that spreading fingers would meet, and the width at which each of them does."""
        displacements = self._displacements()
        near = self._near(fingers.bounds(start, end), np.eye(4), displacements)
        stops = {name: fingers.stops(self._placed(name, displacements), start, end) for name in near}
        return {name: widths for name, widths in stops.items() if min(widths) < end}

    def ahead_of(self, shapes: Sequence[Manifold], direction: Array, distance: float) -> str | None:
        """Returns the part that the shapes would overlap most, if they moved by `distance` along `direction`."""
        moved = Manifold.batch_boolean(list(shapes), OpType.Add).translate(distance * direction)
        displacements = self._displacements()
        near = self._near(np.reshape(moved.bounding_box(), (2, 3)), np.eye(4), displacements)
        volumes = {name: (moved ^ self._placed(name, displacements)).volume() for name in near}
        return max((name for name in near if volumes[name] > LEAST_VOLUME), key=volumes.__getitem__, default=None)

    def attach(self, arm: Arm, part: str, load: Unit = ()) -> None:
        """Welds a gripped part to the tool, with those parts of `load` that are joined to it.

        Other parts that were welded to it stay with whatever else supports them.
        """
        displacements, wanted = self._displacements(), self.unit_of(part, load)
        found = {part}

        def joined(name: str) -> list[str]:
            fitted = [other for other in self._unit[name] if other in wanted]
            found.update(fitted)
            others = (other for other in self._neighbours(name, displacements) if other in wanted)
            touched = [other for other in others if other not in found and self._touch(name, other, displacements)]
            found.update(touched)
            return [*fitted, *touched]

        carried = reachable([part], joined)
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
        displacements = self._displacements()
        units = dict.fromkeys(tuple(name for name in self._unit[part] if name in parts) for part in parts)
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
        if holder in self._cluster(part) or not self._touch(part, holder, self._displacements()):
            return False
        self.weld(part, Holder("part", holder))
        return True

    def _settle(self, leaders: Sequence[str]) -> list[str]:
        for part in leaders:
            self.weld(part, self._support(part, self._cluster(part)))
        return [part for part in leaders if self.holders[part] is None]

    def _support(self, leader: str, excluded: Collection[str]) -> Holder | None:
        displacements, cluster = self._displacements(), self._cluster(leader)
        heights = (apply(displacements[name], self._solids[name].mesh.vertices)[:, 2].min() for name in cluster)
        if self._is_nested(cluster, displacements) or min(heights) < self._table_height + CONTACT_GAP:
            return self.ground
        # Prefer a rigid support to a deformable one, and then one on the ground to one that an arm still holds.
        candidates = sorted(
            (self._solids[other].part.deformable, self._roots[other] != self.ground, gap, other, name)
            for name in cluster
            for other in self._neighbours(name, displacements)
            if other not in excluded
            for gap in JOINING_GAPS
        )
        touching = (other for *_, gap, other, name in candidates if self._touch(name, other, displacements, [gap]))
        return next((Holder("part", other) for other in touching), None)

    def _is_nested(self, parts: Iterable[str], displacements: dict[str, Array]) -> bool:
        """Returns whether a part lies in its nest or fixture, which supports it even without contact."""
        poses = {name: displacements[name] @ self._solids[name].part.pose for name in parts}
        misses = (pose_difference(at, nest[name]) for name, at in poses.items() for nest in self._nests if name in nest)
        return any(np.less(miss, NEST_PLAY).all() for miss in misses)

    def _touch(self, a: str, b: str, displacements: dict[str, Array], gaps: Sequence[float] = JOINING_GAPS) -> bool:
        small, large = sorted((a, b), key=lambda name: self._solids[name].manifold.num_tri())
        moved = self._solids[small].manifold.transform((invert(displacements[large]) @ displacements[small])[:3])
        return any(moved.min_gap(self._solids[large].manifold, gap) < gap for gap in gaps)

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

    def _displacements(self) -> dict[str, Array]:
        return dict(zip(self._solids, self._physics.part_poses() @ self._from_assembled, strict=True))

    def _placed(self, name: str, displacements: dict[str, Array]) -> Manifold:
        return self._solids[name].manifold.transform(displacements[name][:3])

    def _neighbours(self, part: str, displacements: dict[str, Array]) -> list[str]:
        grown = self._solids[part].mesh.bounds + np.array([[-1], [1]]) * JOINING_GAPS[-1]
        return [name for name in self._near(grown, displacements[part], displacements) if name != part]

    def _near(self, bounds: Array, world_from_box: Array, displacements: dict[str, Array]) -> list[str]:
        """Returns the parts whose bounding boxes may overlap the given box."""
        box_from_parts = invert(world_from_box) @ np.reshape(list(displacements.values()), (-1, 4, 4))
        centres, halves = self._bounds.mean(axis=1), np.ptp(self._bounds, axis=1) / 2
        meet = boxes_meet(box_from_parts, bounds.mean(axis=0), np.ptp(bounds, axis=0) / 2, centres, halves)
        return [name for name, is_near in zip(self._solids, meet, strict=True) if is_near]
