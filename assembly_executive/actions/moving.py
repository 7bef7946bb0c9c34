"""Moves an arm by running one group of the constraint task until a monitor ends it."""

from collections.abc import Generator, Iterator

from assembly_base.errors import HardwareError
from assembly_executive.failures import Cause, SkillError
from assembly_executive.force_control.endings import FAILURES, NUMB
from assembly_executive.job import Station

_CAUSES = {"off_track": Cause.OFF_PATH, "overdue": Cause.OVERDUE, **FAILURES}


def event_name(event: str) -> str:
    """Returns the monitor's name without its group, or the whole text of a fault."""
    return event if event.startswith("fault") else event.rpartition(".")[2]


def failure(event: str) -> HardwareError:
    if (name := event_name(event)) == NUMB:  # nothing is tried again with a sensor that may be dead
        return HardwareError(f"{Cause.UNSTOPPED.value}, and the force sensor reads the same whatever the arm does")
    return SkillError(_CAUSES[name]) if name in _CAUSES else HardwareError(event)


def run_group(group: str, station: Station, is_alone: bool = True) -> Generator[None, None, str]:
    """Runs a group and returns the event that ended it.

    With `is_alone`, no other motion runs, so the motion may continue in other groups, and this waits for rest.
    """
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
