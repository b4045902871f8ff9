"""`during`: the time ranges outside which a filter changes nothing."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from ..errors import PipelineError
from .parameters import show
from .timecode import Time, Timecode, parse_time

HELP = "Ranges START-END, in seconds (10-25), minutes (1:30-2:00) or timecode (10:00:05:00-10:00:09:12)."
_SLACK = 0.00095
"""Seconds. Matroska rounds its timestamps to a millisecond, and so do people."""


@dataclass(frozen=True)
class Range:
    """It includes its start and not its end. Either may be left out, as in `10-`."""

    text: str
    start: Time
    end: Time

    @classmethod
    def parse(cls, value: Any) -> Range:
        sides = [side.strip() for side in re.split("[-–—]", value)] if isinstance(value, str) else []
        if len(sides) == 2 and any(sides):
            start, end = (parse_time(side) if side else usual for side, usual in zip(sides, (0.0, math.inf)))
            if start is not None and end is not None:
                return cls("-".join(sides), start, end)
        raise PipelineError(f"during cannot be {show(value)}. It takes: {HELP}")

    def __post_init__(self) -> None:
        if not isinstance(self.start, str) and not isinstance(self.end, str) and self.end <= self.start:
            raise PipelineError(f"during: the range {self.text} holds no frame. Its end must come after its start.")

    def in_seconds(self, timecode: Timecode) -> Range:
        start = timecode.seconds(self.start) if self.start else -math.inf
        return Range(self.text, start, timecode.seconds(self.end))

    def holds(self, seconds: float) -> bool:
        """Call `in_seconds` first."""
        return float(self.start) <= seconds + _SLACK < float(self.end)


def parse_ranges(value: Any) -> tuple[Range, ...] | None:
    """One range, a list of them, or several with commas between."""
    if value is None:
        return None
    items = value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
    if not items:
        raise PipelineError("during is an empty list, so the filter would never run. Name a range, or leave it out.")
    return tuple(item if isinstance(item, Range) else Range.parse(item) for item in items)
