"""Grippers under contact: fingers that squeeze and hold by friction, and a cup whose suction can be exceeded."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import GRAVITY, Array, pose_difference
from assembly_sim.contact.bonds import Bonds
from assembly_sim.contact.physics import ContactPhysics
from assembly_sim.devices.gripper import FINGER_SETTLING, FINGER_SLOWING, SimulatedGripper
from assembly_sim.mishaps import Mishaps
from assembly_sim.physics import Holder
from assembly_sim.placed_solids import PlacedSolids
from assembly_sim.tools import in_holders
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.physics import PAD_FRICTION
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE
from cad_assembly_planner.model.tool import Screwdriver

STALLED = 5e-5  # m short of their goal, at which the fingers have met something
STILL = 1e-3  # m/s of the width
AT_HOLDER = (3e-3, 0.05)  # m and rad by which the fingers may miss a tool's handle, and the tool its holder
VACUUM = 8e4  # Pa
LEAKING_SECONDS = 0.02  # for which a cup bears more than its force, before it comes off


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What a gripper or a spindle acts on. The two functions are told of the parts that it takes and leaves."""

    cell: Cell
    physics: ContactPhysics
    solids: PlacedSolids
    bonds: Bonds
    mishaps: Mishaps
    period: float
    gripped: Callable[[Collection[str]], None]
    released: Callable[[Collection[str]], None]


class ContactGripper(SimulatedGripper):
    """`touched` are the units in it. `held` adds all that was bonded to them when they were gripped."""

    def __init__(self, arm: Arm, around: Surroundings, positions: Array) -> None:
        super().__init__(arm, around.solids, around.mishaps, around.period, positions)
        self._around = around
        self.holder = Holder("link", arm.tool)
        self.held: tuple[str, ...] = ()
        self.touched: tuple[str, ...] = ()
        self.force = 0.0

    def after_step(self, tool: Callable[[], Array]) -> None:
        """Only a cup has anything to check."""

    def slip(self) -> None:
        self._let_go()

    def restore(self, goal: float, setpoint: float, held: tuple[str, ...]) -> None:
        self.goal, self.setpoint = goal, setpoint
        self.held = tuple(name for name in held if name not in in_holders(self._around.cell))
        self.touched = self.held
        self.force = self.arm.gripper.force * bool(self.held)

    def forget(self, parts: Collection[str]) -> None:
        """A hand has taken these parts away."""
        self.held = tuple(name for name in self.held if name not in parts)
        self.touched = tuple(name for name in self.touched if name not in parts)

    def _let_go(self) -> None:
        held, self.held, self.touched = self.held, (), ()
        self._around.bonds.release(self.holder)
        self._around.released(held)

    def _take(self, touched: Collection[str]) -> None:
        self.held = tuple(dict.fromkeys(name for part in touched for name in self._around.bonds.group_of(part)))
        self.touched = tuple(name for part in touched for name in self._solids.unit[part])
        self._around.gripped(self.touched)


