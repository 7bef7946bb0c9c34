"""What every simulated gripper does: it takes commands from any thread, and works them off between two steps."""

from collections import deque

from assembly_base.errors import InputError
from assembly_base.transforms import Array
from assembly_devices.gripper import GripperAbilities, GripperReading
from assembly_sim.mishaps import Mishaps
from assembly_sim.placed_solids import PlacedSolids
from cad_assembly_planner.model.cell import Arm

FINGER_SETTLING = 0.06  # s after the setpoint has arrived
FINGER_SLOWING = 40.0  # 1/s; the last stretch is gentle, so that the pads do not overshoot into the part


class SimulatedGripper:
    """Widths are in metres. `settling` counts down once the fingers have stopped, and is None when they are done."""

    abilities = GripperAbilities(grip_inside=True)

    def __init__(self, arm: Arm, solids: PlacedSolids, mishaps: Mishaps, period: float, positions: Array) -> None:
        self.arm = arm
        self._solids = solids
        self._mishaps = mishaps
        self._period = period
        self._commands: deque[tuple[float, float]] = deque()
        self.width = 0.0 if arm.finger is None else arm.gripper.width(float(positions[arm.finger]))
        self.setpoint = self.goal = self.width
        self.settling: float | None = None
        self._positions = positions

    def command(self, width: float, force: float = 0.0) -> None:
        if not 0 <= width <= self.arm.gripper.stroke + 1e-9:
            raise InputError(f"give a width from 0 to {self.arm.gripper.stroke:g} m.")
        self._commands.append((width, force))

    def reading(self) -> GripperReading:
        is_moving = bool(self._commands) or self.settling is not None
        return GripperReading(self.width, is_moving, self.is_holding)

    @property
    def is_idle(self) -> bool:
        return self.settling is None and not self._commands

    @property
    def is_holding(self) -> bool:
        raise NotImplementedError

    def start_commands(self, tool: Array) -> None:
        while self._commands:
            width, force = self._commands[0]
            if not (force and self._is_missing(tool)):
                self._start(width, force, tool)
            self._commands.popleft()

    @property
    def has_commands(self) -> bool:
        return bool(self._commands)

    def measure(self, positions: Array) -> None:
        self._positions, finger = positions, self.arm.finger
        self.width = self.setpoint if finger is None else self.arm.gripper.width(float(positions[finger]))

    def drive(self) -> float:
        """Returns the velocity of the gripper's joint for this cycle."""
        raise NotImplementedError

    def _start(self, width: float, force: float, tool: Array) -> None:
        raise NotImplementedError

    def _is_missing(self, tool: Array) -> bool:
        if not self._mishaps.misses:
            return False
        spans = self._solids.between_pads(self.arm, tool, self.arm.gripper.stroke)
        nearest = min(spans, key=lambda name: abs(sum(spans[name])), default=None)
        return nearest is not None and self._mishaps.is_missed(self._solids.unit[nearest])

    def _glide(self) -> float:
        """Moves the setpoint towards the goal, and returns the joint's velocity."""
        gripper = self.arm.gripper
        speed = min(max(FINGER_SLOWING * (self.goal - self.setpoint), -gripper.speed), gripper.speed)
        before, self.setpoint = self.setpoint, self.setpoint + speed * self._period
        return (gripper.position(self.setpoint) - gripper.position(before)) / self._period

    def _has_settled(self) -> bool:
        """Counts down while the setpoint is at the goal. Returns True in the one cycle in which that ends."""
        if self.settling is None or abs(self.goal - self.setpoint) >= 1e-5:
            return False
        self.settling -= self._period
        return self.settling <= 0
