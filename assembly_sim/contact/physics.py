"""Simulates the arms and the parts in MuJoCo, with contact.

Only parts that are awake have bodies. The model is built again whenever one wakes, falls asleep or is welded.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import mujoco
import numpy as np

from assembly_base.errors import HardwareError
from assembly_base.graphs import groups_of
from assembly_base.transforms import GRAVITY, Array, invert, pose
from assembly_sim.contact.arms import add_marker, arms_spec, stiffen
from assembly_sim.contact.mesh_collider import Role
from assembly_sim.contact.surfaces import SCENERY, Surfaces
from assembly_sim.mujoco.model import LONGEST_TIMESTEP, combined_inertia, is_unstable, place, sensed_wrench, set_inertia
from assembly_sim.physics import UNSTABLE, Holder, servo_mixing
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Arm, Cell

SLEEP_CYCLES = 25  # between two checks for rest
AT_REST = 4e-6  # m that a sleeping part may have moved since the last check
LIFTED = 0.01  # m; the forces of a grasp, before this, are not those of an insertion
LONGEST_FALL = 0.5  # m below the table, where a part that has missed it is left


@dataclass(eq=False)
class _Body:
    """Parts that move as one: freely, or with a tool. The first of `numbers` leads. `poses` are in the body's frame."""

    numbers: list[int]
    poses: Array
    tool: str | None
    size: float
    id: int = 0
    rested_at: Array | None = None


