"""A physics engine as the hardware of a cell: arms, grippers and a view of the parts."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from assembly_sim.attachments import Attachments
from assembly_sim.physics import Physics
from assembly_sim.recording import Recording
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.cell import Arm, Cell
from cad_assembly_planner.tolerances import GRIP_TOLERANCE
from etasl_py_controller.errors import InputError, unknown_name
from etasl_py_controller.hardware import DEFAULT_PERIOD
from etasl_py_controller.kinematics import PoseFunction
from etasl_py_controller.transforms import Array, pose

SIMULATORS = ("mujoco",)
# A force sensor's faults, in N and Nm. The noise is twice the resolution of an ATI Gamma.
SENSOR_OFFSET = np.array([2.1, -1.3, 4.2, 0.05, -0.08, 0.02])
SENSOR_NOISE = np.array([0.025, 0.025, 0.05, 0.0015, 0.0015, 0.0015])
FINGER_SETTLING = 0.06  # s after the setpoint has arrived
FINGER_SLOWING = 40.0  # 1/s; the last stretch is gentle, so that the pads do not overshoot into the part


@dataclass
class _Fingers:
    """Widths in metres. `catches` is the part that they will hold once they reach `goal`."""

    setpoint: float = 0.0
    goal: float = 0.0
    settling: float | None = None
    catches: str | None = None


class SimulatedCell:
    """`command_gripper` and `submit` may be called from any thread."""

    def __init__(self, cell: Cell, assembly: Assembly, physics: Physics, period: float) -> None:
        self.cell, self.physics, self.period, self.joints = cell, physics, period, tuple(cell.arm_joints)
        self.attachments = Attachments(cell, assembly, physics)
        self.recording, self._cycles = Recording(), 0
        self._numbers = {name: index for index, name in enumerate(assembly.parts)}
        self._fingers = {arm: _Fingers() for arm in cell.arms.values()}
        self._tools = {arm: PoseFunction(cell.robot, cell.joints, [(arm.tool, pose())]) for arm in self._fingers}
        self._requests: deque[Callable[[], object]] = deque()
        self._random = np.random.default_rng(0)
        self._measure()

    @property
    def seconds(self) -> float:
        return self._cycles * self.period

    def read(self) -> Array:
        return self.positions[: len(self.joints)]

    def write(self, velocities: Array) -> None:
        while self._requests:
            self._requests[0]()
            self._requests.popleft()
        fingers = [self._finger_velocity(arm, state) for arm, state in self._fingers.items()]
        self.physics.step(np.concatenate((velocities, fingers)))
        self._cycles += 1
        self._measure()

    def submit(self, request: Callable[[], object]) -> None:
        """Have something done between two steps."""
        self._requests.append(request)

    def command_gripper(self, arm: str, width: float) -> None:
        if arm not in self.cell.arms:
            raise InputError(unknown_name("arm", arm, self.cell.arms))
        if not 0 <= width <= self.cell.arms[arm].gripper.stroke:
            raise InputError(f"give a width from 0 to {self.cell.arms[arm].gripper.stroke:g} m.")
        self.submit(partial(self._move_fingers, self.cell.arms[arm], width))

    def gripper_width(self, arm: str) -> float | None:
        named = self.cell.arms[arm]
        if self._requests or self._fingers[named].settling is not None:
            return None
        return named.gripper.width(float(self.positions[named.finger]))

    def part_pose(self, name: str) -> Array:
        return self.poses[self._numbers[name]]

    def raw_wrench(self, link: str) -> Array:
        return self.physics.wrench(link) + SENSOR_OFFSET + SENSOR_NOISE * self._random.standard_normal(6)

    def finish_recording(self) -> Recording:
        self.recording.add(self.seconds, self.positions, self.poses, exactly=True)
        return self.recording

    def _measure(self) -> None:
        self.positions, self.poses = self.physics.joint_positions(), self.physics.part_poses()
        self.recording.add(self.seconds, self.positions, self.poses)
        if (force := self.physics.contact_force()) is not None:
            self.recording.forces.append((self.seconds, force))

    def _move_fingers(self, arm: Arm, width: float) -> None:
        """The pads stop at the first part that either meets. They hold it only if both do."""
        fingers = self._fingers[arm]
        fingers.goal, fingers.settling, fingers.catches = width, FINGER_SETTLING, None
        if width > fingers.setpoint:
            self.attachments.detach(arm)
            return
        spans = self.attachments.between_pads(arm, self._tools[arm](self.positions)[0], fingers.setpoint)
        for name, (low, high) in spans.items():
            if (stop := 2 * max(-low, high)) > fingers.goal:
                fingers.goal, fingers.catches = stop, name if abs(low + high) <= GRIP_TOLERANCE else None

    def _finger_velocity(self, arm: Arm, fingers: _Fingers) -> float:
        if fingers.settling is None:
            return 0.0
        gap, gripper = fingers.goal - fingers.setpoint, arm.gripper
        if abs(gap) < 1e-5:
            fingers.settling -= self.period
            if fingers.settling <= 0:
                if fingers.catches is not None:
                    self.attachments.attach(arm, fingers.catches)
                fingers.settling = None
        speed = min(max(FINGER_SLOWING * gap, -gripper.speed), gripper.speed)
        fingers.setpoint += speed * self.period
        return gripper.position(speed) - gripper.closed


def simulate(
    cell: Cell,
    assembly: Assembly,
    poses: Mapping[str, Array],
    simulator: str = SIMULATORS[0],
    contact: bool = False,
    period: float = DEFAULT_PERIOD,
) -> SimulatedCell:
    """A cell with its arms at home and its parts at `poses`. With `contact`, held pegs collide with their holes."""
    if simulator not in SIMULATORS:
        raise InputError(unknown_name("simulator", simulator, SIMULATORS))
    from assembly_sim.contact_physics import ContactPhysics
    from assembly_sim.mujoco_physics import MujocoPhysics

    physics = (ContactPhysics if contact else MujocoPhysics)(cell, assembly, poses, period)
    return SimulatedCell(cell, assembly, physics, period)
