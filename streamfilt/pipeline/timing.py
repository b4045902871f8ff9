"""Timing that leaves the compiler out, and the bottleneck that the times show."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from ..simd.compile_timer import compile_seconds

T = TypeVar("T")


def work_clock() -> float:
    """Seconds on a clock that stands still while a kernel is being compiled."""
    return time.perf_counter() - compile_seconds()


def since(mark: float) -> float:
    """The seconds on `work_clock` after `mark`. It is the difference of two clocks, so it may jitter backwards."""
    return max(0.0, work_clock() - mark)


class Stopwatch:
    """Adds up the time that an iterable takes to give its values."""

    def __init__(self) -> None:
        self.seconds, self.count = 0.0, 0

    def timed(self, values: Iterable[T]) -> Iterator[T]:
        mark = work_clock()
        for value in values:
            self.seconds += since(mark)
            self.count += 1
            yield value
            mark = work_clock()


def bottleneck(stage_ms: Mapping[str, float], threads: int) -> str:
    """The part whose threads were busiest. Decoding and encoding have one each; the other stages share `threads`."""
    pooled = {name: ms for name, ms in stage_ms.items() if name not in ("decode", "encode")}
    load = {name: ms for name, ms in stage_ms.items() if name not in pooled}
    if pooled:
        load[max(pooled, key=pooled.__getitem__)] = sum(pooled.values()) / threads
    return max(load, key=load.__getitem__, default="")
