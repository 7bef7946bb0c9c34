"""A screwdriver's actions: taking it, picking a screw, driving that, letting go, and putting the driver back."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

from assembly_base.errors import HardwareError
from assembly_devices.spindle import SpindleReading
from assembly_executive.actions.gripping import open_fingers
from assembly_executive.failures import Cause, SkillError
from assembly_executive.job import Station
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import ToolUse
from cad_assembly_planner.model.tool import Screwdriver

TRIES = 2  # to drive a screw in, if it jams
DEPTH_PITCHES = 0.5  # by which a screw may stop off its planned depth
REACHED_SHARE = 0.9  # of the torque


def use_tool(arm: Arm, tool: Screwdriver, use: ToolUse, load: Unit, torque: float, station: Station) -> Iterator[None]:
    """A screw is tightened to this `torque`."""
    if use.verb == "take":
        yield from _take(arm, tool, station)
    elif use.verb == "put_back":
        yield from open_fingers(arm, use.width, station)
    elif use.verb == "drive":
        yield from _drive(arm, use, load, torque, station)
    else:
        yield from _command(arm, use, load, station)
        if use.verb == "pick" and arm.name not in station.observe().holding:
            raise SkillError(Cause.GRASP_MISSED, "the grasp missed: the bit holds no screw")


def _take(arm: Arm, tool: Screwdriver, station: Station) -> Iterator[None]:
    station.grip(arm.name, 0.0, (tool.body,))
    while (width := station.gripped(arm.name)) is None:
        yield
    if abs(width - tool.grip) > arm.gripper.tolerance:
        raise HardwareError(f"{tool.name!r} is not in its holder: the fingers stopped at {width * 1000:.1f} mm")


def _drive(arm: Arm, use: ToolUse, load: Unit, torque: float, station: Station) -> Iterator[None]:
    """The torque comes early if a screw is cross-threaded, and never if it has missed its thread."""
    tolerance = DEPTH_PITCHES * math.tau * abs(use.depth / use.angle)
    for _ in range(TRIES):
        driven = yield from _command(arm, use, load, station, torque)
        is_tight, is_deep = driven.torque >= REACHED_SHARE * torque, abs(driven.depth - use.depth) <= tolerance
        if is_deep and is_tight == use.to_torque:
            return
        if not is_tight:
            raise SkillError(Cause.SPUN if driven.depth else Cause.MISSED_THREAD)
        back = replace(use, depth=-driven.depth, angle=-driven.angle, to_torque=False)
        yield from _command(arm, back, load, station)
    depths = f"{driven.depth * 1000:.1f} of {use.depth * 1000:.1f} mm"
    raise SkillError(Cause.CROSS_THREADED, f"the screw is cross-threaded: the torque came after {depths}")


def _command(
    arm: Arm, use: ToolUse, load: Unit, station: Station, torque: float = 0.0
) -> Generator[None, None, SpindleReading]:
    station.use_tool(arm.name, use, load, torque)
    while (driven := station.tool_result(arm.name)) is None:
        yield
    return driven
