"""Messages and progress, on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from assembly_base.progress import Progress

QUIET_SECONDS = 1.0  # quicker work shows no progress
REDRAW_SECONDS = 0.1
BAR = "{desc:<24} {percentage:3.0f}%|{bar:30}| {n_fmt}/{total_fmt}"


def printable(text: str) -> str:
    """Escapes line breaks and control characters, so that a terminal shows the text as one plain line."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yields a progress callback that draws a bar, if standard error is a terminal."""
    bars: list[Any] = []
    interactive, next_time = sys.stderr.isatty(), time.monotonic() + QUIET_SECONDS

    def show(stage: str, done: int, total: int) -> None:
        nonlocal next_time
        if not interactive or time.monotonic() < next_time:
            return
        from tqdm import tqdm

        next_time = time.monotonic() + REDRAW_SECONDS
        if not bars:
            bars.append(tqdm(total=total, desc=stage, leave=False, bar_format=BAR))
        bars[0].desc, bars[0].n, bars[0].total = stage, done, total
        bars[0].refresh()

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()
