"""A vice under contact. It holds a base rigidly, until a push or a torque is more than its jaws' friction bears."""

import math

import numpy as np

from assembly_base.transforms import apply, invert, pose, pose_difference
from assembly_sim.contact.grippers import Surroundings
from assembly_sim.physics import Holder
from assembly_sim.world import Jaws

CLOSING_SECONDS = 0.15
IN_POCKET = 1.5e-3  # m by which a base may lie off, and the jaws still meet it
SQUARED = math.radians(4)  # by which it may be turned, and the jaws still square it
SLIPPING_SECONDS = 0.02  # for which the friction bears more than its limit


class ContactVice:
    """A base that has slipped lies loose in its pocket, until the jaws close again."""

    def __init__(self, name: str, jaws: Jaws, around: Surroundings) -> None:
        self.max_force = around.cell.vice_force
        self.force = 0.0
        self.parts = set(jaws.poses)
        self._jaws = jaws
        self._around = around
        self._holder = Holder("vice", name)
        self._moving: float | None = None
        self._slipping = 0.0
        self._held: set[str] = set()
        self._revision = -1

    def command(self, force: float) -> None:
        self.force, self._moving = min(force, self.max_force), CLOSING_SECONDS

    def is_closed(self) -> bool | None:
        return None if self._moving is not None else self.force > 0

    def step(self) -> None:
        if self._moving is not None and (left := self._moving - self._around.period) > 0:
            self._moving = left
        elif self._moving is not None:
            self._let_go()
            self.take_hold()
            self._moving = None
        elif self.force:
            self._slipping = self._slipping + self._around.period if self._needed_force() > self.force else 0.0
            if self._slipping > SLIPPING_SECONDS:
                self._let_go()

    def take_hold(self) -> None:
        """The jaws square the base as they close. They also hold one that a hand puts back between them."""
        physics, bonds = self._around.physics, self._around.bonds
        for name, at in self._jaws.poses.items() if self.force else ():
            part = self._around.solids.solids[name].part
            off, centre = physics.displacement(name) @ part.pose @ invert(at), apply(at, part.mesh.centroid)
            if math.dist(apply(off, centre), centre) < IN_POCKET:
                bonds.hold(name, self._holder)
                bonds.apply()
                if pose_difference(off, pose())[1] < SQUARED:
                    squaring = self._jaws.hold.squaring(off)
                    for other in bonds.group_of(name):
                        physics.shift([other], squaring @ physics.displacement(other))

    def _let_go(self) -> None:
        for name in self._around.bonds.held_by(self._holder):
            self._around.physics.wake(name)
        self._around.bonds.release(self._holder)
        self._around.bonds.apply()

    def _needed_force(self) -> float:
        physics, bonds, hold = self._around.physics, self._around.bonds, self._jaws.hold
        forces, load = physics.forces_on_fixed(), physics.load
        if not (forces or load):
            return 0.0
        if self._revision != bonds.revision:
            self._held = {name for part in bonds.held_by(self._holder) for name in bonds.group_of(part)}
            self._revision = bonds.revision
        pushed = sum((force for name, force in forces.items() if name in self._held), np.zeros(3))
        needed = hold.needed_force(hold.centre, pushed, np.zeros(3)) if pushed.any() else 0.0
        if load and load.host in self._held:
            needed += hold.needed_force(load.point, load.wrench[:3], load.wrench[3:])
        return needed
