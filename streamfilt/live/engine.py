"""Runs the filter chain on a live source.

A thread takes a frame only when it is free, and carries it through the whole chain. So nothing queues between the
steps, an edit acts on the very next frame, and a slow chain costs frames but adds no delay beyond its own.
"""

from __future__ import annotations

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean
from typing import Any

from ..core.frame_in_flight import Item
from ..errors import StreamfiltError
from ..media.realtime.live_source import Capture, LiveSource
from ..metrics.measures import score
from ..pipeline.chain import advance
from ..pipeline.opencv_threads import leave_threads_to_us
from ..pipeline.sliding_window import SlidingWindow
from .background_compiler import Compiler, Compiling
from .filter_chain import FilterChain, Link
from .preview import jpegs
from .source_switch import SourceSwitch

_OPENING_SECONDS = 3
"""How long the first frames wait for kernels that are being compiled."""
_REST_SECONDS = 0.02  # how often a frame that waits for the compiler checks for a stop
_RECENT_SECONDS = 1  # the page's readings are means over this long
_Windows = dict[Hashable, tuple[Future[Item], ...]]
"""For each step with a window, its inputs up to this frame's own. Other threads may still be making them."""


class _Stopped(BaseException):
    """The engine was stopped while a frame waited for the compiler."""


@dataclass
class Processed:
    """One frame's way through the engine."""

    item: Item
    captured: float
    position: int
    """Its number in a file, or among the frames that a browser has sent."""
    panes: dict[str, bytes] = field(default_factory=dict)
    scores: dict[str, float] = field(default_factory=dict)
    ms: dict[int, float] = field(default_factory=dict)
    """Milliseconds, by card."""
    faults: dict[int, str] = field(default_factory=dict)
    skipped: bool = False
    """Whether a filter was left out, as it was compiling or had failed."""
    still: str = ""
    """For a paused file: `draft` before the filters have run, and then `exact`."""
    revision: int = 0
    """That of the plan which an exact still follows."""


@dataclass(frozen=True)
class _Sample:
    at: float
    delay: float
    scores: dict[str, float]
    ms: dict[int, float]


