"""A queue that never makes its producer wait."""

import threading
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")


class DroppingQueue(Generic[T]):
    """Holds the last `size` values. One more pushes the oldest out, and that is counted."""

    def __init__(self, size: int) -> None:
        self._values: deque[T] = deque(maxlen=size)
        self._changed = threading.Condition()
        self.dropped = 0
        self.closed = False

    def put(self, value: T) -> None:
        with self._changed:
            if not self.closed:
                self.dropped += len(self._values) == self._values.maxlen
                self._values.append(value)
                self._changed.notify()

    def get(self, timeout: float | None = None) -> T | None:
        """The oldest value. None if none came in time, or if the queue is closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._values or self.closed, timeout)
            return self._values.popleft() if self._values else None

    def close(self) -> None:
        """Take no more. What is held can still be fetched."""
        with self._changed:
            self.closed = True
            self._changed.notify_all()
