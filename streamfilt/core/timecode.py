"""Times as users write them: seconds, `1:30.5`, or SMPTE timecode (ST 12-1), drop-frame included."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

from ..errors import PipelineError
from .parameters import show

Time = float | str
"""Seconds, or a timecode, which only the input's own `Timecode` can turn into seconds."""

_CLOCK = re.compile(r"(?:(?:([0-9]{1,6}):)?([0-9]{1,6}):)?([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+) ?s?")
_TIMECODE = re.compile(r"([0-9]{1,2})[:;]([0-5]?[0-9])[:;]([0-5]?[0-9])([:;.])([0-9]{1,3})")
_DAY = 24 * 3600


def parse_time(value: Any) -> Time | None:
    """None if `value` is no time. `1:00:05.12` is a time with a fraction, and no timecode."""
    text = f"{value:.9f}" if isinstance(value, float) else show(value).strip("' ")
    if match := _CLOCK.fullmatch(text):
        return sum(float(part or 0) * unit for part, unit in zip(match.groups(), (3600, 60, 1)))
    return text if _TIMECODE.fullmatch(text) else None


class Timecode:
    """How an input labels its frames. `first` is the first frame's label; without one, they count from zero."""

    def __init__(self, rate: Fraction = Fraction(25), first: str | None = None) -> None:
        match = _TIMECODE.fullmatch(first or "")
        self.rate, self.stated = rate, bool(match)
        self._base = max(1, round(rate))
        self._mark = match[4] if match else ":"
        self._first = self._count(match, self._mark) if match else 0

    def _dropped(self, mark: str) -> int:
        """The labels left out at each minute but the tenth: 2 at 29.97 frames a second, and 4 at 59.94."""
        return self._base // 15 if mark != ":" and self._base % 30 == 0 else 0

    def _count(self, match: re.Match[str], mark: str) -> int:
        hours, minutes, seconds, frame = (int(match[group]) for group in (1, 2, 3, 5))
        minutes += 60 * hours
        return (60 * minutes + seconds) * self._base + frame - self._dropped(mark) * (minutes - minutes // 10)

    def _label(self, count: int, mark: str) -> str:
        base, dropped = self._base, self._dropped(mark)
        tens, rest = divmod(count, 600 * base - 9 * dropped)
        count += dropped * (9 * tens + max(0, rest - dropped) // (60 * base - dropped))
        seconds, frame = divmod(count, base)
        return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{mark}{frame:02}"

    def _frames(self, text: str) -> int:
        """The frames from midnight to a typed label. The input says whether it drops frames, if it says anything."""
        match = _TIMECODE.fullmatch(text)
        assert match
        mark = self._mark if self.stated else match[4]
        count = self._count(match, mark)
        if int(match[5]) >= self._base:
            raise PipelineError(
                f"There is no timecode {text}: at {float(self.rate):.5g} frames a second, its last field runs from 0 "
                f"to {self._base - 1}."
            )
        if int(self._label(count, mark)[9:]) != int(match[5]):
            following = self._label(count + self._dropped(mark) - int(match[5]), mark)
            raise PipelineError(f"Drop-frame timecode leaves out {text}. The next frame is {following}.")
        return count

    def label(self, seconds: float | Fraction) -> str:
        """The timecode so long after the first frame."""
        return self._label(self._first + round(seconds * self.rate), self._mark)

    def seconds(self, time: Time) -> float:
        """How long after the first frame `time` is. A timecode before that gives less than 0."""
        if not isinstance(time, str):
            return time
        frames = self._frames(time) - self._first
        day = _DAY * self._base - self._dropped(self._mark) * (_DAY // 60 - _DAY // 600)
        return float((frames + day if frames < -day / 2 else frames) / self.rate)  # a recording may pass midnight

    def start(self, time: Time | None) -> float:
        if (seconds := self.seconds(time or 0)) < 0:
            raise PipelineError(f"start is {time}, but the input begins at {self.label(0)}. Give a later one.")
        return seconds

    def duration(self, time: Time | None) -> float | None:
        return float(self._frames(time) / self.rate) if isinstance(time, str) else time
