"""Undoes what SVT-AV1 does where it may, as for root on Linux: it makes its threads and its caller's real-time.

Every later thread and child process would inherit that, and together they starve the rest of the machine.
The wheels of av 18 and 19 both need this.
"""

import contextlib
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def kept() -> Iterator[None]:
    """If the block changes how its caller is scheduled, put that back, for the threads that it started too."""
    if sys.platform != "linux":
        yield
        return
    policy, parameter = os.sched_getscheduler(0), os.sched_getparam(0)
    others = _threads()
    try:
        yield
    finally:
        if os.sched_getscheduler(0) != policy:
            for thread in {0} | (_threads() - others):
                with contextlib.suppress(OSError):  # it has ended
                    os.sched_setscheduler(thread, policy, parameter)


def _threads() -> set[int]:
    return set(map(int, os.listdir("/proc/self/task"))) if os.path.isdir("/proc/self/task") else set()
