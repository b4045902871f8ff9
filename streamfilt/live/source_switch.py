"""One stream of frames from sources that follow each other: another camera, or a file from another place."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ..config.model import Input
from ..media.realtime.live_source import Capture, LiveSource


class SourceSwitch:
    """The clock and the frames' numbers run on across a switch, and stand still while it is held.

    That clock is `Origin.time`, which the sinks read. `Frame.time`, which `during` reads, is for a looped file the
    time within the file. The `duration` and `frames` of `spec` count over all the sources.
    """

    def __init__(self, first: LiveSource, spec: Input) -> None:
        self.current = self._first = first
        self._most_frames, self._most_seconds = spec.frames, first.timecode.duration(spec.duration) or float("inf")
        self._changed = threading.Condition()
        self._next: LiveSource | None = None
        self._held = self._stopped = False
        self._dropped = self._damaged = 0
        self._warnings: dict[str, None] = {}

    @property
    def recorded(self) -> LiveSource:
        """The source to open a sink with. The first is given the sound of those that follow it."""
        return self._first if self._first.sound.layout else self.current

    @property
    def dropped(self) -> int:
        return self._dropped + self.current.dropped

    @property
    def damaged(self) -> int:
        return self._damaged + self.current.damaged

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings | dict.fromkeys(self.current.warnings))

    def hold(self) -> None:
        """Give no more frames until `play`."""
        self.play(None)

    def play(self, source: LiveSource | None) -> None:
        with self._changed:
            unused, self._next = (source, None) if self._stopped else (self._next, source)
            self._held = True
            self.current.stop()
            self._changed.notify_all()
        if unused:
            unused.close()

    def stop(self) -> None:
        self._stopped = True
        self.hold()

    def captures(self) -> Iterator[tuple[Capture, bool]]:
        """Each frame, and whether it is its source's first. It ends when a source does so by itself."""
        numbers, end = itertools.count(), Fraction(0)
        while True:
            source, offset = self.current, end
            for place, capture in enumerate(source.captures()):
                frame, number = capture.frame, next(numbers)
                origin = replace(frame.origin, time=frame.origin.time + offset)
                if number == self._most_frames or (number and origin.time > self._most_seconds - 1e-4):
                    return
                if source is not self._first:
                    self._first.sound.extend(source.sound.until(frame.origin.time + origin.duration), offset)
                end = origin.time + origin.duration
                time = capture.position[1] if source.ending == "loop" else float(origin.time)
                yield replace(capture, frame=replace(frame, index=number, time=time, origin=origin)), not place
            if not self._take_next():
                return

    def _take_next(self) -> bool:
        self.current.close()
        with self._changed:
            self._changed.wait_for(lambda: self._next or self._stopped or not self._held)
            if not self._next:
                return False
            self._dropped, self._damaged, self._warnings = self.dropped, self.damaged, dict.fromkeys(self.warnings)
            self.current, self._next, self._held = self._next, None, False
            return True
