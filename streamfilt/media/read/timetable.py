"""Between a frame's number and its time, without decoding. A seek tells only the time."""

import bisect
import math
from fractions import Fraction
from typing import Any

import av

from ..containers import open_input
from ..timestamps import DiscontinuityFixer
from ..workarounds.late_tracks import demux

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
    def read(cls, path: str, video: Any, rate: Fraction, count: int, until: float = math.inf) -> "Timetable":
        """From the packets of the file that `video` is a stream of, unless its header shows a constant rate."""
        if video.frames and video.duration and video.duration * video.time_base * rate == video.frames:
            return cls(rate, video.frames)
        stamps: list[int] = []
        size = 0
        with open_input(path) as container:
            clock = DiscontinuityFixer(container)
            try:
                for packet in demux(container):
                    clock.mend(packet)
                    size += packet.size
                    if packet.stream_index != video.index or not packet.size or packet.is_discard:
                        continue
                    if packet.pts is None:
                        return cls(rate, count)
                    if stamps or packet.is_keyframe:
                        stamps.append(packet.pts)
                        if size > _MOST_BYTES or (packet.pts - stamps[0]) * video.time_base > until + _REORDERING:
                            break
                else:
                    size = 0
            except av.FFmpegError:  # whoever decodes the file reports the damage
                pass
        times = sorted(float((stamp - stamps[0]) * video.time_base) for stamp in set(stamps) if stamp >= stamps[0])
        if size and times:
            return cls(rate, count, times[: bisect.bisect_right(times, times[-1] - _REORDERING)])
        return cls(rate, len(times), times)
