"""Why a step is the operator's: a sentence for people, and its obstacle for code."""

from enum import Enum


class Obstacle(Enum):
    FLEXIBLE = "flexible"
    WEIGHT = "weight"
    GRASP = "grasp"
    FROM_BELOW = "from_below"
    UNDERCUT = "undercut"
    KIT = "kit"
    REQUEST = "request"
    MISSING_PART = "missing_part"
    HOLD = "hold"
    JOINT = "joint"  # it takes a tool or a force that the robots lack
    REACH = "reach"


class Reason(str):
    """A sentence that is worded to follow "since". It is a string, as `Insertion.by_hand` has always been."""

    obstacle: Obstacle

    def __new__(cls, obstacle: Obstacle, text: str) -> "Reason":
        reason = super().__new__(cls, text)
        reason.obstacle = obstacle
        return reason

    def __reduce__(self) -> tuple[type["Reason"], tuple[Obstacle, str]]:
        return Reason, (self.obstacle, str(self))


def obstacle_of(reason: str) -> Obstacle:
    """A plain sentence says no more than that no arm can do the step."""
    return reason.obstacle if isinstance(reason, Reason) else Obstacle.REACH
