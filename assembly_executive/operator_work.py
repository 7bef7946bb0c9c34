"""What a run asks of the operator, and who may stand in for them in a simulation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from assembly_base.transforms import Array
from assembly_executive.failures import SkillError


class Work(Enum):
    DO_STEP = "do_step"  # one that the plan gives to the operator
    LAY_OUT = "lay_out"  # a lost part, where the arm took it from
    TAKE_OVER = "take_over"  # the load of a skill that has failed
    CLEAR = "clear"  # whatever an emptied arm has run into
    PUT_BACK = "put_back"  # that again
    FINISH = "finish"  # that skill, and hold the load until the arm's release is done
    PUT_RIGHT = "put_right"  # what an inspection has found


@dataclass(frozen=True, eq=False)
class Request:
    """`work` is asked for the skill with this `index`. `poses` maps the tracked poses to those after the work."""

    text: str
    work: Work | None = None
    index: int = 0
    poses: Callable[[Mapping[str, Array]], Mapping[str, Array]] = lambda _: {}
    picture: str = ""  # the path of a file that shows the work


class StandIn(Protocol):
    """Acts for the operator in a simulated cell. Like a person, it sees how things truly lie, and reports no pose."""

    def do(self, work: Work, index: int) -> None: ...

    def inspect(self, index: int) -> SkillError | None:
        """Looks at the product after a skill, and returns what is wrong with it."""
