"""OpenCV's own pool would only fight ours for the cores. Its size is one setting for the whole process."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Iterator

_lock = threading.Lock()
_runs = _hosts_count = 0


def leave_threads_to_us() -> None:
    """Switch the pool off, without loading OpenCV for a job that does not need it."""
    if "cv2" in sys.modules:
        sys.modules["cv2"].setNumThreads(1)
    else:
        os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")


@contextlib.contextmanager
def restored_afterwards() -> Iterator[None]:
    """Give another program its setting back, once the last of the runs that overlap has ended."""
    import cv2

    global _runs, _hosts_count
    with _lock:
        if not _runs:
            _hosts_count = cv2.getNumThreads()
        _runs += 1
    try:
        yield
    finally:
        with _lock:
            _runs -= 1
            if not _runs:
                cv2.setNumThreads(_hosts_count)
