"""Runs independent pieces of work on all cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

LEAST_ITEMS = 60  # fewer are done before the processes have started
_work: list[Callable[[int], Any]] = []


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], are_long: bool = False
) -> Generator[Result, None, None]:
    """Maps in order over forked workers, which share the parent's data. A process with other threads maps serially.

    Items that `are_long` take seconds each, so even two are worth the workers.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    can_fork = "fork" in multiprocessing.get_all_start_methods() and not multiprocessing.current_process().daemon
    if len(items) < (2 if are_long else LEAST_ITEMS) or cores < 2 or threading.active_count() > 1 or not can_fork:
        yield from map(function, items)
        return
    _work[:] = [lambda index: function(items[index])]
    with multiprocessing.get_context("fork").Pool(min(cores, 8), _leave_signals_to_the_parent) as pool:
        _work.clear()  # the workers have their copies
        yield from pool.imap(_run_item, range(len(items)), 1 if are_long else 8)


def _leave_signals_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run_item(index: int) -> Any:
    return _work[0](index)
