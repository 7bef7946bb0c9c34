"""Implements the `Physics` interface with Gazebo.

A command to the plugin is its code, a count, and that many doubles. A reply is all doubles: each servo's travel since
the start, each part's position and quaternion, and each wrist's force and torque.
"""

import math
import struct
from collections.abc import Mapping, Sequence

import numpy as np

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array, invert, quaternion_of
from assembly_sim.gazebo import scene
from assembly_sim.gazebo.installation import installation
from assembly_sim.gazebo.server import Server
from assembly_sim.physics import UNSTABLE, Holder, servo_mixing
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Cell

STEP, WELD, PLACE, REPORT = range(4)
NOTHING, WORLD = -2, -1


class GazeboPhysics:
    """Steps gzserver in lockstep. Only a falling part has contacts: its convex hull lands on the table."""

    name = "gazebo"

    def __init__(
        self, cell: Cell, assembly: Assembly, kit: Mapping[str, Array], period: float, start: Array, gui: bool = False
    ) -> None:
        moving, self._robot, self._start = cell.robot.moving_joints, cell.robot, start.copy()
        self._mixing = servo_mixing(cell.robot, cell.joints)
        self._driven = [list(moving).index(name) for name in cell.joints]
        self._parts = {name: index for index, name in enumerate(assembly.parts)}
        self._limbs = {joint.child: index for index, joint in enumerate(moving.values(), len(self._parts))}
        frames = cell.link_poses(start)
        self._wrists = {
            cell.wrist(arm): (index, invert(frames[cell.wrist(arm)]) @ frames[cell.robot.joints[arm.joints[-1]].child])
            for index, arm in enumerate(cell.arms.values())
        }
        self._ends = np.cumsum([len(moving), 7 * len(self._parts), 6 * len(self._wrists)]).tolist()
        substeps, installed = math.ceil(period / scene.LONGEST_TIMESTEP - 1e-9), installation()
        self.server = Server(
            installed, scene.scene_files(cell, assembly, kit, start, substeps, period / substeps, installed.plugin), gui
        )
        try:
            self._read()
        except BaseException:
            self.close()
            raise

    def step(self, velocities: Array) -> None:
        self._send_command(STEP, self._mixing @ velocities)
        self._read()

    def joint_positions(self) -> Array:
        return self._start + self._state[self._driven]

    def part_poses(self) -> Array:
        rows = self._state[self._ends[0] : self._ends[1]].reshape(-1, 7)
        vector, scalar, poses = rows[:, 3:6], rows[:, 6], np.zeros((len(rows), 4, 4))
        skew = np.zeros((len(rows), 3, 3))
        skew[:, (2, 0, 1), (1, 2, 0)], skew[:, (1, 2, 0), (2, 0, 1)] = vector, -vector
        poses[:, :3, :3] = np.eye(3) + 2 * (scalar[:, None, None] * skew + skew @ skew)
        poses[:, :3, 3], poses[:, 3, 3] = rows[:, :3], 1
        return poses

    def leaders(self) -> None:
        """Returns None: welds are slightly compliant, so each part's pose is measured separately."""

    def moving_poses(self) -> dict[int, list[float]]:
        return dict(enumerate(self.part_poses().reshape(-1, 16).tolist()))

    def wrench(self, link: str) -> Array:
        """Returns the wrench measured in the arm's last joint, which includes the flange's own weight."""
        index, link_from_limb = self._wrists[link]
        force, torque = self._state[self._ends[1] :].reshape(-1, 2, 3)[index] @ link_from_limb[:3, :3].T
        return np.concatenate((force, torque + np.cross(link_from_limb[:3, 3], force)))

    def contact_force(self) -> None:
        return None

    def weld(self, part: str, holder: Holder | None) -> None:
        if holder is None or holder.kind == "part":
            body = NOTHING if holder is None else self._parts[holder.name]
        else:
            body = self._limbs.get(scene.limb_of(self._robot, holder.name) or "", WORLD)
        self._send_command(WELD, (self._parts[part], body))

    def place(self, part: str, pose: Array) -> None:
        self._send_command(PLACE, (self._parts[part], *pose[:3, 3], *quaternion_of(pose[:3, :3])))
        self._send_command(REPORT, ())
        self._read()

    def close(self) -> None:
        self.server.close()

    def _send_command(self, command: int, values: Sequence[float] | Array) -> None:
        self.server.send(struct.pack("=II", command, len(values)) + np.array(values, float).tobytes())

    def _read(self) -> None:
        self._state = np.frombuffer(self.server.receive(8 * self._ends[-1]))
        if not np.isfinite(self._state).all():
            raise HardwareError(UNSTABLE)
