"""Simulates the arms in MuJoCo, with each held part as a rigid load on its tool.

Parts at rest are not simulated, so a step takes the same time for any number of parts.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import mujoco
import numpy as np

from assembly_base.transforms import Array, invert, pose, rpy_rotation, wxyz_of
from assembly_sim.mujoco.falling_body import FallingBody
from assembly_sim.mujoco.model import (
    LONGEST_TIMESTEP,
    Servos,
    add_force_sensor,
    add_robot,
    combined_inertia,
    new_spec,
    place,
    principal_inertia,
    sensed_wrench,
    set_inertia,
)
from assembly_sim.physics import Holder
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.cell import Cell

NO_LOAD = (1e-9, np.zeros(3), 1e-14 * np.eye(3))  # mass, centre and inertia


@dataclass(frozen=True, eq=False)
class _Group:
    """Parts that move as one, with their poses in the frame of the first, which is their leader."""

    numbers: list[int]
    poses: Array


class RigidPhysics:
    """Each tool has a body for its load, which takes on the mass and inertia of the parts that are welded to it."""

    name = "mujoco"

    def __init__(self, cell: Cell, assembly: Assembly, kit: Mapping[str, Array], period: float, start: Array) -> None:
        self._cell, self._period, self._steps = cell, period, math.ceil(period / LONGEST_TIMESTEP - 1e-9)
        spec = new_spec(period / self._steps)
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
        add_robot(spec, cell.robot)
        for arm in cell.arms.values():
            _add_load(spec, arm.tool)
            add_force_sensor(spec, cell.wrist(arm))
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)
        self._servos = Servos(self._model, self._data, cell.robot, dict(zip(cell.joints, start, strict=True)))
        self._loads = {Holder("link", arm.tool): self._model.body(f"load {arm.tool}").id for arm in cell.arms.values()}
        self._parts, self._numbers = list(assembly.parts.values()), {name: n for n, name in enumerate(assembly.parts)}
        self._poses = np.reshape([kit[name] for name in assembly.parts], (-1, 4, 4)).astype(float)
        self._holders: dict[str, Holder | None] = dict.fromkeys(assembly.parts, Holder("link", cell.robot.root))
        self._carried: dict[int, _Group] = {}  # by the load's body
        self._falling: dict[FallingBody, _Group] = {}
        self._is_changed, self._placed = False, set[int]()
        self._positions, self._rotations = self._data.xpos, self._data.xmat
        mujoco.mj_forward(self._model, self._data)

    def step(self, velocities: Array) -> None:
        if self._is_changed:
            self._regroup()
        self._servos.drive(velocities, self._steps)
        for body in self._falling:
            body.step()

    def joint_positions(self) -> Array:
        return self._servos.positions()

    def part_poses(self) -> Array:
        if not self._is_changed:
            for load, group in self._carried.items():
                self._poses[group.numbers] = self._pose(load) @ group.poses
            for body, group in self._falling.items():
                self._poses[group.numbers] = body.pose @ group.poses
        return self._poses.copy()

    def leaders(self) -> list[int]:
        if self._is_changed:
            self._regroup()
        groups = (*self._carried.values(), *self._falling.values())
        led = {number: group.numbers[0] for group in groups for number in group.numbers}
        return [led.get(number, number) for number in range(len(self._parts))]

    def moving_poses(self) -> dict[int, list[float]]:
        poses = {}
        for load, group in self._carried.items():
            (x, y, z), (xx, xy, xz, yx, yy, yz, zx, zy, zz) = (
                self._positions[load].tolist(),
                self._rotations[load].tolist(),
            )
            poses[group.numbers[0]] = [xx, xy, xz, x, yx, yy, yz, y, zx, zy, zz, z, 0, 0, 0, 1]
        for body, group in self._falling.items():
            poses[group.numbers[0]] = body.pose.ravel().tolist()
        return poses

    def wrench(self, link: str) -> Array:
        return sensed_wrench(self._data, link)

    def contact_force(self) -> None:
        return None

    def weld(self, part: str, holder: Holder | None) -> None:
        self._begin_change()
        self._holders[part] = holder

    def place(self, part: str, pose: Array) -> None:
        self._begin_change()
        self._poses[self._numbers[part]] = pose
        self._placed.add(self._numbers[part])

    def close(self) -> None:
        """Does nothing, since there is no process or file to release."""

    def _begin_change(self) -> None:
        """Freezes the parts' poses until `_regroup` has applied all pending changes."""
        if not self._is_changed:
            self._poses, self._is_changed = self.part_poses(), True

    def _regroup(self) -> None:
        members: dict[Holder, list[int]] = {}
        for name, holder in sorted(self._holders.items(), key=lambda item: item[1] is not None):
            members.setdefault(holder or Holder("part", name), []).append(self._numbers[name])
        groups = {
            holder: _Group(numbers, np.linalg.solve(self._poses[numbers[0]], self._poses[numbers]))
            for holder, numbers in members.items()
            if holder.kind == "part" or holder in self._loads
        }
        self._falling = {self._falling_body(group): group for holder, group in groups.items() if holder.kind == "part"}
        self._carried = {load: groups[holder] for holder, load in self._loads.items() if holder in groups}
        for load in self._loads.values():
            self._set_load(load, self._carried.get(load))
        mujoco.mj_setConst(self._model, mujoco.MjData(self._model))
        mujoco.mj_kinematics(self._model, self._data)
        self._is_changed, self._placed = False, set()

    def _falling_body(self, group: _Group) -> FallingBody:
        """Returns the group's falling body. A new one starts with the velocity of the tool that held it."""
        leader, twist = group.numbers[0], np.zeros(6)
        if self._placed.isdisjoint(group.numbers):
            for body, earlier in self._falling.items():
                if earlier.numbers == group.numbers:
                    return body
            for load in (load for load, held in self._carried.items() if leader in held.numbers):
                mujoco.mj_objectVelocity(self._model, self._data, mujoco.mjtObj.mjOBJ_XBODY, load, twist, 0)
                twist[3:] += np.cross(twist[:3], self._poses[leader, :3, 3] - self._positions[load])
        return FallingBody(self._cell, self._members(group), self._poses[leader], twist, self._period)

    def _set_load(self, load: int, group: _Group | None) -> None:
        """Gives a tool's load body the mass and inertia of a group, and the pose of the group's leader."""
        body = self._model.body(load)
        mass, body.ipos, inertia = combined_inertia(self._members(group)) if group else NO_LOAD
        body.mass, (body.inertia, body.iquat) = mass, principal_inertia(inertia)
        if group:
            tool_from_load = invert(self._pose(body.parentid[0])) @ self._poses[group.numbers[0]]
            body.pos, body.quat = tool_from_load[:3, 3], wxyz_of(tool_from_load[:3, :3])

    def _members(self, group: _Group) -> list[Part]:
        return [replace(self._parts[number], pose=at) for number, at in zip(group.numbers, group.poses, strict=True)]

    def _pose(self, body: int) -> Array:
        return pose(self._positions[body], self._rotations[body].reshape(3, 3))


def _add_load(spec: mujoco.MjSpec, tool: str) -> None:
    """Adds the body for a tool's load. Its frames start offset, or MuJoCo would merge them with the tool's."""
    body, askew = spec.body(f"link {tool}").add_body(name=f"load {tool}"), rpy_rotation((1, 1, 1))
    place(body, pose((0.01, 0.01, 0.01), askew))
    set_inertia(body, NO_LOAD[0], np.full(3, 0.01), askew @ np.diag([2e-14, 3e-14, 4e-14]) @ askew.T)
