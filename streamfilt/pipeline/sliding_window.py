"""The sliding window of frames that a filter sees, for files, the live page and `sf.Cleaner` alike."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

T = TypeVar("T")
Neighbourhood = tuple[tuple[T, ...], int]
"""An item with those around it, in order, and its place among them."""


class SlidingWindow(Generic[T]):
    """Gives each item with up to `before` earlier and `after` later ones. `before` may change on the way."""

    def __init__(self, before: int, after: int = 0) -> None:
        self.before = before
        self._after = after
        self._held: deque[T] = deque()
        self._waiting = 0
        """How many of the held items have yet to be the centre."""

    def push(self, item: T) -> Neighbourhood[T] | None:
        """Add the next item. Gives the neighbourhood that it completes, which is its own if `after` is 0."""
        self._held.append(item)
        self._waiting += 1
        return self._next() if self._waiting > self._after else None

    def exchange(self, age: int, function: Callable[[T], T]) -> None:
        """Put `function(item)` in place of the item that lies `age` before the next centre, if it is still held."""
        place = len(self._held) - self._waiting - age
        if place >= 0:
            self._held[place] = function(self._held[place])

    def drain(self) -> Iterator[Neighbourhood[T]]:
        """The shorter neighbourhoods at the end of a clip."""
        while self._waiting:
            yield self._next()

    def _next(self) -> Neighbourhood[T]:
        self._forget()
        neighbourhood = tuple(self._held), len(self._held) - self._waiting
        self._waiting -= 1
        self._forget()
        return neighbourhood

    def _forget(self) -> None:
        while len(self._held) > self.before + self._waiting:
            self._held.popleft()


def windows(
    items: Iterable[T], before: int, after: int, ageing: Sequence[tuple[int, Callable[[T], T]]] = ()
) -> Iterator[Neighbourhood[T]]:
    """Each item's neighbourhood, lazily. At each age in `ageing`, an item is exchanged for that function of it."""
    window = SlidingWindow[T](before, after)
    for item in items:
        if neighbourhood := window.push(item):
            yield neighbourhood
            for age, function in ageing:
                window.exchange(age, function)
    yield from window.drain()
