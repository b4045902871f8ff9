"""The measures over time, in bounded memory: min-max decimation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

MAX_BUCKETS = 400  # about one for each unit of a plot's width


@dataclass
class Spread:
    least: float
    most: float
    total: float
    count: int = 1

    @property
    def mean(self) -> float:
        return self.total / self.count

    def join(self, other: Spread) -> Spread:
        least, most = min(self.least, other.least), max(self.most, other.most)
        return Spread(least, most, self.total + other.total, self.count + other.count)


@dataclass
class Bucket:
    """A run of frames, named after its first."""

    frame: int
    time: float
    frames: int = 0
    values: dict[str, Spread] = field(default_factory=dict)

    def absorb(self, frames: int, values: Mapping[str, Spread]) -> None:
        self.frames += frames
        for name, spread in values.items():
            self.values[name] = self.values[name].join(spread) if name in self.values else spread


class History:
    """Whenever the buckets run out, they are merged in pairs. Each keeps its extremes, so one bad frame still shows."""

    def __init__(self) -> None:
        self.buckets: list[Bucket] = []
        self.bucket_length = 1
        self.end = 0.0
        """The latest frame's time."""

    def add(self, frame: int, time: float, values: Mapping[str, float]) -> None:
        self.end = time
        if not self.buckets or self.buckets[-1].frames == self.bucket_length:
            if len(self.buckets) == MAX_BUCKETS:
                for even, odd in zip(self.buckets[::2], self.buckets[1::2]):
                    even.absorb(odd.frames, odd.values)
                self.buckets, self.bucket_length = self.buckets[::2], 2 * self.bucket_length
            self.buckets.append(Bucket(frame, time))
        self.buckets[-1].absorb(1, {name: Spread(value, value, value) for name, value in values.items()})

    def overall(self) -> dict[str, Spread]:
        whole = Bucket(0, 0)
        for bucket in self.buckets:
            whole.absorb(bucket.frames, bucket.values)
        return whole.values
