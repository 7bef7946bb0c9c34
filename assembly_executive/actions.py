"""The actions that skills are made of."""

from assembly_executive.job import Station
from cad_assembly_planner.cell import Arm
from etasl_py_controller.errors import HardwareError

_CAUSES = {"off_track": "the arm left its path", "overdue": "the arm did not settle at its goal"}


def event_name(event: str) -> str:
    """The monitor's own name, or the whole text of a fault."""
    return event if event.startswith("fault") else event.rpartition(".")[2]


def failure(event: str) -> HardwareError:
    return HardwareError(_CAUSES.get(event_name(event), event))


def move(group: str, station: Station) -> None:
    if event_name(event := station.move(group)) != "done":
        raise failure(event)


def open_fingers(arm: Arm, opening: float, station: Station) -> None:
    width = station.grip(arm.name, opening)
    if abs(width - opening) > arm.gripper.tolerance:
        raise HardwareError(f"the fingers stopped at {width * 1000:.1f} mm on their way to {opening * 1000:.1f} mm")


def close_fingers(arm: Arm, expected: float, station: Station) -> None:
    width = station.grip(arm.name, 0.0)
    if abs(width - expected) > min(arm.gripper.tolerance, expected / 2):
        raise HardwareError(
            f"the grasp missed: the fingers stopped at {width * 1000:.1f} mm, not at {expected * 1000:.1f} mm"
        )
