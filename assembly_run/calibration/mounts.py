"""Moves an arm's base, or its gripper, by changing the fixed joint that mounts it in the URDF."""

from dataclasses import replace

from lxml import etree

from assembly_base.errors import InputError
from assembly_base.robot import Joint
from assembly_base.transforms import Array, invert, rpy_angles
from assembly_base.urdf import parse_urdf
from cad_assembly_planner.model.cell import TABLE_PLAY, Arm, Cell


def with_base_moved(cell: Cell, arm: Arm, motion: Array) -> Cell:
    """`motion` is in the root frame. All on the same mount moves too, but never the table or another arm."""
    tables = [link for (link, _), box in cell.fixtures.items() if abs(box[1, 2] - cell.workpiece[2]) < TABLE_PLAY]
    staying = [*tables, *(other.tool for other in cell.arms.values() if other.name != arm.name)]
    shared = {joint.name for link in staying for joint in cell.robot.chain(link)}
    above = cell.robot.chain(cell.robot.joints[arm.joints[0]].parent)
    if (mount := next((joint for joint in above if joint.name not in shared), None)) is None:
        raise InputError(
            f"arm {arm.name!r} has no mount of its own. In the URDF, join it to the root by a fixed joint."
        )
    return _with_joint_moved(cell, mount, motion)


def with_gripper_moved(cell: Cell, arm: Arm, motion: Array) -> Cell:
    """`motion` is in the tool's frame. The fingers and the gripper's body move with the tool link."""
    robot, chain = cell.robot, cell.robot.chain(arm.tool)
    below = chain[chain.index(robot.joints[arm.joints[-1]]) + 1 :]
    if arm.gripper.is_vacuum:
        mounts = [joint for joint in below if robot.links[joint.child].shapes] or below
    else:
        mounts = [joint for joint in below if joint in robot.chain(robot.joints[arm.gripper.joint].child)]
    if not mounts:
        raise InputError(f"the gripper of arm {arm.name!r} has no mount. In the URDF, join it on by a fixed joint.")
    tool = cell.link_poses(cell.home)[arm.tool]
    return _with_joint_moved(cell, mounts[-1], tool @ motion @ invert(tool))


def _with_joint_moved(cell: Cell, joint: Joint, motion: Array) -> Cell:
    parent = cell.link_poses(cell.home)[joint.parent]
    origin = invert(parent) @ motion @ parent @ joint.parent_from_joint
    parser = etree.XMLParser(resolve_entities=False, encoding="utf-8")
    root = etree.fromstring(cell.robot.urdf.strip().encode(), parser)
    (element,) = root.xpath("joint[@name=$name]", name=joint.name)
    etree.strip_elements(element, "origin", with_tail=False)
    values = {"xyz": origin[:3, 3], "rpy": rpy_angles(origin[:3, :3])}
    etree.SubElement(element, "origin", {key: " ".join(f"{v:.10f}" for v in row) for key, row in values.items()})
    return replace(cell, robot=parse_urdf(etree.tostring(root, encoding="unicode")))
