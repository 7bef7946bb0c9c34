"""Makes the cell's tools part of its robot, so that every collision check sees them."""

from dataclasses import replace

import numpy as np

from assembly_base.robot import Joint, Link, Robot, Shape
from assembly_base.transforms import Array, pose
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.tool import Screwdriver

Mounts = frozenset[tuple[Arm, Screwdriver]]  # which arm holds which tool


def tooled_cell(cell: Cell, mounts: Mounts) -> Cell:
    """Each tool is fixed to its arm or in its holder. The tool link of an arm that holds one lies at the nose's end."""
    if not cell.tools:
        return cell
    robot, holders = cell.robot, {tool: arm for arm, tool in mounts}
    for tool in cell.tools.values():
        robot = _with_link(
            robot, robot.root, tool.in_holder, f"{tool.name} (holder)", tool.holder_shapes(cell.workpiece[2])
        )
        if (arm := holders.get(tool)) is None:
            robot = _with_link(robot, robot.root, tool.in_holder, tool.body, tool.shapes)
            continue
        robot = _renamed(robot, arm.tool, between_pads := f"{arm.tool} (gripper)")
        robot = _with_link(robot, between_pads, tool.in_gripper(arm.gripper), tool.body, tool.shapes)
        robot = _with_link(robot, tool.body, tool.tip, arm.tool)
    return replace(cell, robot=robot)


def _with_link(robot: Robot, parent: str, at: Array, name: str, shapes: tuple[Shape, ...] = ()) -> Robot:
    link = Link(name, 0.0, pose(), np.zeros((3, 3)), shapes)
    joint = Joint(f"{name} (mount)", "fixed", parent, name, at, np.array([0.0, 0.0, 1.0]))
    return replace(robot, links={**robot.links, name: link}, joints={**robot.joints, joint.name: joint})


def _renamed(robot: Robot, old: str, new: str) -> Robot:
    def named(link: str) -> str:
        return new if link == old else link

    links = {named(name): replace(link, name=named(name)) for name, link in robot.links.items()}
    joints = {name: replace(j, parent=named(j.parent), child=named(j.child)) for name, j in robot.joints.items()}
    return replace(robot, links=links, joints=joints)