class ContactPhysics:
    """A part that is welded to a tool touches nothing, and neither do the fingers of an arm in `passing`."""

    name = "mujoco"

    def __init__(
        self, cell: Cell, assembly: Assembly, surfaces: Surfaces, kit: Mapping[str, Array], period: float, start: Array
    ) -> None:
        self._cell, self.surfaces, self._collider = cell, surfaces, surfaces.collider
        self._steps = math.ceil(period / LONGEST_TIMESTEP - 1e-9)
        self._timestep = period / self._steps
        self._spec = arms_spec(cell, self._timestep)
        self._parts, self._numbers = list(assembly.parts.values()), {name: n for n, name in enumerate(assembly.parts)}
        self._from_assembled = np.array([invert(part.pose) for part in self._parts])
        self._poses = np.array([kit[name] for name in assembly.parts], float)
        self._start_heights, self._lifted = self._poses[:, 2, 3].copy(), set[int]()
        self._ground = Holder("link", cell.robot.root)
        self._holders: list[Holder | None] = [None] * len(self._parts)
        self._awake: set[int] = set()
        self._piles: dict[int, tuple[int, ...]] = {}  # for a sleeping part, those that fell asleep touching it
        self._bodies: list[_Body] = []
        self._leaders, self._finger_of = list(range(len(self._parts))), dict[int, Arm]()
        self._passing: set[Arm] = set()
        self._touches: list[tuple[int, int, float, float, float]] = []
        self._is_changed, self._cycles, self.revision = False, 0, 0
        self._mixing = servo_mixing(cell.robot, cell.joints)
        self._offsets = np.array([cell.robot.driver(name).offset for name in cell.robot.moving_joints])
        self.setpoints = start.astype(float)
        self._model = self._spec.compile()
        self._data = mujoco.MjData(self._model)
        self._addresses = np.array([self._model.joint(name).qposadr[0] for name in cell.joints])
        self._data.qpos[[self._model.joint(name).qposadr[0] for name in cell.robot.moving_joints]] = (
            self._mixing @ start + self._offsets
        )
        self._size = self._model.nv
        gains = self._model.actuator_gainprm[:, 0]
        self.stiffnesses = gains @ self._mixing**2  # against a push on each driven joint
        self._ahead = (self._timestep - self._model.actuator_biasprm[:, 2] / gains)[:, None] * self._mixing
        mujoco.mj_forward(self._model, self._data)
        self._rebuild()

    def step(self, velocities: Array) -> None:
        if self._is_changed:
            self._rebuild()
        ahead = self._ahead.dot(velocities) + self._offsets
        for _ in range(self._steps):
            while True:
                self._controls[:] = self._mixing.dot(self.setpoints) + ahead
                if self._collider.step(self._model, self._data):
                    break
                self._wake()
            self.setpoints += self._timestep * velocities
        if is_unstable(self._warnings):
            raise HardwareError(UNSTABLE)
        mujoco.mj_kinematics(self._model, self._data)
        self._touches, self._cycles = self._collider.touches(), self._cycles + 1
        if self._cycles % SLEEP_CYCLES == 0 and self._awake:
            rises = self.part_poses()[:, 2, 3] - self._start_heights
            self._lifted.update(np.flatnonzero(np.abs(rises) > LIFTED).tolist())
            self._let_sleep()

    def joint_positions(self) -> Array:
        return self._qpos[self._addresses]

    def part_poses(self) -> Array:
        for body in self._bodies if not self._is_changed else ():
            self._poses[body.numbers] = self._pose(body.id) @ body.poses
        return self._poses.copy()

    def leaders(self) -> list[int]:
        if self._is_changed:
            self._rebuild()
        return self._leaders

    def moving_poses(self) -> dict[int, list[float]]:
        return {body.numbers[0]: (self._pose(body.id) @ body.poses[0]).ravel().tolist() for body in self._bodies}

    def wrench(self, link: str) -> Array:
        """A real sensor bears only the links below it, and MuJoCo's bears its own link too."""
        own = self._cell.robot.links[link]
        weight = -own.mass * GRAVITY * self._rotations[self._sensing[link], 6:]
        (x, y, z), (u, v, w) = own.link_from_inertia[:3, 3].tolist(), weight.tolist()
        return sensed_wrench(self._data, link) - (u, v, w, y * w - z * v, z * u - x * w, x * v - y * u)

    def contact_force(self) -> float | None:
        """Returns the highest net force between two parts, or with which a carried part is set down."""
        count, totals = len(self._parts), dict[tuple[int, int], Array]()
        touched = {min(a, b) for a, b, *_ in self._touches if max(a, b) in self._finger_of}
        gripped = {self._leaders[number] for number in touched & self._lifted}
        for a, b, *force in self._touches:
            low, high = sorted((a, b))
            if low >= count or high in self._finger_of or high in self.surfaces.kit_nests:
                continue
            if high < count or self._leaders[low] in gripped:
                first, second = self._leaders[low], self._leaders[high] if high < count else SCENERY
                sign = 1 if (a == low) == (first < second) else -1
                key = (min(first, second), max(first, second))
                totals[key] = totals.get(key, 0) + sign * np.array(force)
        return max((math.hypot(*total) for total in totals.values()), default=None)

    def weld(self, part: str, holder: Holder | None) -> None:
        self._begin_change()
        self._holders[self._numbers[part]] = holder

    def place(self, part: str, pose: Array) -> None:
        self._begin_change()
        number = self._numbers[part]
        self._poses[number] = pose
        self._awake.discard(number)

    def wake(self, part: str) -> None:
        self._begin_change()
        self._awake.add(self._numbers[part])

    def set_passing(self, arm: Arm, passes: bool) -> None:
        if passes != (arm in self._passing):
            self._begin_change()
            self._passing ^= {arm}

    def close(self) -> None:
        """Does nothing, since there is no process or file to release."""

    def _begin_change(self) -> None:
        """Freezes the parts' poses until `_rebuild` has applied all pending changes."""
        if not self._is_changed:
            self._poses, self._is_changed = self.part_poses(), True

    def _wake(self) -> None:
        self._begin_change()
        for a, b, *_ in self._collider.touches():
            for number in (number for number in (a, b) if number < len(self._parts)):
                self._awake.update(self._piles.get(number, ()), [number])
        self._rebuild()

    def _let_sleep(self) -> None:
        """Puts to sleep each pile of parts that is at rest and that no finger touches."""
        free = {body.numbers[0]: body for body in self._bodies if body.tool is None}
        restless, links = set(), []
        for leader, body in free.items():
            at, before = self._pose(body.id), body.rested_at
            moved = math.inf if before is None else np.abs((at - before)[:3] * (*[body.size] * 3, 1)).max()
            if moved > AT_REST and at[2, 3] > self._cell.workpiece[2] - LONGEST_FALL:
                restless.add(leader)
            body.rested_at = at
        for a, b, *_ in self._touches:
            ends = [self._leaders[n] for n in (a, b) if n < len(self._parts) and self._leaders[n] in free]
            links += [(ends[0], ends[1])] if len(ends) == 2 else []
            restless.update(ends if a in self._finger_of or b in self._finger_of else ())
        for pile in (pile for pile in groups_of(list(free), links) if restless.isdisjoint(pile)):
            self._begin_change()
            numbers = tuple(number for leader in pile for number in free[leader].numbers)
            self._awake -= set(numbers)
            self._piles |= dict.fromkeys(numbers, numbers)

    def _rebuild(self) -> None:
        old, velocities = self._data, self._velocities()
        mujoco.mj_kinematics(self._model, old)
        members: dict[Holder, list[int]] = {}
        for number in sorted(range(len(self._parts)), key=lambda n: self._holders[n] is not None):
            members.setdefault(self._holders[number] or Holder("part", self._parts[number].name), []).append(number)
        spec, self._bodies = self._spec.copy(), []
        self._leaders = list(range(len(self._parts)))
        for holder, numbers in members.items():
            tool = holder.name if holder.kind == "link" else None
            if holder == self._ground or tool:
                self._awake -= set(numbers)
            if holder != self._ground and (tool or not self._awake.isdisjoint(numbers)):
                self._bodies.append(self._add_body(spec, numbers, tool))
                self._awake.update(() if tool else numbers)
                for number in numbers:
                    self._leaders[number] = numbers[0]
            else:
                role = Role.FIXED if holder == self._ground else Role.ASLEEP
                self._place_parts(numbers, role, 0, self._poses[numbers])
        for arm in self._passing:
            stiffen(spec, self._cell, arm)
        self._model = model = spec.compile()
        self._data = data = mujoco.MjData(model)
        model.body_invweight0[1:, 0] = 1.0  # contact_step.cc sets each contact's stiffness, whatever the masses
        model.flg_surfacevel = True
        for name in ("qpos", "qvel", "qacc_warmstart"):
            getattr(data, name)[: self._size] = getattr(old, name)[: self._size]
        data.sensordata[:] = old.sensordata
        for body in self._bodies:
            body.id = model.body(f"part {body.numbers[0]}").id
            self._place_parts(body.numbers, Role.ABSENT if body.tool else Role.MOVING, body.id, body.poses)
            if body.tool is None:
                data.qvel[model.body_dofadr[body.id] :][:6] = velocities.get(body.numbers[0], 0)
        for group, (arm, fingers) in enumerate(self.surfaces.fingers.items(), len(self._parts)):
            for link, index in fingers.items():
                role = Role.ABSENT if arm in self._passing else Role.FINGER
                self._collider.place(index, role, model.body(f"link {link}").id, group, pose())
                self._finger_of[index] = arm
        self._sensing = {link: model.body(f"link {link}").id for link in map(self._cell.wrist, self.surfaces.fingers)}
        # Keep these views, since each access to a MuJoCo field makes a new array.
        self._qpos, self._controls, self._warnings = data.qpos, data.ctrl, data.warning.number
        self._positions, self._rotations = data.xpos, data.xmat
        mujoco.mj_kinematics(model, data)
        self._is_changed, self.revision = False, self.revision + 1

    def _velocities(self) -> dict[int, Array]:
        """Returns each awake free body's linear and angular velocity in the cell's frame, by its leader."""
        velocities = {}
        for body in (body for body in self._bodies if body.tool is None and body.numbers[0] in self._awake):
            twist = self._data.qvel[self._model.body_dofadr[body.id] :][:6]
            velocities[body.numbers[0]] = np.r_[twist[:3], self._pose(body.id)[:3, :3] @ twist[3:]]
        return velocities

    def _add_body(self, spec: mujoco.MjSpec, numbers: list[int], tool: str | None) -> _Body:
        """The body's frame is at its centre of mass, and starts parallel to the cell's."""
        parts = [replace(self._parts[number], pose=self._poses[number]) for number in numbers]
        mass, centre, inertia = combined_inertia(parts)
        parent = spec.body(f"link {tool}") if tool else spec.worldbody
        added = parent.add_body(name=f"part {numbers[0]}")
        link = self._data.body(f"link {tool}") if tool else None
        place(added, (invert(pose(link.xpos, link.xmat.reshape(3, 3))) if link else pose()) @ pose(centre))
        set_inertia(added, mass, np.zeros(3), inertia)
        add_marker(added)
        if tool is None:
            added.add_freejoint()
        return _Body(numbers, pose(-centre) @ self._poses[numbers], tool, max(part.mesh.diagonal for part in parts) / 2)

    def _place_parts(self, numbers: list[int], role: Role, body: int, poses: Array) -> None:
        for number, at in zip(numbers, poses @ self._from_assembled[numbers], strict=True):
            self._collider.place(number, Role.ABSENT if self._parts[number].deformable else role, body, numbers[0], at)

    def _pose(self, body: int) -> Array:
        return pose(self._positions[body], self._rotations[body].reshape(3, 3))
