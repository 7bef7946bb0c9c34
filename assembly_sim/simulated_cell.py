"""Presents a physics engine as the hardware of a cell: arms, grippers and part poses from simulated vision."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress

import numpy as np
from manifold3d import Manifold

from assembly_base.errors import InputError, unknown_name
from assembly_base.transforms import Array, pose
from assembly_sim.attachments import Attachments
from assembly_sim.inside_grip import SpreadingFingers
from assembly_sim.masses import with_estimated_masses
from assembly_sim.physics import Holder, Physics
from assembly_sim.pushing import Pusher
from assembly_sim.recording import Recording
from assembly_sim.screwdriver import SimulatedDriver
from assembly_sim.tools import in_holders, with_tools
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.plan import Driven, Plan, ToolUse
from cad_assembly_planner.model.tolerances import GRIP_TOLERANCE
from cad_assembly_planner.scene.cell_shapes import CellShapes
from etasl_py_controller.control.hardware import DEFAULT_PERIOD
from etasl_py_controller.robot_model.kinematics import PoseFunction

SIMULATORS = ("mujoco", "gazebo")
MISHAPS = ("drop", "miss", "cross")
# The simulated force sensor's bias and noise, in N and Nm. The noise is twice the resolution of an ATI Gamma.
SENSOR_OFFSET = np.array([2.1, -1.3, 4.2, 0.05, -0.08, 0.02])
SENSOR_NOISE = np.array([0.025, 0.025, 0.05, 0.0015, 0.0015, 0.0015])
FINGER_SETTLING = 0.06  # s after the setpoint has arrived
FINGER_SLOWING = 40.0  # 1/s; the last stretch is gentle, so that the pads do not overshoot into the part
WRIST_CYCLES = 10  # between two recorded forces at the wrists
DROP_HEIGHT = 0.015  # m above where the part lay
VISION_ERROR = 0.002  # m along the closing line


@dataclass
class Fingers:
    """Widths in metres. `catches` is the part that they will hold once they reach `goal`."""

    setpoint: float = 0.0
    goal: float = 0.0
    settling: float | None = None
    catches: str | None = None
    load: Unit = ()
    narrows: bool = False
    pusher: Pusher | None = None  # once they have narrowed on nothing


class SimulatedCell:
    """A cell's simulated hardware. `command_gripper`, `put` and `submit` may be called from any thread.

    `noise` is the standard deviation of the observed part positions, in metres.
    """

    def __init__(
        self,
        cell: Cell,
        assembly: Assembly,
        physics: Physics,
        period: float,
        nests: Sequence[Mapping[str, Array]] = (),
        attachments: Attachments | None = None,
    ) -> None:
        self.cell, self.physics, self.period, self.joints = cell, physics, period, tuple(cell.arm_joints)
        self.attachments = attachments or Attachments(cell, assembly, physics, nests)
        self.recording, self.cycles, self.noise = Recording(), 0, 0.0
        self.numbers = {name: index for index, name in enumerate(assembly.parts)}
        self._tools = {arm: PoseFunction(cell.robot, cell.joints, [(arm.tool, pose())]) for arm in cell.arms.values()}
        self._requests: deque[Callable[[], object]] = deque()
        self._random = np.random.default_rng(0)
        self._drops: dict[str, float | None] = {}
        self._misses: set[str] = set()
        self._velocities, self._wrists = np.zeros(len(cell.joints)), [cell.wrist(arm) for arm in self._tools]
        self._poses: Array | None = None
        self._recorded_revision = -1
        self._driver = SimulatedDriver(assembly, physics, self.attachments, period)
        self._spindles: dict[Arm, Iterator[Driven | None]] = {}
        self._driven: dict[str, Driven | None] = {}
        self._tool_names = {tool.body: tool.name for tool in cell.tools.values()}
        self._measure()
        self._fingers = {arm: Fingers(self.finger_width(arm) if arm.finger else 0.0) for arm in self._tools}

    @property
    def seconds(self) -> float:
        return self.cycles * self.period

    @property
    def poses(self) -> Array:
        """The true poses of all parts."""
        if self._poses is None:
            self._poses = self.physics.part_poses()
        return self._poses

    def read(self) -> Array:
        return self.positions[: len(self.joints)]

    def write(self, velocities: Array) -> None:
        while self._requests:
            self._requests[0]()
            self._requests.popleft()
        self._velocities[: len(velocities)] = velocities
        for arm, fingers in self._fingers.items():
            speed = self._drive_fingers(arm, fingers)
            if arm.finger is not None:
                self._velocities[arm.finger] = speed
        for arm, spindle in list(self._spindles.items()) if self._spindles else ():
            if driven := next(spindle):
                self._driven[arm.name] = driven
                del self._spindles[arm]
        self.physics.step(self._velocities)
        self.cycles += 1
        self._measure()
        for arm, fingers in self._fingers.items():
            if fingers.pusher and fingers.pusher.follow(self.tool_pose(arm)):
                self.let_go(arm)
        for part in list(self._drops) if self._drops else ():
            self._drop_once_lifted(part)

    def submit(self, request: Callable[[], object]) -> None:
        """Queues a function to run between two physics steps."""
        self._requests.append(request)

    def arm(self, name: str) -> Arm:
        if name not in self.cell.arms:
            raise InputError(unknown_name("arm", name, self.cell.arms))
        return self.cell.arms[name]

    def part(self, name: str) -> str:
        if name not in self.numbers:
            raise InputError(unknown_name("part", name, self.numbers))
        return name

    def command_gripper(self, arm: str, width: float, load: Unit = ()) -> None:
        """Starts the fingers towards a width. If they open and a `load` is given, they grip it from inside."""
        if not 0 <= width <= self.arm(arm).gripper.stroke + 1e-9:
            raise InputError(f"give a width from 0 to {self.arm(arm).gripper.stroke:g} m.")
        self.submit(partial(self._move_fingers, self.arm(arm), width, tuple(map(self.part, load))))

    def gripper_width(self, arm: str) -> float | None:
        return (
            None
            if self._requests or self._fingers[self.arm(arm)].settling is not None
            else self.finger_width(self.arm(arm))
        )

    def command_tool(self, arm: str, use: ToolUse, load: Unit) -> None:
        self._driven[arm] = None
        self._spindles[self.arm(arm)] = self._driver.run(self.arm(arm), self.cell.tools[use.tool], use, load)
        self._misses -= set(load)

    def tool_result(self, arm: str) -> Driven | None:
        return self._driven[arm]

    def held_tools(self) -> dict[str, str]:
        held = ((arm, name) for arm in self._tools if self._tool_names for name in self.attachments.held_by(arm))
        return {arm.name: self._tool_names[name] for arm, name in held if name in self._tool_names}

    def holding(self) -> list[str]:
        """Returns the arms that hold a part. A tool is none."""
        arms = (arm for arm, own in self._fingers.items() if not own.pusher)
        return [arm.name for arm in arms if any(name not in self._tool_names for name in self.attachments.held_by(arm))]

    def part_pose(self, name: str) -> Array:
        """Returns a part's pose as simulated vision reports it, with noise and any injected error."""
        seen = self.poses[self.numbers[name]]
        if name in self._misses:
            tool = min(map(self.tool_pose, self._tools), key=lambda tool: np.linalg.norm(tool[:3, 3] - seen[:3, 3]))
            seen = pose(VISION_ERROR * (tool[:3, 1] - tool[:3, 2] / 2)) @ seen
        return pose(self.noise * self._random.standard_normal(3)) @ seen if self.noise else seen

    def tool_pose(self, arm: Arm) -> Array:
        return self._tools[arm](self.positions)[0]

    def put(self, poses: Mapping[str, Array]) -> None:
        """The simulated operator sets parts down."""
        self.submit(partial(self._put, {self.part(name): at for name, at in poses.items()}))

    def inject(self, mishap: str, part: str) -> None:
        """Injects a failure for one part.

        "drop" lets the part slip out soon after it is next lifted. "miss" makes vision report a wrong pose until a
        grasp has failed. "cross" makes a screw jam the next time that a screwdriver drives it in.
        """
        if mishap not in MISHAPS:
            raise InputError(unknown_name("mishap", mishap, MISHAPS))
        if mishap == "drop":
            self._drops[self.part(part)] = None
        elif mishap == "cross":
            self._driver.crossed.add(self.part(part))
        else:
            self._misses.add(self.part(part))

    @property
    def pending_mishaps(self) -> list[tuple[str, str]]:
        waiting = zip(MISHAPS, (self._drops, sorted(self._misses), sorted(self._driver.crossed)), strict=True)
        return [(mishap, part) for mishap, parts in waiting for part in parts]

    def drop(self, part: str) -> None:
        self.attachments.weld(part, None)
        self.recording.falls.append((self.seconds, self.numbers[part]))

    def let_go(self, arm: Arm) -> None:
        self.recording.falls += [(self.seconds, self.numbers[part]) for part in self.attachments.detach(arm)]

    def raw_wrench(self, link: str) -> Array:
        return self.physics.wrench(link) + SENSOR_OFFSET + SENSOR_NOISE * self._random.standard_normal(6)

    def finish_recording(self) -> Recording:
        self._record_all()
        return self.recording

    def finger_width(self, arm: Arm) -> float:
        return (
            self._fingers[arm].setpoint if arm.finger is None else arm.gripper.width(float(self.positions[arm.finger]))
        )

    def state(self) -> dict[str, np.ndarray]:
        """Returns what a checkpoint must hold besides the joints' positions and the parts' poses."""
        holders = map(self.attachments.holders.get, self.numbers)
        return {"holders": np.array([(holder.kind, holder.name) if holder else ("", "") for holder in holders])}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for part, (kind, name) in zip(self.numbers, state["holders"].tolist(), strict=True):
            self.attachments.weld(part, Holder(kind, name) if kind else None)

    def _measure(self) -> None:
        self.positions, self._poses = self.physics.joint_positions(), None
        if self._recorded_revision == self.attachments.revision:
            self.recording.follow(self.seconds, self.positions, self.physics.moving_poses())
        else:
            self._record_all()
        if self.cycles % WRIST_CYCLES == 0:
            forces = [math.hypot(*self.physics.wrench(link)[:3].tolist()) for link in self._wrists]
            self.recording.wrists.append(np.array([self.seconds, *forces]))
        if (force := self.physics.contact_force()) is not None:
            self.recording.forces.append((self.seconds, force))

    def _record_all(self) -> None:
        self.recording.add(self.seconds, self.positions, self.physics.part_poses(), self.physics.leaders())
        self._recorded_revision = self.attachments.revision

    def _put(self, poses: dict[str, Array]) -> None:
        for name in poses:
            self.attachments.weld(name, None)
        for name, at in poses.items():
            self.physics.place(name, at)
        self.recording.falls += [(self.seconds, self.numbers[part]) for part in self.attachments.set_down(list(poses))]

    def _drop_once_lifted(self, part: str) -> None:
        holder, height = self.attachments.holders[part], self.poses[self.numbers[part]][2, 3]
        if (lay_at := self._drops[part]) is None or holder == self.attachments.ground:
            self._drops[part] = height
        elif height > lay_at + DROP_HEIGHT:
            del self._drops[part]
            self.drop(holder.name if holder and holder.kind == "part" else part)

    def _move_fingers(self, arm: Arm, width: float, load: Unit) -> None:
        """The fingers stop at the first part that either meets. They hold it only if both meet the same unit."""
        fingers = self._fingers[arm]
        if fingers.pusher:
            fingers.pusher = None
            self.let_go(arm)
        fingers.goal, fingers.settling, fingers.catches, fingers.load = width, FINGER_SETTLING, None, load
        fingers.narrows = width <= fingers.setpoint + GRIP_TOLERANCE / 5
        if width <= fingers.setpoint:
            self._close(arm, fingers)
        else:
            self.let_go(arm)
            if load and not arm.gripper.is_vacuum:
                self._spread(arm, fingers)
        self._misses -= set(load)

    def _close(self, arm: Arm, fingers: Fingers) -> None:
        spans = self.attachments.between_pads(arm, self.tool_pose(arm), fingers.setpoint + GRIP_TOLERANCE / 5)
        travels = {
            name: (fingers.setpoint + 2 * low, fingers.setpoint - 2 * high) for name, (low, high) in spans.items()
        }
        travel, caught = self._first_contact(travels, fingers.load)
        if fingers.setpoint - travel > fingers.goal or (arm.gripper.is_vacuum and spans and not fingers.goal):
            fingers.goal, fingers.catches = fingers.setpoint - travel, caught
        is_free = not arm.gripper.is_vacuum and fingers.goal < fingers.setpoint - GRIP_TOLERANCE / 5
        if is_free and self.attachments.held_by(arm):  # then they held it from inside
            self.let_go(arm)
            fingers.catches = None

    def _spread(self, arm: Arm, fingers: Fingers) -> None:
        shapes = SpreadingFingers(self.cell, self._shapes, arm, self.positions)
        stops = self.attachments.around_fingers(shapes, fingers.setpoint, fingers.goal + 2 * GRIP_TOLERANCE)
        stop, caught = self._first_contact(stops, fingers.load)
        if stop <= fingers.goal:
            fingers.goal, fingers.catches = stop, caught

    def _first_contact(self, travels: Mapping[str, tuple[float, float]], load: Unit) -> tuple[float, str | None]:
        """Returns the travel at the first contact, and the part that is gripped if both fingers meet its unit.

        `travels` gives, for each part, the change of width at which each finger meets it.
        """
        if not travels:
            return np.inf, None
        first = min(travels, key=lambda name: min(travels[name]))
        unit = [travels[name] for name in self.attachments.unit_of(first, load) if name in travels]
        earlier, later = sorted(np.min(unit, axis=0).tolist())
        return earlier, first if later - earlier <= 2 * GRIP_TOLERANCE else None

    @cached_property
    def _shapes(self) -> CellShapes:
        return CellShapes(self.cell)

    def _finger_hulls(self, arm: Arm) -> list[Manifold]:
        return SpreadingFingers(self.cell, self._shapes, arm, self.positions).hulls(self.finger_width(arm))

    def _drive_fingers(self, arm: Arm, fingers: Fingers) -> float:
        """Returns the velocity of the gripper's joint for this cycle."""
        if (settling := fingers.settling) is None:
            return 0.0
        gap, gripper = fingers.goal - fingers.setpoint, arm.gripper
        if abs(gap) < 1e-5:
            fingers.settling = settling - self.period
            if fingers.settling <= 0:
                if fingers.catches is not None:
                    self.attachments.attach(arm, fingers.catches, fingers.load)
                elif fingers.narrows and not (arm.gripper.is_vacuum or self.attachments.held_by(arm)):
                    shapes = partial(self._finger_hulls, arm)
                    fingers.pusher = Pusher(arm, self.attachments, shapes, self.tool_pose(arm), self.period)
                fingers.settling = None
        speed = min(max(FINGER_SLOWING * gap, -gripper.speed), gripper.speed)
        before, fingers.setpoint = fingers.setpoint, fingers.setpoint + speed * self.period
        return (gripper.position(fingers.setpoint) - gripper.position(before)) / self.period


