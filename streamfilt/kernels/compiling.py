"""How long this process has spent compiling kernels. It imports without numba."""

import threading
import time

_lock = threading.Lock()
_depth = 0
_since = _spent = 0.0


def compile_seconds() -> float:
    """The wall time so far during which a kernel was being compiled. Loading from the cache does not count."""
    with _lock:
        return _spent + (time.monotonic() - _since if _depth else 0)


def begin() -> None:
    global _depth, _since
    with _lock:
        if not _depth:
            _since = time.monotonic()
        _depth += 1


def end() -> None:
    global _depth, _spent
    with _lock:
        _depth -= 1
        if not _depth:
            _spent += time.monotonic() - _since