class Fingers(ContactGripper):
    """They sense only their width. A tool's handle has a shape that they close into, so it is latched."""

    def __init__(self, arm: Arm, around: Surroundings, positions: Array) -> None:
        super().__init__(arm, around, positions)
        self.tool: Screwdriver | None = None
        self._last_width = self.width
        self._tool_pose = np.eye(4)
        gripper = arm.gripper
        self._ratio = (gripper.widths[-1] - gripper.widths[0]) / (gripper.positions[-1] - gripper.closed)

    @property
    def is_holding(self) -> bool:
        is_stalled = abs(self.width - max(self.goal, self.arm.gripper.widths[0])) > STALLED
        return self.tool is not None or (self.force > 0 and is_stalled)

    def restore(self, goal: float, setpoint: float, held: tuple[str, ...]) -> None:
        super().restore(goal, setpoint, held)
        tools = self._around.cell.tools.values()
        self.tool = next((tool for tool in tools if self._around.bonds.holders[tool.body] == self.holder), None)

    def slip(self) -> None:
        """The fingers spring off the part. A tall one stays between them as it falls."""
        loose = self.width + math.copysign(2 * FINGER_CLEARANCE, self.width - self.goal)
        self._let_go()
        self.goal, self.force, self.settling = min(max(loose, 0.0), self.arm.gripper.stroke), 0.0, FINGER_SETTLING

    def drive(self) -> float:
        """Moves the servo's setpoint towards the goal, and only so far past the fingers as gives the force."""
        if self.settling is None and not self.force:
            return 0.0
        gripper, physics, finger = self.arm.gripper, self._around.physics, self.arm.finger
        assert finger is not None
        lead = (self.force or gripper.force) * abs(self._ratio) / physics.stiffnesses[finger]
        at = float(self._positions[finger])
        # On a thin part, the setpoint must pass the point at which the pads would meet.
        is_pinching = self.force > 0 and self.goal <= 0 and self.width > gripper.widths[0] + STALLED
        wanted = gripper.position(self.goal) - math.copysign(lead, self._ratio) * is_pinching
        wanted = min(max(wanted, at - lead), at + lead)
        limit = gripper.speed / abs(self._ratio)
        speed = min(max(FINGER_SLOWING * (wanted - float(physics.setpoints[finger])), -limit), limit)
        is_still = abs(self.width - self._last_width) < STILL * self._period and abs(speed) < limit / 20
        self._last_width = self.setpoint = self.width
        if self.settling is not None:
            self.settling -= self._period * (1 if is_still else 0.02)
            if self.settling <= 0:
                self._finish()
                self.settling = None
        return speed

    def _start(self, width: float, force: float, tool: Array) -> None:
        if force and self.held and abs(width - self.goal) < self.arm.gripper.tolerance:
            self.settling = FINGER_SETTLING  # they hold already
            return
        self._put_tool_back()
        self._let_go()
        self.goal, self.force, self.settling = width, min(force, self.arm.gripper.force), FINGER_SETTLING
        self._tool_pose = tool
        if force and (found := self._tool_between_pads(tool)) and width < found.grip:
            self.goal, self.force, self.tool = found.grip, 0.0, found

    def _finish(self) -> None:
        bonds = self._around.bonds
        if self.tool:
            self._around.physics.place(self.tool.body, self._tool_pose @ self.tool.in_gripper(self.arm.gripper))
            bonds.cut_out([self.tool.body])
            bonds.hold(self.tool.body, self.holder)
            bonds.apply()
        elif self.force:
            self._take(sorted(set().union(*self._around.physics.touched_by(self.arm))))

    def _tool_between_pads(self, at: Array) -> Screwdriver | None:
        for tool in self._around.cell.tools.values():
            lying = self._true_pose(tool)
            if np.less(pose_difference(at @ tool.in_gripper(self.arm.gripper), lying), AT_HOLDER).all():
                return tool
        return None

    def _put_tool_back(self) -> None:
        """A tool that is let go anywhere but in its holder falls."""
        tool, self.tool = self.tool, None
        if tool and np.less(pose_difference(self._true_pose(tool), tool.in_holder), AT_HOLDER).all():
            self._around.physics.place(tool.body, tool.in_holder)
            self._around.bonds.hold(tool.body, self._around.bonds.ground)
        elif tool:
            self._around.physics.wake(tool.body)

    def _true_pose(self, tool: Screwdriver) -> Array:
        return self._around.physics.displacement(tool.body) @ self._solids.solids[tool.body].part.pose


class Cup(ContactGripper):
    """It holds a part on which it seals, until the pull or the shear on it is more than the suction bears."""

    def __init__(self, arm: Arm, around: Surroundings, positions: Array) -> None:
        super().__init__(arm, around, positions)
        self._suction = VACUUM * math.pi * (float(arm.gripper.pad[0]) / 2) ** 2
        self._leaking = 0.0
        self._sealed: str | None = None

    @property
    def is_holding(self) -> bool:
        return bool(self.held)

    def drive(self) -> float:
        if self._has_settled():
            if self._sealed:
                self._around.bonds.hold(self._sealed, self.holder)
                self._take([self._sealed])
            self.settling = None
        return self._glide() if self.settling is not None else 0.0

    def after_step(self, tool: Callable[[], Array]) -> None:
        if not self.held:
            return
        mass = sum(self._solids.solids[name].part.mass for name in self.held)
        force = (self._around.physics.force_on(self.held[0]) - (0, 0, mass * GRAVITY)) @ tool()[:3, :3]
        spare = self._suction - force[2]
        self._leaking = self._leaking + self._period if math.hypot(*force[:2]) > PAD_FRICTION * spare else 0.0
        if self._leaking > LEAKING_SECONDS:
            self._let_go()

    def _start(self, width: float, force: float, tool: Array) -> None:
        if self.held and not width:
            return
        self._let_go()
        self.goal, self.force, self.settling = width, force, FINGER_SETTLING
        self._sealed = None if width else next(iter(self._solids.between_pads(self.arm, tool, self.setpoint)), None)
