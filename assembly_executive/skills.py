"""Each skill as a list of named actions on a station. An action raises `HardwareError` if it does not succeed."""

from collections.abc import Callable
from functools import partial

from assembly_executive.motion_task import group_name
from assembly_executive.station import Station
from cad_assembly_planner.plan import Skill
from cad_assembly_planner.tolerances import GRIP_TOLERANCE
from etasl_py_controller.errors import HardwareError

Action = Callable[[Station], None]

_CAUSES = {"off_track": "the arm left its path", "overdue": "the arm did not settle at its goal"}


def actions_of(skill: Skill, index: int) -> dict[str, Action]:
    moves: dict[str, Action] = {
        f"{motion.kind}_{number}": partial(_move, group_name(index, number))
        for number, motion in enumerate(skill.motions)
    }
    opening: dict[str, Action] = {"open": partial(_open, skill)}
    if skill.kind == "grasp":
        return opening | moves | {"close": partial(_close, skill)}
    return opening | moves if skill.kind == "release" else moves


def _move(group: str, station: Station) -> None:
    event = station.move(group).removeprefix(f"{group}.")
    if event != "done":
        raise HardwareError(_CAUSES.get(event, event))


def _open(skill: Skill, station: Station) -> None:
    width = station.grip(skill.arm, skill.opening)
    if abs(width - skill.opening) > GRIP_TOLERANCE:
        raise HardwareError(
            f"the fingers stopped at {width * 1000:.1f} mm on their way to {skill.opening * 1000:.1f} mm"
        )


def _close(skill: Skill, station: Station) -> None:
    width = station.grip(skill.arm, 0.0)
    if abs(width - skill.width) > min(GRIP_TOLERANCE, skill.width / 2):
        raise HardwareError(
            f"the grasp missed: the fingers stopped at {width * 1000:.1f} mm, not at {skill.width * 1000:.1f} mm"
        )
