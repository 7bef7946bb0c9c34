"""Simulates falling parts as one rigid body, in a separate MuJoCo world."""

import math
from collections.abc import Sequence

import mujoco

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array, pose
from assembly_sim.mujoco.model import (
    LONGEST_TIMESTEP,
    add_fixtures,
    add_hull,
    combined_inertia,
    is_unstable,
    new_spec,
    place,
    set_inertia,
)
from assembly_sim.physics import UNSTABLE
from cad_assembly_planner.model.assembly import Part
from cad_assembly_planner.model.cell import Cell

LONGEST_FALL = 2.0  # m below the table, where a part that has missed it is left


class FallingBody:
    """The parts' convex hulls land on the table. Their poses are given in the body's frame.

    `twist` is the body's angular velocity and that of its origin, both in the cell's frame.
    """

    def __init__(self, cell: Cell, parts: Sequence[Part], start: Array, twist: Array, period: float) -> None:
        self._steps, self._floor = math.ceil(period / LONGEST_TIMESTEP - 1e-9), cell.workpiece[2] - LONGEST_FALL
        spec = new_spec(period / self._steps)
        add_fixtures(spec, cell)
        body = spec.worldbody.add_body()
        place(body, start)
        body.add_freejoint()
        set_inertia(body, *combined_inertia(parts))
        for number, part in enumerate(parts):
            place(add_hull(spec, body, part, f"part {number}"), part.pose)
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)
        self._data.qvel[:] = (*twist[3:], *twist[:3] @ start[:3, :3])
        mujoco.mj_kinematics(self._model, self._data)

    def step(self) -> None:
        if self._data.qpos[2] > self._floor:
            mujoco.mj_step(self._model, self._data, self._steps)
            mujoco.mj_kinematics(self._model, self._data)
            if is_unstable(self._data.warning.number):
                raise HardwareError(UNSTABLE)

    @property
    def pose(self) -> Array:
        return pose(self._data.xpos[-1], self._data.xmat[-1].reshape(3, 3))
