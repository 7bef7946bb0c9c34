"""Simulates each part as a free MuJoCo body, which contact between parts requires."""

import math
from collections.abc import Mapping

import mujoco
import numpy as np

from assembly_base.transforms import Array, invert, pose, wxyz_of
from assembly_sim.mujoco.model import (
    GROUND,
    LONGEST_TIMESTEP,
    Servos,
    add_force_sensor,
    add_hull,
    add_part,
    add_robot,
    add_weld,
    new_spec,
    sensed_wrench,
)
from assembly_sim.physics import Holder
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Cell


class MujocoPhysics:
    """Holds parts with weld constraints. Only a falling part has contacts: its convex hull lands on the table."""

    name = "mujoco"
    longest_timestep = LONGEST_TIMESTEP

    def __init__(self, cell: Cell, assembly: Assembly, kit: Mapping[str, Array], period: float, start: Array) -> None:
        self._steps = math.ceil(period / self.longest_timestep - 1e-9)
        spec = new_spec(period / self._steps)
        add_robot(spec, cell.robot)
        self._names = {name: f"part {index}" for index, name in enumerate(assembly.parts)}
        for name, part in assembly.parts.items():
            add_hull(spec, add_part(spec, self._names[name], part, kit[name]), part, self._names[name])
            add_weld(spec, self._names[name])
        for link in map(cell.wrist, cell.arms.values()):
            add_force_sensor(spec, link)
        self._extend(spec)
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)
        self._servos = Servos(self._model, self._data, cell.robot, dict(zip(cell.joints, start, strict=True)))
        self._bodies = [self._model.body(name).id for name in self._names.values()]
        mujoco.mj_forward(self._model, self._data)

    def step(self, velocities: Array) -> None:
        self._servos.drive(velocities, self._steps)

    def joint_positions(self) -> Array:
        return self._servos.positions()

    def part_poses(self) -> Array:
        poses = np.zeros((len(self._bodies), 4, 4))
        poses[:, :3, :3] = self._data.xmat[self._bodies].reshape(-1, 3, 3)
        poses[:, :3, 3], poses[:, 3, 3] = self._data.xpos[self._bodies], 1
        return poses

    def leaders(self) -> None:
        """Returns None: welds are slightly compliant, so each part's pose is measured separately."""

    def moving_poses(self) -> dict[int, list[float]]:
        return dict(enumerate(self.part_poses().reshape(-1, 16).tolist()))

    def wrench(self, link: str) -> Array:
        return sensed_wrench(self._data, link)

    def contact_force(self) -> float | None:
        contacts, total, local = self._data.contact, np.zeros(3), np.zeros(6)
        touching = np.isin(self._model.geom_bodyid[contacts.geom], self._bodies).all(axis=1) if self._data.ncon else ()
        for index in np.flatnonzero(touching):
            mujoco.mj_contactForce(self._model, self._data, index, local)
            sense = np.sign(np.diff(self._model.geom_bodyid[contacts.geom[index]]))
            total += sense * local[:3] @ contacts.frame[index].reshape(3, 3)
        return float(np.linalg.norm(total)) if np.any(touching) else None

    def weld(self, part: str, holder: Holder | None) -> None:
        model, name = self._model, self._names[part]
        weld, body = model.equality(name).id, model.body(name).id
        self._data.eq_active[weld] = holder is not None
        model.geom(name).contype[0] = model.body_contype[body] = 0 if holder else GROUND
        if holder is not None:
            parent = model.body(self._names[holder.name] if holder.kind == "part" else f"link {holder.name}").id
            relative = invert(self._pose(parent)) @ self._pose(body)
            centre = model.body_ipos[body]
            anchor = relative[:3, :3] @ centre + relative[:3, 3]
            model.eq_obj1id[weld] = parent
            model.eq_data[weld, :11] = (*centre, *anchor, *wxyz_of(relative[:3, :3]), 1)

    def place(self, part: str, pose: Array) -> None:
        joint = self._data.joint(self._model.body(self._names[part]).jntadr[0])
        joint.qpos[:], joint.qvel[:] = (*pose[:3, 3], *wxyz_of(pose[:3, :3])), 0
        mujoco.mj_kinematics(self._model, self._data)

    def close(self) -> None:
        """Does nothing, since there is no process or file to release."""

    def _extend(self, spec: mujoco.MjSpec) -> None:
        """For a subclass to add to the model."""

    def _pose(self, body: int) -> Array:
        return pose(self._data.xpos[body], self._data.xmat[body].reshape(3, 3))
