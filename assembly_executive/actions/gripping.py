"""The gripper's actions: opening, closing on a part, and spreading inside one."""

from collections.abc import Generator, Iterator

from assembly_executive.failures import Cause, SkillError
from assembly_executive.job import Station
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import Grip
from cad_assembly_planner.model.tolerances import SNUG_MARGIN

OVERTRAVEL = 4  # of the gripper's tolerance


def open_fingers(arm: Arm, opening: float, station: Station, slack: float = 0.0) -> Iterator[None]:
    width = yield from _grip(arm, opening, (), station)
    if abs(width - opening) > arm.gripper.tolerance + slack:
        way = f"{width * 1000:.1f} mm on their way to {opening * 1000:.1f} mm"
        raise SkillError(Cause.FINGERS_BLOCKED, f"the fingers stopped at {way}")


def follow_empty(arm: Arm, grip: Grip, station: Station) -> Iterator[None]:
    """Does a planned grip when the load is gone. The plan has no room for wider fingers than would hold it."""
    if arm.gripper.is_vacuum or not grip.closes:
        yield from move_fingers(arm, arm.gripper.stroke if arm.gripper.is_vacuum else grip.width, station)
        return
    station.narrow(arm.name, min(max(grip.width + SNUG_MARGIN * (-2 if grip.inside else 2), 0.0), arm.gripper.stroke))
    while station.gripped(arm.name) is None:
        yield


def move_fingers(arm: Arm, width: float, station: Station) -> Iterator[None]:
    """Moves empty fingers, wherever they may stop."""
    yield from _grip(arm, width, (), station)


def close_fingers(arm: Arm, expected: float, load: Unit, station: Station, slack: float = 0.0) -> Iterator[None]:
    """Grips a part. One that lies askew may be wider or narrower than expected by the `slack`."""
    width = yield from _grip(arm, 0.0, load, station)
    _require_caught(arm, width, expected, min(arm.gripper.tolerance + slack, expected / 2), station)


def spread_fingers(arm: Arm, expected: float, load: Unit, station: Station, slack: float = 0.0) -> Iterator[None]:
    """Grips a part from inside. If the fingers meet nothing, they stop a little past the expected width."""
    width = yield from _grip(arm, min(expected + OVERTRAVEL * arm.gripper.tolerance, arm.gripper.stroke), load, station)
    _require_caught(arm, width, expected, arm.gripper.tolerance + slack / 2, station)


def _require_caught(arm: Arm, width: float, expected: float, tolerance: float, station: Station) -> None:
    if not arm.gripper.is_vacuum and abs(width - expected) > tolerance:
        widths = f"{width * 1000:.1f} mm, not at {expected * 1000:.1f} mm"
        raise SkillError(Cause.GRASP_MISSED, f"the grasp missed: the fingers stopped at {widths}")
    if arm.name not in station.observe().holding:
        raise SkillError(Cause.GRASP_MISSED, "the grasp missed: the gripper holds nothing")


def _grip(arm: Arm, width: float, load: Unit, station: Station) -> Generator[None, None, float]:
    station.grip(arm.name, width, load)
    while (reached := station.gripped(arm.name)) is None:
        yield
    return reached
