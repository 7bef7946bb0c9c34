"""The robot cell: arms, grippers, table and kit areas. docs/cells.md describes its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, product
from pathlib import Path

import numpy as np

from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.gripper import Gripper, read_gripper
from cad_assembly_planner.link_meshes import load_hulls, portable_urdf, require_arm_sized, shape_mesh
from cad_assembly_planner.shipped import shipped
from etasl_py_controller.document import Entry, load_document
from etasl_py_controller.errors import InputError, unknown_name
from etasl_py_controller.files import is_file
from etasl_py_controller.kinematics import PoseFunction
from etasl_py_controller.limits import JointLimits, load_limits, read_limits, urdf_limits
from etasl_py_controller.packages import user_file
from etasl_py_controller.robot import Robot
from etasl_py_controller.transforms import Array, pose
from etasl_py_controller.urdf import load_urdf

VERSION = 1
DEFAULT_CELL = "dual_ur5"
ARM_JOINTS = (6, 7)
TABLE_PLAY = 1e-3  # m
FULL_TRAVEL = 13.0  # rad; two turns and a little
DRIVERS = ("direct", "rsi")  # with rsi, a simulated run goes through the KUKA driver and the emulator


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
    finger: int | None
    force_sensor: str | None = None  # the link in whose frame it measures
    travel: float = FULL_TRAVEL  # how far from home the planner takes any joint

    def set_width(self, positions: Array, width: float) -> None:
        if self.finger is not None:
            positions[self.finger] = self.gripper.position(width)


@dataclass(frozen=True, eq=False)
class Cell:
    """`workpiece` is the point of the table top at which to build. A kit area is [[x, y], [x, y]] on the table.

    With `place_and_hold`, each part stays held until the next is on, as for glue, wherever the arms have the room.
    """

    robot: Robot
    arms: dict[str, Arm]
    limits: dict[str, JointLimits]
    workpiece: Array
    kit_areas: tuple[Array, ...]
    driver: str = DRIVERS[0]
    place_and_hold: bool = False
    hulls: Mapping[str, Mesh] = field(default_factory=dict)  # of the robot's mesh files, by the URDF's names for them

    @cached_property
    def arm_joints(self) -> list[str]:
        return [joint for arm in self.arms.values() for joint in arm.joints]

    @cached_property
    def joints(self) -> list[str]:
        return [*self.arm_joints, *(arm.gripper.joint for arm in self.arms.values() if arm.gripper.joint)]

    @property
    def home(self) -> Array:
        """All joints at the start: arms at home, grippers closed."""
        arms = self.arms.values()
        return np.concatenate([*(arm.home for arm in arms), [arm.gripper.closed for arm in arms if arm.gripper.joint]])

    @property
    def force_sensor(self) -> str | None:
        return next((arm.force_sensor for arm in self.arms.values() if arm.force_sensor), None)

    def wrist(self, arm: Arm) -> str:
        """The link whose load a simulator measures."""
        return arm.force_sensor or self.robot.joints[arm.joints[-1]].child

    def link_poses(self, positions: Array) -> dict[str, Array]:
        links = list(self.robot.links)
        poses = PoseFunction(self.robot, self.joints, [(link, pose()) for link in links])(positions)
        return dict(zip(links, poses, strict=True))

    @property
    def fixed_links(self) -> dict[str, Array]:
        """With their poses."""
        poses = self.link_poses(self.home).items()
        return {link: at for link, at in poses if all(joint.kind == "fixed" for joint in self.robot.chain(link))}

    @cached_property
    def fixtures(self) -> dict[tuple[str, int], Array]:
        """The bounds of each fixed shape, by its link and its number there."""
        return {
            (link, number): shape_mesh(shape, self.hulls).moved(at @ shape.link_from_shape).bounds
            for link, at in self.fixed_links.items()
            for number, shape in enumerate(self.robot.links[link].shapes)
        }

    def matches(self, other: "Cell") -> bool:
        return self.portable[0] == other.portable[0] and self.to_json("") == other.to_json("")

    @cached_property
    def portable(self) -> tuple[str, dict[str, bytes]]:
        """The URDF, and the files that it then needs beside it."""
        return portable_urdf(self.robot, self.hulls)

    def to_json(self, urdf: str) -> dict[str, object]:
        """The content of a cell file that gives this cell, if the robot is saved as `urdf`."""
        return {
            "version": VERSION,
            "urdf": urdf,
            "driver": self.driver,
            "place_and_hold": self.place_and_hold,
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
    keys = root.mapping(
        ("urdf", "workpiece", "kit_areas", "arms"), ("version", "joint_limits", "driver", "place_and_hold")
    )
    urdf = user_file(keys["urdf"].text(), root.path.parent)
    robot = load_urdf(urdf)
    limits = _limits(keys["joint_limits"], robot) if "joint_limits" in keys else urdf_limits(robot)
    entries, hulls = keys["arms"].sequence("arm", 2), load_hulls(robot, urdf)
    require_arm_sized(robot, (joint.child for joint in robot.moving_joints.values()), hulls, urdf)
    arms: dict[str, Arm] = {}
    for entry in entries:
        arm = _arm(entry, robot, hulls, limits, sum(len(other.joints) for other in arms.values()))
        if any(arm.name == name or set(arm.joints) & set(other.joints) for name, other in arms.items()):
            raise entry.error("another arm has this name or these joints. Give each arm its own.")
        arms[arm.name] = arm
    areas = tuple(map(_area, keys["kit_areas"].sequence("kit area", 16)))
    if not arms or not areas:
        raise root.error("a cell needs at least one arm and one kit area. Add them.")
    driver = keys["driver"].choice("driver", DRIVERS) if "driver" in keys else DRIVERS[0]
    fingers = count(sum(len(arm.joints) for arm in arms.values()))
    arms = {name: replace(arm, finger=next(fingers)) if arm.gripper.joint else arm for name, arm in arms.items()}
    holds = "place_and_hold" in keys and keys["place_and_hold"].flag()
    loaded = Cell(robot, arms, limits, keys["workpiece"].vector(), areas, driver, holds, hulls)
    if spare := [joint for joint in robot.driven_joints if joint not in loaded.joints]:
        raise keys["urdf"].error(f"the joint {spare[0]!r} belongs to no arm or gripper. Make it fixed.")
    _require_table(loaded, keys)
    return loaded


def _require_table(cell: Cell, keys: dict[str, Entry]) -> None:
    """Parts are laid out at the workpiece's height, so something must be there to bear them."""
    height, boxes = cell.workpiece[2], cell.fixtures.values()
    tops = [box[:, :2] + [[-TABLE_PLAY], [TABLE_PLAY]] for box in boxes if abs(box[1, 2] - height) < TABLE_PLAY]

    def is_borne(spot: Array) -> bool:
        return any((low <= spot).all() and (spot <= high).all() for low, high in tops)

    if not is_borne(cell.workpiece[:2]):
        raise keys["workpiece"].error(
            "no fixed shape has its top there. Add the table to the URDF, or correct the point."
        )
    for area, entry in zip(cell.kit_areas, keys["kit_areas"].sequence("kit area"), strict=True):
        if off := [spot for spot in spots_in(area) if not is_borne(spot)]:
            raise entry.error("({:.3g}, {:.3g}) is off the table. Move the area, or enlarge the table.".format(*off[0]))


