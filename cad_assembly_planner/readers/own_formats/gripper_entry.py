"""Reads a gripper from a cell file. How its pads move is measured on the URDF, so a linkage works too."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from assembly_base.document import Entry
from assembly_base.robot import Robot
from assembly_base.transforms import Array, apply, invert, pose
from cad_assembly_planner.model.appearance.link_shapes import shape_mesh
from cad_assembly_planner.model.gripper import Gripper
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.tolerances import GRIP_TOLERANCE
from etasl_py_controller.robot_model.kinematics import PoseFunction

MEASURED_POSITIONS = 33
MAX_PAD, MAX_REACH = 0.2, 0.03  # m
MAX_FORCE = 250.0  # N; vendors' URDFs often give a placeholder effort that no such gripper has
SPARE_STROKE = 2e-3  # m that the pads may open beyond `stroke`


def read_gripper(entry: Entry, joints: Sequence[str], robot: Robot, tool: str, hulls: Mapping[str, Mesh]) -> Gripper:
    """Reads one gripper. `joints` are the joints that could drive it."""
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
    gripper = _measured(gripper, _finger_points(gripper, robot, tool, hulls), entry)
    return replace(gripper, force=_pad_force(gripper, robot.joints[joint].effort))


def _pad_force(gripper: Gripper, effort: float) -> float:
    """Returns the force of each pad, from the joint's effort and how far a pad moves as the joint does."""
    lever = np.ptp(gripper.widths) / 2 / np.ptp(gripper.positions)
    return min(float(effort / lever), MAX_FORCE) if 0 < effort < np.inf else gripper.force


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
    """Returns the y and z of the pad's centre. The pad is the innermost surface at the tip of the +y finger."""
    end = points[points[:, 2] > points[:, 2].max() - length - GRIP_TOLERANCE]
    inner = end[:, 1].min()
    return inner, end[end[:, 1] < inner + GRIP_TOLERANCE, 2].max() - length / 2
