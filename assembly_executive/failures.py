"""Why a skill can fail although the hardware works."""

from enum import Enum

from assembly_base.errors import HardwareError


class Cause(Enum):
    """Each value is the cause in words, for an error that has no more to say."""

    GRASP_MISSED = "the grasp missed"
    DROPPED = "the part has dropped out of the gripper"
    FINGERS_BLOCKED = "the fingers are blocked"
    MISPLACED = "a part is not where the plan expects it"
    NOT_SEEN = "the camera does not find it"
    NO_PLAN = "no motion was found to fetch it"
    OFF_PATH = "the arm left its path"
    OVERDUE = "the arm did not settle at its goal"
    OVERLOAD = "the force passed the cell's limit"
    MISSED_MOUTH = "it did not find the mouth of its seat"
    JAMMED = "it jammed on its way in"
    UNSTOPPED = "it went past its seat and met nothing"
    MISSED_THREAD = "the screw has missed its thread: the spindle met no torque"
    SPUN = "the screw went in, but its thread gave way before the torque came"
    CROSS_THREADED = "the screw is cross-threaded"
    BOTTOMED = "the screw has bottomed out, so it clamps nothing"
    STRIPPED = "the thread has stripped"
    CAMMED_OUT = "the bit has slipped out of the screw's drive"
    PRESS_STALLED = "the press reached its force before the part was home"
    LOOSE_FIT = "the fit is too loose"
    UNSEATED = "it was not in its seat when it had been let go"
    DISTURBED = "it pushed another part out of its seat"
    COLLISION = "an arm hit something"
    FAULT = "the cell had a fault"


class SkillError(HardwareError):
    def __init__(self, cause: Cause, text: str = "") -> None:
        super().__init__(text or cause.value)
        self.cause = cause

    def __reduce__(self) -> tuple[type["SkillError"], tuple[Cause, str]]:
        return SkillError, (self.cause, str(self))
