"""Ends a program cleanly although its libraries leave threads running."""

import atexit
import contextlib
import logging
import os
import sys
from collections.abc import Callable
from typing import NoReturn


def exit_with(program: Callable[[], int]) -> NoReturn:
    """Runs `program` and exits without Python's final clean-up, which would report those threads' objects as leaks."""
    status = 1

    def leave() -> None:
        logging.shutdown()
        with contextlib.suppress(OSError, AttributeError):
            sys.stdout.flush()
        os._exit(status)

    atexit.register(leave)  # it runs after all that the program registers
    try:
        status = program()
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
        raise
    sys.exit(status)
