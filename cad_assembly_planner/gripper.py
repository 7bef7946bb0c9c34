"""A gripper. How its pads move is measured on the URDF, so that a linkage works as well as a slide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.link_meshes import shape_mesh
from cad_assembly_planner.tolerances import FINGER_CLEARANCE, GRIP_TOLERANCE
from etasl_py_controller.document import Entry
from etasl_py_controller.kinematics import PoseFunction
from etasl_py_controller.robot import Robot
from etasl_py_controller.transforms import Array, apply, invert, pose

VACUUM_SPEED = 0.03  # of its nominal width, so that it takes 0.2 s to hold or let go
MEASURED_POSITIONS = 33
MAX_PAD, MAX_REACH = 0.2, 0.03  # m
SPARE_STROKE = 2e-3  # m that the pads may open beyond `stroke`


@dataclass(frozen=True, eq=False)
class Gripper:
    """Two pads that close along the tool's y axis. `pad` is their size along x and z.

    From closed to open, the joint's `positions` give the `widths` between the pads, and the `reaches` of their centres
    along z. With no `joint`, it is a vacuum cup as wide as `pad`, whose face lies at the origin. At width 0 it sucks.
    """

    joint: str
    stroke: float
    pad: Array
    speed: float
    positions: Array
    widths: Array
    reaches: Array
    tolerance: float = GRIP_TOLERANCE  # of the width that it reports

    @classmethod
    def vacuum(cls, diameter: float) -> "Gripper":
        widths = np.array([0.0, 2 * FINGER_CLEARANCE])
        return cls("", widths[1], np.full(2, diameter), VACUUM_SPEED, widths, widths, np.zeros(2))

    @property
    def is_vacuum(self) -> bool:
        return not self.joint

    @property
    def closed(self) -> float:
        return float(self.positions[0])

    def position(self, width: float) -> float:
        """Of the joint, with the pads `width` apart."""
        return float(np.interp(width, self.widths, self.positions))

    def width(self, position: float) -> float:
        sense = np.sign(self.positions[-1] - self.closed)
        return float(np.interp(sense * position, sense * self.positions, self.widths))

    def reach(self, width: float) -> float:
        return float(np.interp(width, self.widths, self.reaches))

    def to_json(self) -> dict[str, object]:
        if self.is_vacuum:
            return {"type": "vacuum", "cup": float(self.pad[0])}
        sizes = {"stroke": self.stroke, "pad": self.pad.tolist(), "speed": self.speed}
        ends = {"closed": self.closed, "open": float(self.positions[-1])}
        return {"type": "parallel", "joint": self.joint, **sizes, **ends, "tolerance": self.tolerance}


def read_gripper(entry: Entry, joints: Sequence[str], robot: Robot, tool: str, hulls: Mapping[str, Mesh]) -> Gripper:
    """`joints` are those that could drive it."""
    if "type" in entry.items() and entry.items()["type"].choice("gripper type", ("parallel", "vacuum")) == "vacuum":
        keys = entry.mapping(("type", "cup"))
        return _checked_size(Gripper.vacuum(keys["cup"].positive()), keys["cup"])
    keys = entry.mapping(("type", "joint", "closed", "open", "stroke", "pad", "speed"), ("tolerance",))
    joint = keys["joint"].choice("joint of this gripper", joints)
    if spare := [other for other in joints if other != joint]:
        raise entry.error(f"{spare[0]!r} moves by itself. In the URDF, let it mimic {joint!r}, or make it fixed.")
    positions = np.linspace(keys["closed"].number(), keys["open"].number(), MEASURED_POSITIONS)
    tolerance = keys["tolerance"].positive() if "tolerance" in keys else GRIP_TOLERANCE
    stroke, pad, speed = keys["stroke"].positive(), keys["pad"].vector(2), keys["speed"].positive()
    gripper = _checked_size(Gripper(joint, stroke, pad, speed, positions, positions, positions, tolerance), keys["pad"])
    return _measured(gripper, _finger_points(gripper, robot, tool, hulls), entry)


def _checked_size(gripper: Gripper, entry: Entry) -> Gripper:
    if not 0 < gripper.pad.min() <= gripper.pad.max() <= MAX_PAD:
        raise entry.error(f"give it in metres, above 0 and at most {MAX_PAD:g}.")
    return gripper


def _finger_points(gripper: Gripper, robot: Robot, tool: str, hulls: Mapping[str, Mesh]) -> list[Array]:
    """For each shape that the joint moves, its points in the tool's frame at each position."""
    shapes = [
        (link.name, shape)
        for link in robot.links.values()
        for shape in link.shapes
        if any(robot.driver(joint.name).joint == gripper.joint for joint in robot.chain(link.name))
    ]
    poses = PoseFunction(robot, [gripper.joint], [(tool, pose()), *((link, s.link_from_shape) for link, s in shapes)])
    frames = np.array([invert(at[0]) @ at[1:] for at in map(poses, gripper.positions[:, None])])
    meshes = (shape_mesh(shape, hulls) for _, shape in shapes)
    return [np.array([apply(at, mesh.vertices) for at in frames[:, index]]) for index, mesh in enumerate(meshes)]


def _measured(gripper: Gripper, shapes: list[Array], entry: Entry) -> Gripper:
    sides = [[shape * (1, side, 1) for shape in shapes if side * shape[..., 1].mean() > 0] for side in (1, -1)]
    faces = [[_pad_face(points, gripper.pad[1]) for points in np.hstack(side)] for side in sides if side]
    gaps, reaches = np.reshape(faces, (-1, MEASURED_POSITIONS, 2)).transpose(2, 0, 1).round(9)
    if len(faces) < 2 or np.abs(gaps[0] - gaps[1]).max() > GRIP_TOLERANCE:
        raise entry.error(
            "no two fingers close evenly along the tool's y axis. Give both collision shapes, and check the tool link."
        )
    widths = gaps.sum(axis=0)
    found = f"the pads are {widths[0] * 1000:.1f} mm apart at `closed` and {widths[-1] * 1000:.1f} mm at `open`"
    if (np.diff(widths) < 1e-7).any():
        raise entry.error(f"{found}, and must open all the way between. Swap or correct the two, or the tool link.")
    if not -GRIP_TOLERANCE / 2 <= widths[-1] - gripper.stroke <= SPARE_STROKE:
        raise entry.error(f"in the URDF, {found}. Correct `stroke` or `open`.")
    if (off := np.abs(reaches).min()) > MAX_REACH:
        raise entry.error(f"the pads are {off * 1000:.0f} mm from the tool link. Put it between them, with z outwards.")
    return replace(gripper, widths=widths, reaches=reaches.mean(axis=0))


def _pad_face(points: Array, length: float) -> tuple[float, float]:
    """The y and z of its centre. It is the innermost surface at the end of a finger that lies towards +y."""
    end = points[points[:, 2] > points[:, 2].max() - length - GRIP_TOLERANCE]
    inner = end[:, 1].min()
    return inner, end[end[:, 1] < inner + GRIP_TOLERANCE, 2].max() - length / 2
