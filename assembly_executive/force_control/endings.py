"""How a motion by feel can end, and what every strategy for one offers."""

from collections.abc import Sequence
from typing import Protocol

from assembly_base.transforms import Array
from assembly_executive.failures import Cause
from assembly_executive.force_control.compliance import CompliantTool

FAILURES = {"missed": Cause.MISSED_MOUTH, "jammed": Cause.JAMMED, "unstopped": Cause.UNSTOPPED}
NUMB = "numb"  # it went past its seat, and the sensor has not even felt its own noise
ENDINGS = ("done", *FAILURES, NUMB)

# In metres and newtons.
UNCERTAINTY = 3e-3  # of the seat's place along the insertion
OVERTRAVEL = 3.5e-3  # past its stop, at which a part gives up; a sensor may be dead
STRAY = 0.015  # off its line, at which a part is given up, since it is dragging its seat away
DROP = 2.5e-4  # by which a part sinks when it has found the mouth
RESTING_FORCE, PLACING_FORCE, OVERLOAD = 1.5, 4.0, 40.0
PRESSING_SHARE = 1.3  # of the force of a press fit, with which the part is pushed home

Velocity = tuple[Array, Array]  # linear and angular, about the pivot


class Strategy(Protocol):
    """`ending` is empty until it is one of `ENDINGS`."""

    ending: str

    @property
    def tools(self) -> Sequence[CompliantTool]: ...

    def step(self, pace: float) -> list[Array]:
        """Returns the twist of each of the `tools`, which have just been measured."""
