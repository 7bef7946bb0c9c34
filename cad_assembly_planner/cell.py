"""The robot cell: arms, grippers, table and kit areas. docs/cells.md describes its file."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from cad_assembly_planner.shipped import shipped
from cad_assembly_planner.tolerances import GRIP_TOLERANCE
from etasl_py_controller.document import Entry, load_document
from etasl_py_controller.errors import InputError, unknown_name
from etasl_py_controller.files import is_file
from etasl_py_controller.limits import JointLimits, load_limits, read_limits, urdf_limits
from etasl_py_controller.robot import Robot
from etasl_py_controller.transforms import Array
from etasl_py_controller.urdf import load_urdf

VERSION = 1
DEFAULT_CELL = "dual_ur5"
ARM_JOINTS = 6
FULL_TRAVEL = 13.0  # rad; two turns and a little
DRIVERS = ("direct", "rsi")  # with rsi, a simulated run goes through the KUKA driver and the emulator


@dataclass(frozen=True, eq=False)
class Gripper:
    """Two pads that close along the tool's y axis, centred on its origin. `pad` is their size along x and z."""

    joint: str
    stroke: float
    pad: Array
    speed: float
    closed: float
    open: float
    tolerance: float = GRIP_TOLERANCE  # of the width that it reports

    def position(self, width: float) -> float:
        """Of the joint, with the pads `width` apart."""
        return self.closed + (self.open - self.closed) * width / self.stroke

    def width(self, position: float) -> float:
        return self.stroke * (position - self.closed) / (self.open - self.closed)


@dataclass(frozen=True, eq=False)
class Arm:
    """`span` and `finger` locate its joints in `Cell.joints`."""

    name: str
    tool: str
    joints: tuple[str, ...]
    home: Array
    payload: float
    gripper: Gripper
    span: slice
    finger: int
    force_sensor: str | None = None  # the link in whose frame it measures
    travel: float = FULL_TRAVEL  # how far from home the planner takes any joint


@dataclass(frozen=True, eq=False)
class Cell:
    """`workpiece` is the point of the table top at which to build. A kit area is [[x, y], [x, y]] on the table."""

    robot: Robot
    arms: dict[str, Arm]
    limits: dict[str, JointLimits]
    workpiece: Array
    kit_areas: tuple[Array, ...]
    driver: str = DRIVERS[0]

    @cached_property
    def arm_joints(self) -> list[str]:
        return [joint for arm in self.arms.values() for joint in arm.joints]

    @cached_property
    def joints(self) -> list[str]:
        return [*self.arm_joints, *(arm.gripper.joint for arm in self.arms.values())]

    @property
    def home(self) -> Array:
        """All joints at the start: arms at home, grippers closed."""
        arms = self.arms.values()
        return np.concatenate([*(arm.home for arm in arms), [arm.gripper.closed for arm in arms]])

    @property
    def force_sensor(self) -> str | None:
        return next((arm.force_sensor for arm in self.arms.values() if arm.force_sensor), None)

    def matches(self, other: "Cell") -> bool:
        return self.robot.urdf == other.robot.urdf and self.to_json("") == other.to_json("")

    def to_json(self, urdf: str) -> dict[str, object]:
        """The content of a cell file that gives this cell, if the robot is saved as `urdf`."""
        return {
            "version": VERSION,
            "urdf": urdf,
            "driver": self.driver,
            "workpiece": self.workpiece.tolist(),
            "kit_areas": [{"from": low.tolist(), "to": high.tolist()} for low, high in self.kit_areas],
            "arms": [_arm_json(arm) for arm in self.arms.values()],
            "joint_limits": {joint: self.limits[joint].to_json() for joint in self.arm_joints},
        }


