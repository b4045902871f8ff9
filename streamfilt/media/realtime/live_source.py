"""A source that runs on by itself: one unbroken clock over any number of connections, and never a backlog."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import av

from ...config.model import Input
from ...core.frame import Frame
from ...core.timecode import Timecode
from ...errors import InputError
from ..containers import Refused, label, reason
from ..read.source import FrameSize, Source
from ..workarounds.late_tracks import late_tracks
from .dropping_queue import DroppingQueue
from .live_audio import AudioTap, Track

log = logging.getLogger("streamfilt")

_HELD = 2
"""Frames that may wait for the filters. One is too few to ride out a hiccup, and each more is more delay."""
_ATTEMPTS = 3  # timeouts that a bounded run sits out, so that a sender may start a little after it
_TICK = Fraction(1, 90000)
_LATE_TRACK_INTERVAL = 50  # frames; looking costs a description of the whole input


def patience(spec: Input) -> float:
    """The seconds for which a run waits for a first frame, or for one that it is to count. Without an end, for ever."""
    duration = Timecode(Fraction(1000)).duration(spec.duration) or 0  # no rate is known yet, so allow any last field
    return max(duration, _ATTEMPTS * spec.timeout) if spec.duration or spec.frames else float("inf")


def never_came(spec: Input, why: str) -> InputError:
    return InputError(
        f"No picture came from {label(spec.path)} in {patience(spec):g} s ({why}). "
        "Check the address and the sender, or raise input.timeout."
    )


def pauses() -> Iterator[float]:
    """The seconds from one attempt to connect to the next."""
    yield from (0.25, 0.5, 1, 2)
    while True:
        yield 4


@dataclass(frozen=True)
class Capture:
    frame: Frame
    at: float
    """When it was captured, by `time.monotonic`."""
    position: tuple[int, float]
    """Its number and time within its own connection: for a looped file, within the file."""


class _Pacer:
    """Lets frames out no faster than `speed` times their own rate."""

    def __init__(self, speed: float, stopped: threading.Event) -> None:
        self._speed, self._stopped = speed, stopped
        self._last: tuple[float, float] | None = None

    def wait(self, frame: Frame) -> float:
        """Sleep until the frame is due, and return when that was."""
        now = due = time.monotonic()
        if self._last and self._speed:
            step = min(frame.time - self._last[1], max(2.0, 2 * float(frame.origin.duration)))
            due = self._last[0] + step / self._speed
            # At its own rate, a source makes up for a short delay so as to keep time. A stream has its own clock.
            due = now if now - due > (0.5 if self._speed == 1 else 0) else due
            self._stopped.wait(due - now)
        self._last = due, frame.time
        return due


class LiveSource(Source):
    """Reads what `connect` opens on a thread of its own, and opens it again whenever it fails or ends.

    `speed` limits how fast frames come: 1 plays a file, 2 smooths a stream's bursts and still catches up, and 0 is for
    what keeps its own time. `ending` says what the end of a connection means: `lost`, `loop` or `end`.
    """

    live = True

    def __init__(
        self, spec: Input, connect: Callable[[], Source], first: Source | None, speed: float, ending: str = "lost"
    ) -> None:
        super().__init__(label(spec.path))
        self._spec, self._connect, self._first, self._speed, self.ending = spec, connect, first, speed, ending
        self.rate, self.time_base, self.expected = first.rate if first else self.rate, _TICK, spec.frames
        self._timecode = first.timecode if first else Timecode()
        self.sound = Track()
        self.trouble = "" if first else f"Waiting for {self.name}"
        """Why no frames are coming, while none are."""
        self._problem = "it does not answer"
        self.outages = 0
        self.warm = threading.Event()
        """While it is clear, a file or the drawn scene rests on its first frame, so that start-up drops nothing."""
        self.warm.set()
        if ending == "lost" and (unused := [name for name in ("start", "strict") if getattr(spec, name)]):
            self.warnings.append(f"{self.name} is live, so {' and '.join(unused)} cannot apply to it.")
        self._queue: DroppingQueue[Capture] = DroppingQueue(_HELD)
        self._stopped = threading.Event()
        self._error: BaseException | None = None
        self._began: float | None = None
        self._end = Fraction(0)
        self._thread = threading.Thread(target=self._run, name="streamfilt-capture", daemon=True)

    @property
    def timecode(self) -> Timecode:
        return self._timecode

    def frame_size(self) -> FrameSize | None:
        return self._first.frame_size() if self._first else None

    def frames(self) -> Iterator[Frame]:
        return (capture.frame for capture in self.captures())

    def captures(self) -> Iterator[Capture]:
        """The frames, numbered without the dropped ones, until `stop` or the input's `duration` or `frames`."""
        self._thread.start()
        count, duration = 0, self.timecode.duration(self._spec.duration) or float("inf")
        latest = time.monotonic()
        while count != self._spec.frames and not self._stopped.is_set():
            closed = self._queue.closed
            capture = self._queue.get(0.1)
            self.dropped = self._queue.dropped
            if capture is None:
                if self._error:
                    raise self._error
                if closed or (self.trouble and self._began and time.monotonic() - self._began > duration):
                    break
                if self.ending == "lost" and self.trouble and time.monotonic() - latest > patience(self._spec):
                    self.stop()
                    if not count:
                        raise never_came(self._spec, self._problem)
                continue
            if count and capture.frame.time > duration - 1e-4:
                break
            yield replace(capture, frame=replace(capture.frame, index=count))
            count, latest = count + 1, time.monotonic()
        self.stop()

    def stop(self) -> None:
        self._stopped.set()
        self.warm.set()
        self._queue.close()

    def close(self) -> None:
        self.stop()
        if self._thread.ident:
            self._thread.join(0.5)  # a silent connection is freed by its thread, once it times out
        elif self._first:
            self._first.close()

    def _run(self) -> None:
        try:
            waits = pauses()
            while not self._stopped.is_set():
                tried, reached = time.monotonic(), self._end
                problem = self._attempt()
                if not problem and self.ending == "end":
                    break
                if (problem or self.ending == "lost") and not self._stopped.is_set():
                    waits = pauses() if self._end - reached > 1 else waits
                    self._report(problem or "it has ended", lost=self._end > reached)
                    self._stopped.wait(next(waits) - (time.monotonic() - tried))
        except BaseException as error:
            self._error = error
        finally:
            self._queue.close()

    def _attempt(self) -> str:
        """Play one connection. Returns what went wrong with it."""
        try:
            feed, self._first = self._first or self._connect(), None
            with contextlib.closing(feed):
                self._play(feed)
        except (InputError, av.FFmpegError) as error:
            if self.ending != "lost" or (isinstance(error, Refused) and self._began is None):
                raise
            cause = error.__context__ or error
            return f"no data for {self._spec.timeout:g} s" if isinstance(cause, av.ExitError) else reason(cause)
        return ""

    def _report(self, problem: str, lost: bool) -> None:
        self._problem = problem.partition(". ")[0]
        trouble = f"{'Lost' if self._began else 'Waiting for'} {self.name} ({self._problem})"
        if lost or (trouble != self.trouble and not self._began):
            log.warning("%s. Trying again until it is there; Ctrl-C stops.", trouble)
        if lost:
            self.outages += 1
            self._warn(f"{self.name} was lost", f" {self.outages} time{'s' * (self.outages > 1)}.")
        self.trouble = trouble

    def _warn(self, subject: str, rest: str = "") -> None:
        self.warnings = [*(warning for warning in self.warnings if not warning.startswith(subject)), subject + rest]

    def _play(self, feed: Source) -> None:
        tap = AudioTap.into(feed, self._spec.timeout if self.ending == "lost" else None)
        pacer, damaged, offset = _Pacer(0 if feed.by_arrival else self._speed, self._stopped), self.damaged, None
        for frame in feed.frames():
            at = pacer.wait(frame)
            if self._stopped.is_set():
                return
            origin = frame.origin
            if offset is None:
                offset = self._join(feed, tap, at) - origin.time
            moment = round((origin.time + offset) / _TICK) * _TICK
            self._end, self.damaged = moment + origin.duration, damaged + feed.damaged
            if tap:
                self.sound.extend(tap.take(), offset)
                if frame.index % _LATE_TRACK_INTERVAL == 0:  # a stream has no end at which to look
                    self.sound.late.update(dict.fromkeys(late_tracks(tap.container)))
            moved = replace(frame, time=float(moment), origin=replace(origin, time=moment))
            self._queue.put(Capture(moved, at, (frame.index, frame.time)))
            if self.ending != "lost" and not self.warm.is_set():
                self.warm.wait()
                pacer = _Pacer(self._speed, self._stopped)

    def _join(self, feed: Source, tap: AudioTap | None, now: float) -> Fraction:
        """Take up a connection at its first frame, and return that frame's time. An outage keeps its length."""
        if self._began is None:
            self._began, self.rate, self.sound.layout = now, feed.rate, tap.layout if tap else None
            self.aspect = feed.aspect
        elif self.trouble:
            log.warning("%s is back.", self.name)
        for warning in feed.warnings:
            self._warn(warning)
        if tap and (lost := tap.others + ["sound that began late"] * bool(tap.layout and not self.sound.layout)):
            self.sound.lost = lost
        if tap:
            tap.layout = self.sound.layout
        self.trouble = ""
        return max(self._end, Fraction(now - self._began)) if self.ending == "lost" else self._end
