"""Sets up a process for long computations on many small arrays and objects."""

import contextlib
import ctypes
import gc
import os

OBJECTS_PER_COLLECTION = 50_000  # Python's own 700 would walk through a large product again and again
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # glibc's names
KEPT_BYTES = 2**25


def favour_throughput() -> None:
    """Call it before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are thin, so a second thread would only spin
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    # Freed arrays go back to the kernel by default, which must then clear their pages for the next ones.
    with contextlib.suppress(OSError, AttributeError, TypeError):
        for option in (M_TRIM_THRESHOLD, M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, KEPT_BYTES)