def load_cell(cell: Path | str) -> Cell:
    """A shipped cell by its name, or a cell file."""
    known = {file.stem: file for file in shipped("config/cells").glob("*.yaml")}
    if str(cell) not in known and not is_file(Path(cell)):
        raise InputError(f"{unknown_name('cell', str(cell), known)} Or give the path of a cell file.")
    root = load_document(known.get(str(cell), Path(cell)))
    root.check_version(VERSION)
    keys = root.mapping(("urdf", "workpiece", "kit_areas", "arms"), ("version", "joint_limits", "driver"))
    robot = load_urdf(keys["urdf"].file(allow_outside=True))
    limits = _limits(keys["joint_limits"], robot) if "joint_limits" in keys else urdf_limits(robot)
    entries = keys["arms"].sequence("arm", 2)
    arms: dict[str, Arm] = {}
    for index, entry in enumerate(entries):
        arm = _arm(entry, robot, limits, index, len(entries))
        if any(arm.name == name or set(arm.joints) & set(other.joints) for name, other in arms.items()):
            raise entry.error("another arm has this name or these joints. Give each arm its own.")
        arms[arm.name] = arm
    areas = tuple(map(_area, keys["kit_areas"].sequence("kit area", 16)))
    if not arms or not areas:
        raise root.error("a cell needs at least one arm and one kit area. Add them.")
    driver = keys["driver"].choice("driver", DRIVERS) if "driver" in keys else DRIVERS[0]
    loaded = Cell(robot, arms, limits, keys["workpiece"].vector(), areas, driver)
    if spare := [joint for joint in robot.driven_joints if joint not in loaded.joints]:
        raise keys["urdf"].error(f"the joint {spare[0]!r} belongs to no arm or gripper. Make it fixed.")
    return loaded


def _limits(entry: Entry, robot: Robot) -> dict[str, JointLimits]:
    """Written in place, or the path of a joint_limits.yaml."""
    if entry.is_text:
        return load_limits(entry.file(allow_outside=True), urdf_limits(robot))
    return read_limits(entry, urdf_limits(robot))


def _arm(entry: Entry, robot: Robot, limits: dict[str, JointLimits], index: int, count: int) -> Arm:
    keys = entry.mapping(("name", "tool", "home", "payload", "gripper"), ("force_sensor", "travel"))
    tool = keys["tool"].choice("link", robot.links)
    chain = [joint for joint in robot.chain(tool) if joint.kind != "fixed"]
    if len(chain) != ARM_JOINTS or any(joint.kind == "prismatic" or joint.mimic for joint in chain):
        raise keys["tool"].error(
            f"an arm needs {ARM_JOINTS} revolute joints from the root to its tool. Check the link."
        )
    joints, home = tuple(joint.name for joint in chain), keys["home"].vector(ARM_JOINTS)
    for joint, position in zip(joints, home, strict=True):
        if not limits[joint].lower <= position <= limits[joint].upper:
            raise keys["home"].error(f"{joint!r} is outside its limits here. Give radians within them.")
        if not np.isfinite(limits[joint].velocity):
            raise entry.error(f"{joint!r} has no speed limit. Give it one in the URDF or under joint_limits.")
    fingers = [
        name
        for name in robot.driven_joints
        if name not in joints and chain[-1] in robot.chain(robot.joints[name].child)
    ]
    span = slice(index * ARM_JOINTS, (index + 1) * ARM_JOINTS)
    gripper = _gripper(keys["gripper"], fingers)
    name, payload = keys["name"].text(), keys["payload"].positive()
    travel = keys["travel"].positive() if "travel" in keys else FULL_TRAVEL
    sensor = keys["force_sensor"].choice("link", robot.links) if "force_sensor" in keys else None
    return Arm(name, tool, joints, home, payload, gripper, span, count * ARM_JOINTS + index, sensor, travel)


def _gripper(entry: Entry, joints: list[str]) -> Gripper:
    keys = entry.mapping(("type", "joint", "closed", "open", "stroke", "pad", "speed"), ("tolerance",))
    keys["type"].choice("gripper type", ["parallel"])
    closed, opened, pad = keys["closed"].number(), keys["open"].number(), keys["pad"].vector(2)
    if closed == opened or pad.min() <= 0:
        raise entry.error("give different 'closed' and 'open' positions, and a pad with two sides above zero.")
    joint = keys["joint"].choice("joint of this gripper", joints)
    tolerance = keys["tolerance"].positive() if "tolerance" in keys else GRIP_TOLERANCE
    return Gripper(joint, keys["stroke"].positive(), pad, keys["speed"].positive(), closed, opened, tolerance)


def _area(entry: Entry) -> Array:
    keys = entry.mapping(("from", "to"))
    area = np.sort([keys["from"].vector(2), keys["to"].vector(2)], axis=0)
    if np.ptp(area, axis=0).max() > 5:
        raise entry.error("a kit area is at most 5 m long. Give its corners in metres.")
    return area


def _arm_json(arm: Arm) -> dict[str, object]:
    gripper = {"type": "parallel", **vars(arm.gripper), "pad": arm.gripper.pad.tolist()}
    placed = {
        "name": arm.name,
        "tool": arm.tool,
        "home": arm.home.tolist(),
        "payload": arm.payload,
        "travel": arm.travel,
    }
    return {**placed, "gripper": gripper, **({"force_sensor": arm.force_sensor} if arm.force_sensor else {})}
