import subprocess
import sys

# In a process of its own, since pytest's workers have Python threads, and so never fork.
BUSY_THREAD = """
import ctypes, os
from assembly_base import parallel

def forks():
    return os.getpid() not in parallel.parallel_map(lambda _: os.getpid(), range(2), are_long=True)

os.sched_getaffinity = lambda _: {0, 1}
libc, lock, thread = ctypes.CDLL(None), ctypes.c_int(), ctypes.c_ulong()
libc.pthread_spin_init(ctypes.byref(lock), 0)
libc.pthread_spin_lock(ctypes.byref(lock))
libc.pthread_create(ctypes.byref(thread), None, libc.pthread_spin_lock, ctypes.byref(lock))
parallel.PATIENCE = 0.1
print(forks())
libc.pthread_spin_unlock(ctypes.byref(lock))
parallel.PATIENCE = 30
print(forks())
"""


def test_no_worker_is_forked_while_a_thread_of_a_compiled_library_runs():
    done = subprocess.run([sys.executable, "-c", BUSY_THREAD], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False", "True"]