def shifted_kit(
    start: Mapping[str, Array], nests: Sequence[Mapping[str, Array]], offset: Array, plan: Plan | None = None
) -> tuple[dict[str, Array], list[dict[str, Array]]]:
    """Returns the start poses and nests, with the kit displaced from the plan by an (x, y) offset.

    Nests that are filled later stay where they are planned. So do the fixtures at the `plan`'s workpiece.
    """
    shift, parts = pose((*offset, 0)), plan.assembly.parts if plan else {}
    built = {name: plan.with_robots.world_from_assembly @ parts[name].pose for name in parts if plan}

    def holds(nest: Mapping[str, Array], poses: Mapping[str, Array]) -> bool:
        return all(name in poses and np.allclose(at, poses[name], atol=1e-6) for name, at in nest.items())

    in_kit = [holds(nest, start) and not holds(nest, built) for nest in nests]
    shifted = [
        {name: shift @ at if moves else at for name, at in nest.items()}
        for nest, moves in zip(nests, in_kit, strict=True)
    ]
    return {**start, **{name: at for nest in compress(shifted, in_kit) for name, at in nest.items()}}, shifted


def simulate(
    cell: Cell,
    assembly: Assembly,
    poses: Mapping[str, Array],
    simulator: str = SIMULATORS[0],
    period: float = DEFAULT_PERIOD,
    nests: Sequence[Mapping[str, Array]] = (),
    positions: Array | None = None,
    gui: bool = False,
) -> SimulatedCell:
    """Builds a cell with its parts at `poses`, and its arms at home by default."""
    if simulator not in SIMULATORS:
        raise InputError(unknown_name("simulator", simulator, SIMULATORS))
    cell, start = with_estimated_masses(cell), cell.home if positions is None else positions
    assembly, poses, nests = with_tools(assembly, cell), {**in_holders(cell), **poses}, [*nests, in_holders(cell)]
    physics: Physics
    if simulator == "gazebo":
        from assembly_sim.gazebo.physics import GazeboPhysics

        physics = GazeboPhysics(cell, assembly, poses, period, start, gui)
    else:
        from assembly_sim.mujoco.rigid_physics import RigidPhysics

        physics = RigidPhysics(cell, assembly, poses, period, start)
    return SimulatedCell(cell, assembly, physics, period, nests)
