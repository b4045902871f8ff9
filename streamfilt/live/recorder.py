"""Feeds a sink from a thread of its own, so that a slow encoder or disk never holds up the page."""

from __future__ import annotations

import threading

from ..core.chain_item import Item
from ..media.frame_conversion import to_picture
from ..media.realtime.dropping_queue import DroppingQueue
from ..media.write import views
from ..media.write.sink import Sink

_HELD = 30  # frames that may wait for the encoder: a second of a camera


class Recorder:
    def __init__(self, sink: Sink, view: str) -> None:
        self._sink, self._view = sink, view
        self._queue: DroppingQueue[Item] = DroppingQueue(_HELD)
        self._written = 0
        self.error: BaseException | None = None
        self.warnings: list[str] = []
        self._thread = threading.Thread(target=self._run, name="streamfilt-record", daemon=True)
        self._thread.start()

    def add(self, item: Item) -> None:
        self._queue.put(item)

    def _run(self) -> None:
        try:
            while item := self._queue.get():
                shown = views.render(self._view, item.before, item.frame)
                self._sink.write(shown, to_picture(shown))
                self._written += 1
        except BaseException as error:
            self.error = error

    def finish(self) -> str | None:
        """Write what is left, and return the output's name. There is none without a frame."""
        self._queue.close()
        self._thread.join()
        try:
            if self.error:
                raise self.error
            if not self._written:
                self._sink.discard()
                return None
            self._sink.close()
        except BaseException:
            self._sink.discard()
            raise
        self.warnings = list(self._sink.warnings)
        if missed := self._queue.dropped:
            self.warnings.append(f"The output lacks {missed} frames, as encoding fell behind. Try --preset ultrafast.")
        return self._sink.commit()
