"""Gives every picture a time that rises, whatever the input's timestamps are like."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import av.format

# A broadcast clock that leaps further than this, in seconds, was reset: the recording itself runs on.
_LEAP_BACK, _LEAP_AHEAD = -0.5, 10


def has_flag(container: Any, name: str) -> bool:
    return bool(container.format.flags & av.format.Flags[name].value)


class Splicer:
    """Closes the leaps in a transport or program stream's clock, moving all tracks alike."""

    def __init__(self, container: Any) -> None:
        self._active = has_flag(container, "ts_discont")
        self._due: dict[int, Fraction] = {}
        self.offset = Fraction(0)

    def mend(self, packet: Any) -> None:
        if not self._active or packet.dts is None:
            return
        tick = packet.time_base
        if packet.stream.type in ("video", "audio"):
            time = packet.dts * tick + self.offset
            leap = time - self._due.get(packet.stream_index, time)
            # One track that pauses while the others run on has a gap, not a leap.
            if leap < _LEAP_BACK or time - max(self._due.values(), default=time) > _LEAP_AHEAD:
                self.offset -= leap
                time -= leap
            self._due[packet.stream_index] = time + packet.duration * tick
        if shift := round(self.offset / tick):
            packet.dts += shift
            packet.pts = None if packet.pts is None else packet.pts + shift


class Stamper:
    """Fills in missing timestamps and durations, and keeps the timestamps rising."""

    def __init__(self, time_base: Fraction, rate: Fraction, trusted: bool = True) -> None:
        self._time_base, self._trusted = time_base, trusted
        self._step = max(1, round(1 / (rate * time_base)))
        self._last: int | None = None
        self._due = 0

    def stamp(self, picture: Any) -> None:
        pts = picture.best_effort_timestamp if self._trusted else None
        if pts is None:
            pts = self._due
        elif self._last is not None and pts <= self._last:
            # At least a millisecond on, as that is all that Matroska can tell apart.
            pts = self._last + max(1, round(1 / (1000 * self._time_base)))
        if not self._trusted or picture.duration <= 0:
            picture.duration = self._step
        picture.pts, picture.time_base = pts, self._time_base
        self._last, self._due = pts, pts + picture.duration
