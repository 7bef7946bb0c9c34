"""The planner's errors, and its time limit."""

import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

from assembly_base.errors import Error
from assembly_base.progress import Progress
from cad_assembly_planner.model.process import Rule

if TYPE_CHECKING:
    from cad_assembly_planner.model.plan import Plan


class NoPlanError(Error):
    """The input is valid, but no way to assemble it was found."""

    def __init__(self, reason: str, locked: Iterable[str] = ()) -> None:
        super().__init__(f"No plan possible: {reason}")
        self.reason = reason
        self.locked = tuple(locked)


def unmet(rule: Rule, reason: str) -> NoPlanError:
    """Returns the error for an entry of the process file that no order can obey."""
    return NoPlanError(f"{rule.place} cannot be met, since {reason}. Change or remove that entry.", rule.parts)


class TimeLimitError(Error):
    """`partial` is the plan as far as it is known, if there is any. Its unplanned rest counts as preassembled."""

    def __init__(self, message: str, partial: "Plan | None" = None) -> None:
        super().__init__(message)
        self.partial = partial


def limited(progress: Progress, seconds: float | None) -> Progress:
    """Wraps a progress callback so that it raises `TimeLimitError` once the time is up."""
    if seconds is None:
        return progress
    deadline = time.monotonic() + seconds

    def listen(stage: str, done: int, total: int) -> None:
        if time.monotonic() > deadline:
            raise TimeLimitError(f"The time limit of {seconds:g} s ran out while {stage.lower()}. Raise --time-limit.")
        progress(stage, done, total)

    return listen
