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
DYING_WORKER = """
import os
from assembly_base import errors, parallel

os.sched_getaffinity = lambda _: {0, 1}
parallel.PATIENCE = 0.2
print(list(parallel.parallel_map(abs, range(-67, 0))) == list(range(67, 0, -1)))
try:
    list(parallel.parallel_map(lambda code: code and os._exit(code), range(2), are_long=True))
except errors.Error as error:
    print(error)
"""


def printed_by(program):
    return subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True, timeout=60
    ).stdout


def test_no_worker_is_forked_while_a_thread_of_a_compiled_library_runs():
    assert printed_by(BUSY_THREAD).split() == ["False", "True"]


def test_answers_come_in_order_and_a_worker_that_dies_is_an_error():
    assert printed_by(DYING_WORKER).startswith("True\na worker process has died")
