"""How long work reports itself. A listener cancels the work by raising an exception."""

import time
from collections.abc import Callable

from cad_assembly_planner.errors import TimeLimitError

Progress = Callable[[str, int, int], None]  # stage, done, total


def silent(stage: str, done: int, total: int) -> None:
    """The listener for callers that have none."""


def limited(progress: Progress, seconds: float | None) -> Progress:
    """A listener that ends the work with `TimeLimitError` once its time is up."""
    if seconds is None:
        return progress
    deadline = time.monotonic() + seconds

    def listen(stage: str, done: int, total: int) -> None:
        if time.monotonic() > deadline:
            raise TimeLimitError(f"The time limit of {seconds:g} s ran out while {stage.lower()}. Raise --time-limit.")
        progress(stage, done, total)

    return listen
