"""Defines the progress callback of long computations. A callback cancels the work by raising an exception."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # stage, done, total


def silent(stage: str, done: int, total: int) -> None:
    """A progress callback that does nothing."""
