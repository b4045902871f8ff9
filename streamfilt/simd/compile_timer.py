"""When this process compiles kernels, and how long that has taken. It imports without numba."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

NOTICE = "Compiling for this processor, which takes some seconds, once. `streamfilt warmup` does it all ahead."

_lock = threading.Lock()
_depth = 0
_since = _spent = 0.0
_listeners: list[Callable[[str], None]] = []


def compile_seconds() -> float:
    """The wall time so far during which a kernel was being compiled. Loading from the cache does not count."""
    with _lock:
        return _spent + (time.monotonic() - _since if _depth else 0)


@contextlib.contextmanager
def announced(say: Callable[[str], None]) -> Iterator[None]:
    """Within this, `say` is given `NOTICE` when the first kernel has to be compiled."""
    with _lock:
        _listeners.append(say)
    try:
        yield
    finally:
        with _lock, contextlib.suppress(ValueError):
            _listeners.remove(say)


def begin() -> None:
    global _depth, _since
    with _lock:
        if not _depth:
            _since = time.monotonic()
        _depth += 1
        told, _listeners[:] = list(_listeners), []
    for say in told:
        say(NOTICE)


def end() -> None:
    global _depth, _spent
    with _lock:
        _depth -= 1
        if not _depth:
            _spent += time.monotonic() - _since
