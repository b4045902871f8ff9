"""Runs a producer on a thread of its own, behind a bounded queue."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

T = TypeVar("T")
_POLL = 0.05  # seconds between checks for a stop
_END = object()


class Stopped(Exception):
    """The run was told to stop. It unwinds the consumer, so that no window is mistaken for the end of the clip."""


class Channel(Generic[T]):
    """Iterates over what `produce()` yields, in order. The producer's error is raised in the consumer."""

    def __init__(self, name: str, produce: Callable[[], Iterable[T]], size: int, stop: threading.Event) -> None:
        self._queue: queue.Queue[Any] = queue.Queue(size)
        self._stop = stop
        self._error: BaseException | None = None
        # A daemon, because a read from a silent pipe cannot be interrupted.
        self._thread = threading.Thread(target=self._run, args=(produce,), name=f"streamfilt-{name}", daemon=True)
        self._thread.start()

    def _run(self, produce: Callable[[], Iterable[T]]) -> None:
        values: Any = None
        try:
            for value in (values := produce()):
                if not self._put(value):
                    break
        except BaseException as error:
            self._error = error
        finally:
            if hasattr(values, "close"):
                values.close()
            self._put(_END)

    def _put(self, value: Any) -> bool:
        while not self._stop.is_set():
            try:
                self._queue.put(value, timeout=_POLL)
            except queue.Full:
                continue
            return True
        return False

    def __iter__(self) -> Iterator[T]:
        while not self._stop.is_set():
            try:
                value = self._queue.get(timeout=_POLL)
            except queue.Empty:
                continue
            if value is _END:
                if self._error:
                    raise self._error
                return
            yield value
        raise Stopped

    def join(self, timeout: float | None = None) -> bool:
        """Wait for the producer, once `stop` is set. Returns whether it has ended."""
        self._thread.join(timeout)
        return not self._thread.is_alive()
