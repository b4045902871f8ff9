"""Random access to the input file, by frame number."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Generator
from dataclasses import replace

from ...config import paths_and_urls
from ...config.model import Input
from ...core.frame import Frame
from ...media.open_live import open_live
from ...media.open_source import open_source
from ...media.read.timetable import Timetable
from ...media.realtime.live_source import LiveSource

_EXACT = 0.0005  # seconds within which a timecode names a frame's own time


def is_file(spec: Input) -> bool:
    """Whether it can be read again from any place: a file or pictures, but no pipe."""
    path = spec.path
    return paths_and_urls.is_path(path) and (os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path))


class Footage:
    """A file that cannot seek, such as a GIF, is decoded once to count its frames, for as long as it is `wanted`."""

    def __init__(self, spec: Input, color: str, wanted: Callable[[], bool] = lambda: True) -> None:
        self._spec, self._color = spec, color
        with contextlib.closing(open_source(replace(spec, start=None, duration=None, frames=None), color)) as source:
            self.timecode, table = source.timecode, source.timetable()
            if not table or not table.count:
                times = [frame.time for frame, _ in zip(source.frames(), iter(wanted, False))]
                table = Timetable(source.rate, len(times), times)
        self.time: Callable[[int], float] = table.time
        self.index: Callable[[float], int] = table.index
        self.last = max(0, table.count - 1)
        self.first = min(self.last, self.first_from(self.timecode.start(spec.start)))

    def first_from(self, seconds: float) -> int:
        """The first frame at or after any time, where `index` is for a frame's own."""
        position = self.index(seconds)
        return position + (self.time(position) < seconds - 2 * _EXACT)

    def _start(self, position: int) -> float:
        """Between two frames, where no rounding of a timestamp can matter."""
        return (self.time(position - 1) + self.time(position)) / 2 if position else 0

    def frames(self, position: int, reach: tuple[int, int] = (0, 0), threads: int = 0) -> Generator[Frame, None, None]:
        """From there to the end, after the context frames that `reach` asks for."""
        spec = replace(self._spec, start=self._start(position), duration=None, frames=None)
        with contextlib.closing(open_source(spec, self._color, threads)) as source:
            source.context = reach
            yield from source.frames()

    def play(self, position: int) -> LiveSource:
        return open_live(self._spec, self._color, self._start(position))

    def range(self, first: int, last: int) -> str:
        """As `during` takes it, with both frames inside. It is in timecode if the file has one that fits."""
        times = self.time(first), self.time(last + 1)
        labels = [self.timecode.label(time) for time in times]
        if self.timecode.stated and all(abs(self.timecode.seconds(a) - b) < _EXACT for a, b in zip(labels, times)):
            return "-".join(labels)
        return "-".join(f"{time:.3f}".rstrip("0").rstrip(".") for time in times)
