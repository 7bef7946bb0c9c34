"""The end of a program whose libraries leave threads behind."""

import atexit
import contextlib
import logging
import os
import sys
from collections.abc import Callable
from typing import NoReturn


def exit_with(program: Callable[[], int]) -> NoReturn:
    """Skips Python's last clean-up, which would report the native objects that such threads hold as leaks."""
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