class Engine:
    """`deliver` is given each result in order, on one of the engine's threads, and must not wait.

    While it is `recording`, a file or the drawn scene rests while a step compiles. A camera or a stream cannot.
    """

    def __init__(
        self,
        sources: SourceSwitch,
        chain: FilterChain,
        threads: int,
        deliver: Callable[[Processed], None],
        recording: Callable[[], bool] = lambda: False,
    ) -> None:
        self.sources, self.chain, self._deliver, self.recording = sources, chain, deliver, recording
        self._stopped = False
        self.panes: frozenset[str] = frozenset()
        """The pictures that viewers want."""
        self.latest: Processed | None = None
        self.frames = self.skipped = 0
        self.error: BaseException | None = None
        self.ended = threading.Event()
        self.compiler = Compiler()
        self._captures = sources.captures()
        self._taking = threading.Lock()
        self._sliding: dict[Hashable, SlidingWindow[Future[Item]]] = {}
        self._turn = threading.Event()
        self._turn.set()
        self._opening = 0.0
        self._samples: deque[_Sample] = deque(maxlen=1000)
        self._threads = [
            threading.Thread(target=self._run, name="streamfilt-live", daemon=True) for _ in range(threads)
        ]

    @property
    def source(self) -> LiveSource:
        return self.sources.current

    def start(self) -> None:
        leave_threads_to_us()
        self.source.warm.clear()
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopped = True
        self.sources.stop()
        for thread in self._threads:
            if thread.ident:
                thread.join(5)

    def _run(self) -> None:
        try:
            while self._next():
                pass
        except (_Stopped, CancelledError):  # the second is a later frame, whose window lacks that one
            pass
        except BaseException as error:
            self.error = self.error or error
            self.sources.stop()
        self.source.warm.set()
        self.ended.set()

    def _next(self) -> bool:
        with self._taking:
            capture, fresh = next(self._captures, (None, False))
            if capture is None:
                return False
            if fresh:
                self._sliding = {}
            self._opening = self._opening or time.monotonic() + _OPENING_SECONDS
            links = self.chain.links
            windows = self._slide(links)
            turn, done = self._turn, threading.Event()
            self._turn = done
        try:
            result = self._process(capture, links, windows)
            turn.wait()
            self._publish(result)
        finally:
            for window in windows.values():
                window[-1].cancel()  # frees those who wait for it, if it was never made
            done.set()
        return True

    def _slide(self, links: tuple[Link, ...]) -> _Windows:
        """Move each step's window on by a frame. A window outlasts an edit of its step, and goes with it."""
        earlier, self._sliding = self._sliding, {}
        windows: _Windows = {}
        for link in links:
            if before := link.step.reach[0]:
                window = self._sliding[link.key] = earlier.get(link.key) or SlidingWindow(before)
                window.before = before
                if neighbourhood := window.push(Future()):
                    windows[link.key] = neighbourhood[0]
        return windows

    def _process(self, capture: Capture, links: tuple[Link, ...], windows: _Windows) -> Processed:
        result = Processed(Item.of(capture.frame), capture.at, capture.position[0])
        for link in links:
            items = [result.item]
            if window := windows.get(link.key):
                window[-1].set_result(Item.of(result.item.frame))
                items[:0] = [earlier.result() for earlier in window[:-1]]
            try:
                result.item = self._apply(link, items)
                result.ms[link.card] = result.ms.get(link.card, 0) + 1000 * result.item.seconds[-1]
            except (Compiling, StreamfiltError) as error:
                result.skipped |= link.step.stage.kind == "filter"
                if isinstance(error, StreamfiltError):
                    result.faults[link.card] = str(error)[:500]
        item = result.item
        if item.reference:
            with contextlib.suppress(Compiling):

                def measure() -> dict[str, float]:
                    return score(["psnr"], item.before, item.frame, item.reference)

                result.scores = self.compiler.call("psnr", measure, measure)
        result.panes = jpegs(item, self.panes)
        return result

    def _apply(self, link: Link, items: list[Item]) -> Item:
        def rehearse() -> None:
            # Copies have caches of their own, whose locks no other thread wants.
            advance(link.step, [Item.of(replace(item.frame)) for item in items], len(items) - 1)

        task = partial(advance, link.step, items, len(items) - 1)
        patient = self.recording() and self.source.ending != "lost"
        until = 0.0 if patient else self._opening
        while True:
            try:
                return self.compiler.call(link.key, task, rehearse, until)
            except Compiling:
                if not patient or not self.recording():
                    raise
                if self._stopped:
                    raise _Stopped from None
                self.source.warm.clear()
                until = time.monotonic() + _REST_SECONDS

    def _publish(self, result: Processed) -> None:
        now = time.monotonic()
        self.source.warm.set()
        self.latest = result
        self.frames += 1
        self.skipped += result.skipped
        self._samples.append(_Sample(now, now - result.captured, result.scores, result.ms))
        self._deliver(result)

    def readings(self, still: Processed | None = None) -> dict[str, Any]:
        """How the last second went, or what there is to say of a `still`."""
        now, samples, last = time.monotonic(), [] if still else list(self._samples), still or self.latest
        # A slow chain may finish less than a frame a second, so look back as far as its last two.
        span = _RECENT_SECONDS if self.source.trouble or not samples else max(_RECENT_SECONDS, 3 * samples[-1].delay)
        recent = [sample for sample in samples if now - sample.at < span]
        lasted = recent[-1].at - recent[0].at if recent else 0
        scores = [sample.scores for sample in recent if sample.scores] if recent and recent[-1].scores else []
        scores = [still.scores] if still and still.scores else scores
        return {
            "fps": (len(recent) - 1) / lasted if lasted > span / 2 else len(recent) / span,
            "delay": 1000 * fmean(sample.delay for sample in recent) if recent else None,
            **{name: fmean(s[name] for s in scores) if scores else None for name in ("psnr", "psnr_in")},
            "ms": {
                card: fmean(s.ms[card] for s in recent if card in s.ms) for card in (recent[-1].ms if recent else ())
            },
            "compiling": sorted({key[0] for key in self.compiler.busy if isinstance(key, tuple)}),
            "faults": last.faults if last else {},
            "found": last.item.frame.found if last else {},
            "size": [last.item.frame.width, last.item.frame.height] if last else None,
            "rate": float(self.source.rate),
            "frames": self.frames,
            "dropped": self.sources.dropped,
            "trouble": self.source.trouble,
        }
