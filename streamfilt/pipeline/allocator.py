"""Settings for glibc's `malloc`, which left to itself keeps a tenth of a long run's memory in holes between frames.

They hold for the whole process, so only our own processes make them.
"""

import contextlib
import ctypes
import os

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # as malloc.h numbers them
_SETTINGS = {
    # A frame is made by one thread and outlives the next, so that each thread's own heap would grow to its own peak.
    _ARENA_MAX: 1,
    # Larger blocks, as 4K planes are, go back to the system. One of 1080p floats is still used again, without faults.
    _MMAP_THRESHOLD: 8 << 20,
    # What glibc would come to by itself. It no longer adapts this once the other threshold is set.
    _TRIM_THRESHOLD: 64 << 20,
}


def keep_heap_compact() -> None:
    """Call it before any thread starts. It does nothing with another C library, or where the user has tuned this."""
    if any(name.startswith("MALLOC_") for name in os.environ) or "glibc.malloc" in os.environ.get("GLIBC_TUNABLES", ""):
        return
    with contextlib.suppress(AttributeError, OSError, ValueError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            library = ctypes.CDLL(None)
            for name, value in _SETTINGS.items():
                library.mallopt(name, value)