def spots_in(area: Array) -> Array:
    """A grid over it, with its corners."""
    return np.array(list(product(*np.linspace(area[0], area[1], 5).T)))


def _limits(entry: Entry, robot: Robot) -> dict[str, JointLimits]:
    """Written in place, or the path of a joint_limits.yaml."""
    if entry.is_text:
        return load_limits(entry.file(allow_outside=True), urdf_limits(robot))
    return read_limits(entry, urdf_limits(robot))


def _arm(entry: Entry, robot: Robot, hulls: Mapping[str, Mesh], limits: dict[str, JointLimits], start: int) -> Arm:
    keys = entry.mapping(("name", "tool", "home", "payload", "gripper"), ("force_sensor", "travel"))
    tool = keys["tool"].choice("link", robot.links)
    chain = [joint for joint in robot.chain(tool) if joint.kind != "fixed"]
    if len(chain) not in ARM_JOINTS or any(joint.mimic for joint in chain):
        raise keys["tool"].error(
            f"an arm needs 6 or 7 joints from the root to its tool, not {len(chain)}. Check the link."
        )
    joints, home = tuple(joint.name for joint in chain), keys["home"].vector(len(chain))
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
    span = slice(start, start + len(chain))
    gripper = read_gripper(keys["gripper"], fingers, robot, tool, hulls)
    name, payload = keys["name"].text(), keys["payload"].positive()
    travel = keys["travel"].positive() if "travel" in keys else FULL_TRAVEL
    sensor = keys["force_sensor"].choice("link", robot.links) if "force_sensor" in keys else None
    return Arm(name, tool, joints, home, payload, gripper, span, None, sensor, travel)


def _area(entry: Entry) -> Array:
    keys = entry.mapping(("from", "to"))
    area = np.sort([keys["from"].vector(2), keys["to"].vector(2)], axis=0)
    if np.ptp(area, axis=0).max() > 5:
        raise entry.error("a kit area is at most 5 m long. Give its corners in metres.")
    return area


def _arm_json(arm: Arm) -> dict[str, object]:
    placed = {
        "name": arm.name,
        "tool": arm.tool,
        "home": arm.home.tolist(),
        "payload": arm.payload,
        "travel": arm.travel,
    }
    return {
        **placed,
        "gripper": arm.gripper.to_json(),
        **({"force_sensor": arm.force_sensor} if arm.force_sensor else {}),
    }
