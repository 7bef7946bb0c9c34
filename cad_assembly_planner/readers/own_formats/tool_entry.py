"""Reads the `tools` of a cell file. docs/screwdriver.md describes them."""

import math
import re

from assembly_base.document import Entry
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE
from cad_assembly_planner.model.tool import Screwdriver

MAX_TOOLS = 2  # one for each arm
LENGTHS = ("grip", "length", "nose", "feed")
LONGEST = 0.5  # m
MAX_BITS = 24
BIT = re.compile(r"(hex|socket) [1-9]\d?(\.5)?|cross|slot|torx")


def read_tools(entry: Entry, cell: Cell) -> dict[str, Screwdriver]:
    tools: dict[str, Screwdriver] = {}
    for described in entry.sequence("tool", MAX_TOOLS):
        if (tool := _screwdriver(described, cell)).name in tools:
            raise described.error("another tool has this name. Give each its own.")
        tools[tool.name] = tool
    return tools


def _screwdriver(entry: Entry, cell: Cell) -> Screwdriver:
    keys = entry.mapping(
        ("name", "type", "holder", *LENGTHS, "speed", "torque", "mass"), ("yaw", "angle", "bits", "post")
    )
    keys["type"].choice("type of tool", ("screwdriver",))
    for key in (key for key in LENGTHS if not 1e-3 <= keys[key].positive() <= LONGEST):
        raise keys[key].error(f"give a length from 0.001 to {LONGEST:g}, in metres.")
    yaw, angle = (keys[key].number() if key in keys else 0.0 for key in ("yaw", "angle"))
    if not 0 <= angle <= math.pi / 2 + 1e-3:
        raise keys["angle"].error("give radians from 0, for a straight driver, to 1.571.")
    sizes = {key: keys[key].positive() for key in (*LENGTHS, "speed", "torque", "mass")}
    has_post = "post" in keys and keys["post"].flag()
    bits = tuple(map(_bit, keys["bits"].sequence("bit", MAX_BITS))) if "bits" in keys else ()
    tool = Screwdriver(
        keys["name"].text(), keys["holder"].vector(), yaw=yaw, angle=angle, bits=bits, has_post=has_post, **sizes
    )
    fingered = [arm for arm in cell.arms.values() if not arm.gripper.is_vacuum]
    if not any(tool.grip + 2 * FINGER_CLEARANCE <= arm.gripper.stroke for arm in fingered):
        raise keys["grip"].error("no arm has fingers that open wide enough for this. Give a narrower handle.")
    if not any(tool.mass < arm.payload for arm in fingered):
        raise keys["mass"].error("this is over the arms' payload. Give the mass in kilograms.")
    if (sunk := cell.workpiece[2] - tool.mesh.moved(tool.in_holder).bounds[0, 2]) > 0:
        raise keys["holder"].error(f"the tool would reach {sunk * 1000:.0f} mm into the table. Raise the holder.")
    return tool


def _bit(entry: Entry) -> str:
    if not BIT.fullmatch(entry.text()):
        raise entry.error("write cross, slot or torx, or hex or socket with its size in mm, such as 'hex 2.5'.")
    return entry.text()
