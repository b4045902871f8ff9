"""Keeps numba's compiler off the threads that carry the picture.

Many filters reach a kernel only once they find the noise that it is for. `warmup` on a thread would reach them all,
but it takes seconds of the picture's cores at every start, even with a full cache, and it does not know plug-ins.
So a picture thread that is about to enter the compiler is turned back, and its call is repeated in the background.
What is in the cache it loads by itself, which takes a moment.
"""

from __future__ import annotations

import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from numba.core import event

from ..simd import jit  # noqa: F401  # its stopwatch must hear of a start before the gate can refuse it

T = TypeVar("T")
_SWITCH_SECONDS = 0.0003  # Python's thread switch interval while compiling: well under a kernel's run
_RETRY_SECONDS = 5  # a kernel that failed to compile is not tried again sooner
_MOST_REHEARSALS = 5
"""A call that still wants the compiler after so many in a row wants it every time, and is let in."""
_local = threading.local()
_rehearsing: set[tuple[Compiler, Hashable]] = set()
_entered: list[None] = []
"""One entry for each compilation under way on a thread that may wait, as those of the stills and the analysis may."""


class Compiling(BaseException):
    """The call has to be left out for now. It is no `Exception`, so that nothing on the way mistakes it for a fault."""


class _Gate(event.Listener):
    def __init__(self, shut: Callable[[], bool]) -> None:
        self._shut = shut

    def on_start(self, _: Any) -> None:
        if getattr(_local, "hurried", False) and self._shut():
            raise Compiling

    def on_end(self, _: Any) -> None:
        pass


class _Watch(event.Listener):
    def on_start(self, _: Any) -> None:
        if not getattr(_local, "hurried", False):
            _entered.append(None)

    def on_end(self, _: Any) -> None:
        if not getattr(_local, "hurried", False) and _entered:
            _entered.pop()


def compiling() -> bool:
    """Whether any thread is in the compiler, or on its way there."""
    return bool(_rehearsing or _entered)


event.register("numba:compile", _Watch())
event.register("numba:compile", _Gate(lambda: True))
# numba announces this before it takes the lock, which loading needs too, and which a rehearsal holds for long.
event.register("numba:compiler_lock", _Gate(compiling))


class Compiler:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._busy: set[Hashable] = set()
        self._failures: dict[Hashable, tuple[Exception | None, float]] = {}
        """What the last rehearsal of each key raised, and when. A kernel that cannot be compiled fails only there."""
        self._rehearsals: Counter[Hashable] = Counter()
        self._usual_switch = sys.getswitchinterval()

    @property
    def busy(self) -> set[Hashable]:
        with self._changed:
            return set(self._busy)

    def call(self, key: Hashable, task: Callable[[], T], rehearsal: Callable[[], Any], until: float = 0) -> T:
        """`task()`, if it can be had without compiling, or by the time `until`. Otherwise raise `Compiling`.

        `rehearsal` must reach the same kernels, and hold no lock that other calls need.
        """
        while True:
            with self._changed:
                if not self._changed.wait_for(lambda: key not in self._busy, until - time.monotonic()):
                    raise Compiling
            _local.hurried = self._rehearsals[key] < _MOST_REHEARSALS
            try:
                result = task()
                if _local.hurried:
                    self._rehearsals[key] = 0
                return result
            except Compiling:
                failure, failed = self._failures.get(key, (None, 0))
                if failure and time.monotonic() < failed + _RETRY_SECONDS:
                    raise failure.with_traceback(None) from None
                self._begin(key, rehearsal)
                if time.monotonic() > until:
                    raise
            finally:
                _local.hurried = False

    def _begin(self, key: Hashable, rehearsal: Callable[[], Any]) -> None:
        with self._changed:
            if key not in self._busy:
                self._busy.add(key)
                _rehearsing.add((self, key))
                # The compiler is mostly Python. At the usual 5 ms, each call on a picture thread would wait that long.
                sys.setswitchinterval(_SWITCH_SECONDS)
                threading.Thread(
                    target=self._run, args=(key, rehearsal), name="streamfilt-compile", daemon=True
                ).start()

    def _run(self, key: Hashable, rehearsal: Callable[[], Any]) -> None:
        failure = None
        try:
            rehearsal()
        except Exception as error:
            failure = error
        with self._changed:
            self._busy.discard(key)
            _rehearsing.discard((self, key))
            self._rehearsals[key] += failure is None
            self._failures[key] = failure, time.monotonic()
            if not self._busy:
                sys.setswitchinterval(self._usual_switch)
            self._changed.notify_all()
