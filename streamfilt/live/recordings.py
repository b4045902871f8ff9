"""What a session writes: the output that `-o` names, and the recordings that the page starts and stops."""

from __future__ import annotations

import contextlib
import itertools
import os
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..config import paths_and_urls
from ..config.model import Output, Pipeline
from ..core.frame_in_flight import Item
from ..errors import OutputError, StreamfiltError
from ..media.frame_conversion import to_picture
from ..media.open_sink import open_sink
from ..media.realtime.dropping_queue import DroppingQueue
from ..media.write import views
from ..media.write.sink import Sink
from .source_switch import SourceSwitch

_HELD = 30  # frames that may wait for the encoder: a second of a camera


class _Recorder:
    """Feeds a sink from a thread of its own, so that a slow encoder or disk never holds up the page."""

    def __init__(self, sink: Sink, spec: Output) -> None:
        self._sink, self.spec = sink, spec
        self.queue: DroppingQueue[Item] = DroppingQueue(_HELD)
        self.seconds = 0.0
        self.error: BaseException | None = None
        self.output: str | None = None
        """Its name, once it is finished. There is none without a frame."""
        self.warnings: list[str] = []
        self.thread = threading.Thread(target=self._run, name="streamfilt-record", daemon=True)
        self.thread.start()

    def _run(self) -> None:
        try:
            self._write()
        except BaseException as error:
            self.error = error
            self.queue.close()
            with contextlib.suppress(StreamfiltError):
                self._sink.discard()

    def _write(self) -> None:
        first = None
        while item := self.queue.get():
            shown = views.render(self.spec.view, item.before, item.frame)
            self._sink.write(shown, to_picture(shown))
            first = shown.origin.time if first is None else first
            self.seconds = float(shown.origin.time - first)
        if first is None:
            return self._sink.discard()
        self._sink.close()
        self.warnings = list(self._sink.warnings)
        if missed := self.queue.dropped:
            self.warnings.append(f"The output lacks {missed} frames, as encoding fell behind. Try --preset ultrafast.")
        self.output = self._sink.commit()
        return None


class Recordings:
    """The page never names a file: its recordings go beside the `-o` file, or else into the working directory."""

    def __init__(self, pipeline: Pipeline, sources: SourceSwitch, say: Callable[[str], None]) -> None:
        self._pipeline, self._sources, self._say = pipeline, sources, say
        self._all: list[_Recorder] = []
        self._asked: _Recorder | None = None
        """That of `-o`."""
        self._take: _Recorder | None = None
        """The newest that the page can stop: any video file."""

    def open(self) -> None:
        if spec := self._pipeline.output:
            self._asked = self._begin(spec, self._pipeline.overwrite)
            self._take = self._asked if _is_video_file(spec) else None

    def _begin(self, spec: Output, overwrite: bool = False) -> _Recorder:
        recorder = _Recorder(open_sink(spec, self._sources.recorded, overwrite), spec)
        self._all = [*self._all, recorder]
        return recorder

    @property
    def running(self) -> bool:
        return any(not recorder.queue.closed for recorder in self._all)

    @property
    def failed(self) -> bool:
        """Whether `-o` has. A recording of the page's own only says so there."""
        return bool(self._asked and self._asked.error)

    @property
    def saved(self) -> Path | None:
        """The newest recording, once it is finished."""
        return Path(self._take.output) if self._take and self._take.output else None

    def add(self, item: Item) -> None:
        for recorder in self._all:
            recorder.queue.put(item)

    def record(self, on: bool) -> None:
        if self._take and not self._take.queue.closed:
            if not on:
                self._take.queue.close()
        elif on:
            asked = self._pipeline.output
            if asked and paths_and_urls.scheme(asked.path) and self._sources.recorded.sound.layout:
                raise OutputError("The stream that -o names takes the sound. Record it where it is received.")
            if self._take:
                self._take.thread.join()
            like = asked if asked and _is_video_file(asked) else Output(str(_folder() / "streamfilt.mp4"))
            self._take = self._begin(replace(like, path=str(_unused(Path(like.path)))))
            self._say(f"Recording to {self._take.spec.path}")

    def state(self) -> dict[str, Any]:
        take = self._take
        on = bool(take and not take.queue.closed)
        return {
            "on": on,
            "seconds": int(take.seconds) if take and on else 0,
            "streaming": bool(self._asked and not _is_video_file(self._asked.spec)),
            "saved": self.saved and self.saved.name,
            "problem": str(take.error) if take and take.error else "",
        }

    def finish(self) -> tuple[str | None, list[str]]:
        """Write what is left. Returns the name of the `-o` output or else the last recording, and the warnings."""
        for recorder in self._all:
            recorder.queue.close()
        for recorder in self._all:
            recorder.thread.join()
        if self._asked and self._asked.error:
            raise self._asked.error
        failures = [f"The recording {each.spec.path} failed: {each.error}" for each in self._all if each.error]
        outputs = (each.output for each in (self._asked, *self._all[::-1]) if each and each.output)
        return next(outputs, None), [*(warning for each in self._all for warning in each.warnings), *failures]


def _is_video_file(spec: Output) -> bool:
    special = os.path.exists(spec.path) and not os.path.isfile(spec.path)
    return paths_and_urls.is_path(spec.path) and not paths_and_urls.is_pictures(spec.path) and not special


def _folder() -> Path:
    """In a container, the working directory is often read-only."""
    return Path.cwd() if os.access(".", os.W_OK) else Path(tempfile.mkdtemp(prefix="streamfilt-"))


def _unused(like: Path) -> Path:
    stem = f"{like.stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (like.with_stem(stem + f"-{number}" * (number > 1)) for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
