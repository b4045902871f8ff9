"""The stretches of time in which each kind of noise was treated: run-length coding of what the filters found."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..core.timecode import Timecode

_GAP = 0.25
"""Seconds. A shorter pause is a detector's flicker or a frame without a speck, and does not end a span."""
_MOST = 1000
"""Spans of one kind. Past that, longer pauses are bridged, so that an endless run holds its memory."""


def treated(found: Mapping[str, float], changed: bool) -> list[str]:
    """The kinds that a frame counts for. The work of a filter without a detector is called `changed`."""
    return ([kind for kind, amount in found.items() if amount] or ["changed"]) if changed else []


class Spans:
    def __init__(self, timecode: Timecode) -> None:
        self._timecode, self._gap = timecode, _GAP
        self._spans: dict[str, list[list[float]]] = {}
        self._open: list[str] = []

    def add(self, time: float, kinds: Iterable[str]) -> None:
        """Take note of the next frame. Its time is where the one before it ended."""
        for kind in self._open:
            self._spans[kind][-1][1] = time
        self._open = list(kinds)
        for kind in self._open:
            spans = self._spans.setdefault(kind, [])
            self._extend(spans, time, time + 1 / float(self._timecode.rate))
            while len(spans) > _MOST:
                self._gap *= 2
                earlier, spans[:] = spans[:], []
                for span in earlier:
                    self._extend(spans, *span)

    def _extend(self, spans: list[list[float]], start: float, end: float) -> None:
        if spans and start - spans[-1][1] < self._gap:
            spans[-1][1] = end
        else:
            spans.append([start, end])

    def listed(self) -> list[dict[str, Any]]:
        label = self._timecode.label
        return [
            {"kind": kind, "start": round(start, 6), "end": round(end, 6)}
            | {"start_timecode": label(start), "end_timecode": label(end)}
            for start, end, kind in sorted((a, b, kind) for kind, spans in self._spans.items() for a, b in spans)
        ]
