"""How long work reports itself. A listener cancels the work by raising an exception."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # stage, done, total


def silent(stage: str, done: int, total: int) -> None:
    """The listener for callers that have none."""
