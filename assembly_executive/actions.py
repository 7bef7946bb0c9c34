"""The actions that skills are made of."""

from collections.abc import Generator, Iterator

from assembly_executive.job import PathError, SkillError, Station
from cad_assembly_planner.assembly import Unit
from cad_assembly_planner.cell import Arm
from etasl_py_controller.errors import HardwareError

OVERTRAVEL = 4  # of the gripper's tolerance
_CAUSES = {"off_track": "the arm left its path", "overdue": "the arm did not settle at its goal"}


def event_name(event: str) -> str:
    """The monitor's own name, or the whole text of a fault."""
    return event if event.startswith("fault") else event.rpartition(".")[2]


def failure(event: str) -> HardwareError:
    return PathError(_CAUSES[event_name(event)]) if event_name(event) in _CAUSES else HardwareError(event)


def run_group(group: str, station: Station, is_alone: bool = True) -> Generator[None, None, str]:
    """Returns the event that ended it. A motion that `is_alone` may go on in other groups, and ends at rest."""
    own = ("fault", "" if is_alone else f"{group}.")
    if not any(event.startswith("fault") for event in station.events):
        station.events[:] = [event for event in station.events if not event.startswith(own)]
        station.activate(f"+{group}")
    while not (station.events and (event := next((event for event in station.events if event.startswith(own)), ""))):
        yield
    if not event.startswith("fault"):
        station.events.remove(event)
    while (is_alone or event_name(event) != "done") and not station.is_still():
        yield
    return event


def move(group: str, station: Station, is_alone: bool = True) -> Iterator[None]:
    if event_name(event := (yield from run_group(group, station, is_alone))) != "done":
        raise failure(event)


def open_fingers(arm: Arm, opening: float, station: Station) -> Iterator[None]:
    width = yield from _grip(arm, opening, (), station)
    if abs(width - opening) > arm.gripper.tolerance:
        raise HardwareError(f"the fingers stopped at {width * 1000:.1f} mm on their way to {opening * 1000:.1f} mm")


def close_fingers(arm: Arm, expected: float, load: Unit, station: Station) -> Iterator[None]:
    width = yield from _grip(arm, 0.0, load, station)
    _require_caught(arm, width, expected, min(arm.gripper.tolerance, expected / 2), station)


def spread_fingers(arm: Arm, expected: float, load: Unit, station: Station) -> Iterator[None]:
    """An inside grip. Should the fingers meet nothing, they stop a little past the place of the walls."""
    width = yield from _grip(arm, min(expected + OVERTRAVEL * arm.gripper.tolerance, arm.gripper.stroke), load, station)
    _require_caught(arm, width, expected, arm.gripper.tolerance, station)


def _require_caught(arm: Arm, width: float, expected: float, tolerance: float, station: Station) -> None:
    if not arm.gripper.is_vacuum and abs(width - expected) > tolerance:
        raise SkillError(
            f"the grasp missed: the fingers stopped at {width * 1000:.1f} mm, not at {expected * 1000:.1f} mm"
        )
    if arm.name not in station.observe().holding:
        raise SkillError("the grasp missed: the gripper holds nothing")


def _grip(arm: Arm, width: float, load: Unit, station: Station) -> Generator[None, None, float]:
    station.grip(arm.name, width, load)
    while (reached := station.gripped(arm.name)) is None:
        yield
    return reached
