"""A screwdriver's actions: taking it, picking a screw, driving that, letting go, and putting the driver back."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

from assembly_base.errors import HardwareError
from assembly_devices.spindle import SpindleReading
from assembly_executive.actions.gripping import open_fingers
from assembly_executive.actions.moving import run_group
from assembly_executive.failures import Cause, SkillError
from assembly_executive.job import Station
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import ToolUse
from cad_assembly_planner.model.tool import Screwdriver

TRIES = 2  # to drive a screw in, if it jams
DEPTH_PITCHES = 0.5  # by which a screw may stop off its planned depth
REACHED_SHARE = 0.9  # of the torque
CROSSING_TURNS = 2.0  # within which the torque of a crossed thread comes
FALLEN_SHARE = 0.5  # of its peak, below which the torque shows that the thread has stripped
SEEKING_SECONDS = 12.0


def use_tool(arm: Arm, tool: Screwdriver, use: ToolUse, load: Unit, station: Station) -> Iterator[None]:
    if use.verb == "take":
        yield from _take(arm, tool, station)
    elif use.verb == "put_back":
        yield from open_fingers(arm, use.width, station)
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


def drive_screw(
    arm: Arm, tool: Screwdriver, use: ToolUse, load: Unit, torque: float, search: str | None, station: Station
) -> Iterator[None]:
    """Meanwhile the group `search`, if there is one, slides the screw about until the spindle finds its thread."""
    for _ in range(TRIES):
        if search:
            yield from _find_thread(arm, tool, use, load, search, station)
        driven = yield from _command(arm, use, load, station, torque)
        if (error := _judged(driven, use, torque)) is None:
            return
        if search and error.cause is Cause.MISSED_THREAD:
            raise SkillError(Cause.SPUN, "the screw found its thread, and pushed that away")
        if error.cause is not Cause.CROSS_THREADED:
            raise error
        back = replace(use, depth=-driven.depth, angle=-driven.angle, to_torque=False)
        yield from _command(arm, back, load, station)
    assert error is not None
    raise error


def _find_thread(
    arm: Arm, tool: Screwdriver, use: ToolUse, load: Unit, search: str, station: Station
) -> Iterator[None]:
    angle = -math.copysign(tool.speed * SEEKING_SECONDS, use.angle)
    station.use_tool(arm.name, replace(use, verb="seek", depth=0.0, angle=angle), load)
    searching = run_group(search, station, is_alone=False)
    while (turned := station.tool_result(arm.name)) is None:
        next(searching, None)
        yield
    if not any(event.startswith("fault") for event in station.events):
        station.activate(f"-{search}")
    if abs(turned.angle) >= 0.99 * abs(angle):
        raise SkillError(Cause.MISSED_THREAD, "the screw did not find the start of its thread")


def _judged(driven: SpindleReading, use: ToolUse, torque: float) -> SkillError | None:
    """Judges by windows of torque, angle and depth."""
    short, window = use.depth - driven.depth, DEPTH_PITCHES * use.pitch
    is_tight, depths = (
        driven.torque >= REACHED_SHARE * torque,
        f"{driven.depth * 1000:.1f} of {use.depth * 1000:.1f} mm",
    )
    if abs(short) <= window and is_tight == use.to_torque:
        return None
    if is_tight and abs(driven.angle) < CROSSING_TURNS * math.tau:
        return SkillError(Cause.CROSS_THREADED, f"the screw is cross-threaded: the torque came after {depths}")
    if is_tight and short > 0:
        return SkillError(Cause.BOTTOMED, f"the screw has bottomed out: the torque came after {depths}")
    if is_tight:
        return SkillError(Cause.MISPLACED, f"the screw went too deep, by {-short * 1000:.1f} mm")
    if driven.peak > 0 and driven.torque < FALLEN_SHARE * driven.peak and short <= window:
        return SkillError(Cause.STRIPPED, f"the thread has stripped, at {driven.peak:.2g} of {torque:g} Nm")
    return SkillError(Cause.SPUN if driven.depth else Cause.CAMMED_OUT if driven.angle else Cause.MISSED_THREAD)


def _command(
    arm: Arm, use: ToolUse, load: Unit, station: Station, torque: float = 0.0
) -> Generator[None, None, SpindleReading]:
    station.use_tool(arm.name, use, load, torque)
    while (driven := station.tool_result(arm.name)) is None:
        yield
    return driven
