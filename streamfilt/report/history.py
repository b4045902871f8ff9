"""The measures over time, in bounded memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

MAX_SPANS = 400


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
class Span:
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
    """Whenever the spans run out, they are merged in pairs. Each keeps its extremes, so one bad frame still shows."""

    def __init__(self) -> None:
        self.spans: list[Span] = []
        self.span_length = 1

    def add(self, frame: int, time: float, values: Mapping[str, float]) -> None:
        if not self.spans or self.spans[-1].frames == self.span_length:
            if len(self.spans) == MAX_SPANS:
                for even, odd in zip(self.spans[::2], self.spans[1::2]):
                    even.absorb(odd.frames, odd.values)
                self.spans, self.span_length = self.spans[::2], 2 * self.span_length
            self.spans.append(Span(frame, time))
        self.spans[-1].absorb(1, {name: Spread(value, value, value) for name, value in values.items()})

    def overall(self) -> dict[str, Spread]:
        whole = Span(0, 0)
        for span in self.spans:
            whole.absorb(span.frames, span.values)
        return whole.values
