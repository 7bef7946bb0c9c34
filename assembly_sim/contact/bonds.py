"""Keeps track of which parts are joined under contact. A part with no bond is held by contact alone."""

from collections.abc import Collection

import numpy as np

from assembly_base.graphs import groups_of, reachable
from assembly_base.transforms import apply, pose_difference
from assembly_sim.contact.physics import ContactPhysics
from assembly_sim.physics import Holder
from assembly_sim.placed_solids import PlacedSolids
from assembly_sim.tools import in_holders
from assembly_sim.world import World
from cad_assembly_planner.model.joint import Pair

AS_ASSEMBLED = (1.5e-3, 0.1)  # m and rad by which a part may lie off another, for their joint to hold
IN_FIXTURE = 3e-3  # m
HAND = Holder("hand", "")

Bond = frozenset[Holder]


class Bonds:
    """A bond joins two parts, or a part and the ground, a gripper, a bit, a vice or the operator's hand."""

    def __init__(self, world: World, solids: PlacedSolids, physics: ContactPhysics) -> None:
        self._world = world
        self._solids = solids
        self._physics = physics
        self.ground = Holder("link", world.cell.robot.root)
        self.revision = 0  # it counts the changes
        self.holders: dict[str, Holder | None] = dict.fromkeys(solids.solids)
        self._units = {_bond(unit[0], name) for unit in set(solids.unit.values()) for name in unit[1:]}
        self.bonds = self._units | {frozenset((self.ground, _part(name))) for name in in_holders(world.cell)}
        self.fix_where_due(list(world.assembly.parts))
        self.apply()

    def are_joined(self, a: str, b: str) -> bool:
        return _bond(a, b) in self.bonds

    def group_of(self, part: str, without: Collection[str] = ()) -> list[str]:
        """Returns the parts that are bonded to this one, directly or through parts other than those `without`."""

        def others(name: str) -> list[str]:
            return [end.name for end in self._ends(_part(name)) if end.kind == "part" and end.name not in without]

        return reachable([part], others)

    def join(self, a: str, b: str) -> None:
        self.bonds.add(_bond(a, b))

    def part(self, a: str, b: str) -> None:
        self.bonds -= {_bond(a, b)} - self._units

    def hold(self, part: str, holder: Holder) -> None:
        self.bonds.add(frozenset((holder, _part(part))))

    def held_by(self, holder: Holder) -> list[str]:
        return [end.name for end in self._ends(holder)]

    def release(self, holder: Holder, parts: Collection[str] | None = None) -> None:
        """Frees these parts from a holder, or all that it holds."""
        ends = None if parts is None else set(map(_part, parts))
        self.bonds = {bond for bond in self.bonds if holder not in bond or (ends is not None and not bond & ends)}

    def cut_out(self, parts: Collection[str]) -> None:
        """Takes away the bonds between these parts and all else."""
        inside = set(map(_part, parts))
        self.bonds = {bond for bond in self.bonds if len(bond & inside) != 1 or bond in self._units}

    def fasten(self, parts: Collection[str], without: Collection[Pair] = ()) -> None:
        """Makes those joints of these parts that hold, wherever both sides lie as they do in the product."""
        for pair in (pair for pair in self._world.fastened if not pair.isdisjoint(parts) and pair not in without):
            a, b = sorted(pair)
            if self.lie_fitted(a, b) and not self._would_bridge(a, b):
                self.join(a, b)
                self.clamp(pair, True)

    def clamp(self, pair: Pair, is_tight: bool) -> None:
        """A tight screw holds what it passes through, and a loose one does not."""
        for name in self._world.clamps.get(pair, ()):
            for end in pair - {name}:
                if is_tight and self.lie_fitted(name, end):
                    self.join(name, end)
                elif not is_tight and not any(self._is_clamped(name, end, other) for other in self._others(pair)):
                    self.part(name, end)

    def fix_where_due(self, parts: Collection[str]) -> None:
        for name in (name for name in parts if name in self._world.fixed):
            part = self._solids.solids[name].part
            centre = apply(self._physics.displacement(name) @ part.pose, part.mesh.centroid)
            places = np.array([apply(at, part.mesh.centroid) for at in self._world.fixed[name]])
            if np.linalg.norm(places - centre, axis=1).min() < IN_FIXTURE:
                self.hold(name, self.ground)

    def lie_fitted(self, a: str, b: str) -> bool:
        """A round part may have turned about its own axis, so that only its middle and its tilt count."""
        own, other = self._physics.displacement(a), self._physics.displacement(b)
        centres = [self._solids.solids[name].centroid for name in (a, b)]
        distances = [float(np.linalg.norm(apply(own, centre) - apply(other, centre))) for centre in centres]
        if pose_difference(own, other)[1] < AS_ASSEMBLED[1]:
            return min(distances) < AS_ASSEMBLED[0]
        return min(distances) < AS_ASSEMBLED[0] and self._solids.touch(a, b, self._solids.displacements())

    def apply(self) -> None:
        """Tells the physics engine the rigid groups that the bonds make. A tool never lifts what is fixed."""
        self.revision += 1
        bonds = [[self.ground if end.kind in ("hand", "vice") else end for end in bond] for bond in self.bonds]
        tools = sorted({end for bond in bonds for end in bond if end.kind != "part"} - {self.ground}, key=repr)
        parts = [_part(name) for name in self.holders]
        links = [(a, b) for a, b in bonds if a not in tools and b not in tools]
        for leader, *members in groups_of([self.ground, *parts], links):
            group = {leader, *members}
            carriers = (tool for tool in tools if any(frozenset((tool, end)) in self.bonds for end in group))
            carrier = self.ground if leader == self.ground else next(carriers, None)
            for member in (member for member in (leader, *members) if member.kind == "part"):
                holder = carrier or (None if member == leader else leader)
                if holder != self.holders[member.name]:
                    self.holders[member.name] = holder
                    self._physics.weld(member.name, holder)

    def _ends(self, holder: Holder) -> list[Holder]:
        return sorted((end for bond in self.bonds if holder in bond for end in bond - {holder}), key=repr)

    def _others(self, pair: Pair) -> list[Pair]:
        return [other for other in self._world.clamps if other != pair]

    def _is_clamped(self, name: str, end: str, pair: Pair) -> bool:
        return end in pair and name in self._world.clamps[pair] and all(self.are_joined(name, each) for each in pair)

    def _would_bridge(self, a: str, b: str) -> bool:
        """A flexible part goes along with one neighbour, and holds no two of them together."""
        flexible = (name for name in (a, b) if self._solids.solids[name].part.deformable)
        return any(set(self.group_of(name)) - set(self._solids.unit[name]) for name in flexible)


def _part(name: str) -> Holder:
    return Holder("part", name)


def _bond(a: str, b: str) -> Bond:
    return frozenset((_part(a), _part(b)))
