"""Between a frame's number and its time, without decoding. A seek tells only the time."""

import bisect
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

_MOST_BYTES = 512 << 20  # about a second of reading; a seek must not cost a pass over a whole master
_REORDERING = 2  # seconds by which a packet may be stored after one that is shown later
_SLACK = 0.001  # seconds; Matroska rounds its timestamps to that


class Timetable:
    """`times` are those of the first frames, from 0. The rest are taken to follow at `rate`."""

    def __init__(self, rate: Fraction, count: int = 0, times: list[float] | None = None) -> None:
        self._rate, self._times, self.count = float(rate), times or [0.0], count

    def time(self, index: int) -> float:
        known = min(index, len(self._times) - 1)
        return self._times[known] + (index - known) / self._rate

    def index(self, time: float) -> int:
        """The number of the frame at `time`."""
        if time <= self._times[-1]:
            return bisect.bisect_left(self._times, time - _SLACK)
        return len(self._times) - 1 + round((time - self._times[-1]) * self._rate)

    @classmethod
    def read(cls, packets: Iterable[Any], tick: Fraction, rate: Fraction, count: int, until: float) -> "Timetable":
        """From a video's packets, as far as the time `until`. `count` is the number of frames that it states."""
        stamps: list[int] = []
        size = 0
        for packet in packets:
            size += packet.size
            if packet.is_discard:
                continue
            if packet.pts is None:
                return cls(rate, count)
            if stamps or packet.is_keyframe:
                stamps.append(packet.pts)
                if size > _MOST_BYTES or (packet.pts - stamps[0]) * tick > until + _REORDERING:
                    break
        else:
            size = 0
        times = sorted(float((stamp - stamps[0]) * tick) for stamp in set(stamps) if stamp >= stamps[0])
        if size and times:
            return cls(rate, count, times[: bisect.bisect_right(times, times[-1] - _REORDERING)])
        return cls(rate, len(times), times)
