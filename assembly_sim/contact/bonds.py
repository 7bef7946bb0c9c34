"""Decides which parts are welded together under contact. A part with no bond is held by contact alone."""

from collections.abc import Collection, Sequence

import numpy as np

from assembly_base.graphs import groups_of
from assembly_base.transforms import Array, apply, pose_difference
from assembly_sim.attachments import Attachments
from assembly_sim.physics import Holder, Physics
from cad_assembly_planner.fixtures.named_joints import bonded_parts, clamped_parts, fixed_parts
from cad_assembly_planner.fixtures.press_fits import overlapping_pairs
from cad_assembly_planner.fixtures.seating import joints
from cad_assembly_planner.fixtures.welds import welded_skills
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import Plan

AS_ASSEMBLED = (3e-3, 0.1)  # m and rad by which a welded step's part may lie off a neighbour, and be welded to it

Bond = frozenset[Holder]


class Bonds(Attachments):
    """Parts are bonded within a unit, where the plan names a joint, and in the steps of the operator or with welds.

    Parts that stand in place from the start are bonded to the ground.
    """

    def __init__(self, plan: Plan, assembly: Assembly, physics: Physics) -> None:
        self.bonds: set[Bond] = set()
        self._plan, self._is_ready = plan, False
        super().__init__(plan.with_robots.cell, assembly, physics)
        skills = plan.with_robots.skills
        self._units = {_bond(unit[0], name) for unit in assembly.units for name in unit[1:]}
        self.bonds = self._units | {frozenset((self.ground, _part(name))) for name in clamped_parts(plan)}
        self._partners = {name: set[str]() for name in assembly.parts}
        targeted = [(name, skill.target) for skill in skills for name in skill.load if skill.target]
        for a, b in (*((j.part, j.other) for j in joints(plan)), *overlapping_pairs(plan), *targeted):
            if a in self._partners and b in self._partners:
                self._partners[a].add(b)
                self._partners[b].add(a)
        self._welded = {name for index in welded_skills(plan) for name in skills[index].load}
        self._named, self._fixed, self._is_ready = bonded_parts(plan), fixed_parts(plan), True
        self.holders = dict.fromkeys(assembly.parts)
        self.apply()

    def weld(self, part: str, holder: Holder | None) -> None:
        """Bonds a part's unit to a holder in place of all else, or sets it free."""
        if self._is_ready:
            self._cut(self._unit[part])
            self.bonds |= {frozenset((holder, _part(part)))} if holder else set()
            self.apply()

    def held_by(self, arm: Arm) -> list[str]:
        tool = Holder("link", arm.tool)
        return [end.name for bond in self.bonds if tool in bond for end in bond - {tool}]

    def attach(self, arm: Arm, part: str, load: Unit = ()) -> None:
        carried = self.unit_of(part, load)
        self._cut(carried)
        self.bonds = {bond for bond in self.bonds if Holder("link", arm.tool) not in bond}
        self.bonds |= {frozenset((Holder("link", arm.tool), _part(part)))}
        self.bonds |= {_bond(part, name) for name in carried if name != part}
        self.apply()

    def detach(self, arm: Arm) -> list[str]:
        if not (held := self.held_by(arm)):
            return []
        self.bonds = {bond for bond in self.bonds if Holder("link", arm.tool) not in bond}
        return self._join(self._group_of(held[0]))

    def set_down(self, parts: Sequence[str]) -> list[str]:
        self._cut(parts)
        displacements = self._displacements()
        self.bonds |= {_bond(a, b) for a in parts for b in self._partners[a] if self._fits(a, b, displacements)}
        groups = dict.fromkeys(tuple(self._group_of(name, parts)) for name in parts)
        return [name for group in groups for name in self._join(group)]

    def free_for_grip(self, load: Unit) -> None:
        """Frees a load from the ground, where the operator or a welded step has left it."""
        grounded = {frozenset((self.ground, _part(name))) for name in load}
        if grounded & self.bonds:
            self.bonds -= grounded
            self.apply()

    def join_named(self, load: Unit) -> None:
        """Makes the joints that the plan names for a load that is let go, wherever it has really arrived."""
        named, displacements = self._named.intersection(load), self._displacements()
        poses = dict(zip(self._solids, self._physics.part_poses(), strict=True))
        own = [joint for joint in joints(self._plan) if {joint.part, joint.other} & set(load)]
        own = [joint for joint in own if self._named & {joint.part, joint.other} or joint.part in self._welded]
        bonds = {_bond(joint.part, joint.other) for joint in own if joint.is_seated(poses)}
        fixed = self._fixed.intersection(load)
        if named and not bonds and not any(self._fits(j.part, j.other, displacements) for j in own):
            # It faces no part that is there yet, so its fixture holds it, or it is glued across a gap.
            bonds = {_bond(a, b) for a in named for b in self._partners[a] if self._fits(a, b, displacements)}
            fixed |= set() if bonds else named
        bonds |= {frozenset((self.ground, _part(name))) for name in fixed if self._is_placed(name, poses)}
        if not bonds <= self.bonds:
            self.bonds |= bonds
            self.apply()

    def apply(self) -> None:
        """Tells the physics engine the rigid groups that the bonds make."""
        self.revision += 1
        parts = [_part(name) for name in self._solids]
        links = sorted({end for bond in self.bonds for end in bond if end.kind == "link"}, key=lambda end: end.name)
        for leader, *members in groups_of([*links, *parts], self._rigid_bonds()):
            for member in (member for member in (leader, *members) if member.kind == "part"):
                holder = None if member == leader else leader
                if holder != self.holders[member.name]:
                    self.holders[member.name] = holder
                    self._physics.weld(member.name, holder)

    def _rigid_bonds(self) -> list[tuple[Holder, Holder]]:
        """A gripped part may be joined to what stands on the ground. It must not lift that, so such bonds wait."""
        pairs = [(a, b) for a, b in self.bonds]
        tools = {end for bond in self.bonds for end in bond if end.kind == "link"} - {self.ground}
        gripped = {end for bond in self.bonds if bond & tools for end in bond}
        free = [pair for pair in pairs if gripped.isdisjoint(pair)]
        standing = set(groups_of([self.ground, *map(_part, self._solids)], free)[0])
        return [(a, b) for a, b in pairs if (a in standing) == (b in standing)]

    def _cut(self, parts: Collection[str]) -> None:
        """Takes away the bonds between these parts and all else."""
        inside = set(map(_part, parts))
        self.bonds = {bond for bond in self.bonds if len(bond & inside) != 1 or bond in self._units}

    def _join(self, group: Sequence[str]) -> list[str]:
        """Bonds parts that were let go to those that they have reached, or else to the ground. None of them falls."""
        displacements = self._displacements()
        pairs = [(a, b) for a in group for b in self._partners[a] if b not in group]
        reached = [(a, b) for a, b in pairs if self._fits(a, b, displacements)]
        reached = reached or [(a, b) for a, b in pairs if b in self._neighbours(a, displacements)][:1]
        self.bonds |= {_bond(a, b) for a, b in reached}
        if not reached or self._fixed.intersection(group):
            self.bonds.add(frozenset((self.ground, _part(group[0]))))
        self.apply()
        return []

    def _group_of(self, part: str, among: Collection[str] | None = None) -> tuple[str, ...]:
        names = list(self._solids if among is None else among)
        links = [(a.name, b.name) for a, b in self.bonds if all(e.kind == "part" and e.name in names for e in (a, b))]
        return next(group for group in groups_of(names, links) if part in group)

    def _fits(self, a: str, b: str, displacements: dict[str, Array]) -> bool:
        """Whether two parts lie about as they do in the product."""
        centre = self._solids[a].centroid
        distance = np.linalg.norm(apply(displacements[a], centre) - apply(displacements[b], centre))
        return bool(
            distance < AS_ASSEMBLED[0] and pose_difference(displacements[a], displacements[b])[1] < AS_ASSEMBLED[1]
        )

    def _is_placed(self, name: str, poses: dict[str, Array]) -> bool:
        """Whether a part lies about where a skill of the plan leaves it."""
        centre = self._solids[name].part.mesh.centroid
        planned = (s.poses[name] for s in self._plan.with_robots.skills if name in s.load and s.kind == "release")
        return any(np.linalg.norm(apply(at, centre) - apply(poses[name], centre)) < AS_ASSEMBLED[0] for at in planned)


def _part(name: str) -> Holder:
    return Holder("part", name)


def _bond(a: str, b: str) -> Bond:
    return frozenset((_part(a), _part(b)))
