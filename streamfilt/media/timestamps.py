"""Gives every picture a time that rises, whatever the input's timestamps are like."""

from fractions import Fraction
from typing import Any

import av

from .containers import has_flag

# A broadcast clock that leaps further than this, in seconds, was reset: the recording itself runs on.
# Ten seconds is also the default of FFmpeg's `dts_delta_threshold`.
_LEAP_BACK = Fraction(-1, 2)
_LEAP_AHEAD = 10


class DiscontinuityFixer:
    """Closes the leaps in a transport or program stream's clock, moving all tracks alike."""

    def __init__(self, container: Any) -> None:
        self._active = has_flag(container, "ts_discont")
        self._due: dict[int, Fraction] = {}
        self._offsets: dict[int, Fraction] = {}
        self._latest = Fraction(0)
        self._end = Fraction(container.start_time or 0, av.time_base)
        self.leapt = False

    def mend(self, packet: Any, index: int) -> None:
        """`index` is that of the track which the packet is part of."""
        if not self._active or packet.dts is None:
            return
        tick, offset = packet.time_base, self._latest
        if packet.stream.type in ("video", "audio"):
            # A track keeps its old offset until it has met the leap itself.
            offset = self._offsets.get(index, offset)
            time, shown = packet.dts * tick, (packet.dts if packet.pts is None else packet.pts) * tick
            if not self._follows(index, time + offset):
                if not self._follows(index, time + self._latest):
                    self._latest, self.leapt = self._end - shown, True
                offset = self._latest
            self._offsets[index], self._due[index] = offset, time + offset
            self._end = max(self._end, shown + offset + packet.duration * tick)
        if shift := round(offset / tick):
            packet.dts += shift
            packet.pts = None if packet.pts is None else packet.pts + shift

    def _follows(self, index: int, time: Fraction) -> bool:
        """One track that pauses while the others run on has a gap, not a leap."""
        return index not in self._due or self._due[index] + _LEAP_BACK < time < self._end + _LEAP_AHEAD


class TimestampFiller:
    """Fills in missing timestamps and durations, and keeps the timestamps rising."""

    def __init__(self, time_base: Fraction, rate: Fraction, trusted: bool = True, by_dts: bool = False) -> None:
        self._time_base, self._trusted, self._by_dts = time_base, trusted, by_dts
        self._step = max(1, round(1 / (rate * time_base)))
        self._last: int | None = None
        self._due = 0

    def stamp(self, picture: Any) -> None:
        pts = None if not self._trusted else picture.dts if self._by_dts else picture.best_effort_timestamp
        if pts is None:
            pts = self._due
        elif self._last is not None and pts <= self._last:
            # At least a millisecond on, as that is all that Matroska can tell apart.
            pts = self._last + max(1, round(1 / (1000 * self._time_base)))
        if picture.duration <= 0:
            picture.duration = self._step
        picture.pts, picture.time_base = pts, self._time_base
        self._last, self._due = pts, pts + picture.duration
