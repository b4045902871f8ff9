"""Writes a live source: with its sound, at once, and so that the file plays however the process ends."""

import os
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...config import paths_and_urls
from ...config.model import Output
from ..containers import QUICKTIME
from ..write.atomic_write import AtomicFile
from ..write.video_sink import VideoSink
from . import live_audio
from .live_source import LiveSource

_HALF_SECOND = 500_000  # microseconds: the most that a killed recording loses


class _Recording(AtomicFile):
    """A file that grows under its own name, or under its partial name while an earlier file has that."""

    def __init__(self, target: str) -> None:
        super().__init__(target, visible=True)
        self._in_place = not os.path.lexists(target)
        if self._in_place:
            self.path = self.path.rename(target)

    def commit(self, overwrite: bool = True) -> Path:
        return self.target if self._in_place else super().commit(overwrite)


class LiveSink(VideoSink):
    """`stream` is a file object that takes the bytes in place of the output's address."""

    def __init__(
        self, spec: Output, source: LiveSource, overwrite: bool = False, threads: int = 0, stream: Any = None
    ) -> None:
        self._live, self._bytes = source, stream
        self._sound: live_audio.Encoder | None = None
        super().__init__(spec, source, overwrite, threads)

    def _create_file(self) -> AtomicFile | None:
        return _Recording(self._spec.path) if paths_and_urls.is_path(self._spec.path) else None

    def _destination(self) -> tuple[Any, dict[str, str]]:
        target, options = super()._destination()
        # Without a limit, the muxer would hold the picture back for as long as the sound is missing.
        options.update(flush_packets="1", max_interleave_delta=str(_HALF_SECOND))
        if self._container in QUICKTIME:
            # Fragments need no index. On a clean end, the muxer turns them into an ordinary file.
            options.update(movflags="+hybrid_fragmented+delay_moov", frag_duration=str(_HALF_SECOND))
        elif self._container in ("matroska", "webm"):
            options["cluster_time_limit"] = str(_HALF_SECOND // 1000)
        elif self._bytes and self._container == "flv":
            options["flvflags"] = "no_duration_filesize"
        return self._bytes or target, options

    def _add_tracks(self) -> None:
        if (layout := self._live.sound.layout) and live_audio.Encoder.suits(self._container):
            self._sound = live_audio.Encoder(self._output, layout)
        elif layout:
            self._lose(["the sound"])

    def advance(self, end: Fraction, time: Fraction) -> None:
        super().advance(end, time)
        for moment, samples in self._live.sound.until(end) if self._sound else ():
            assert self._sound
            with self._errors():
                self._output.mux(list(self._sound.packets(moment - self._shift, samples)))

    def close(self, whole: bool = True) -> None:
        self._lose([*self._live.sound.lost, *self._live.sound.late])
        if self._sound:
            with self._errors():
                self._output.mux(list(self._sound.flush()))
        super().close(whole)

    def discard(self) -> None:
        """What was captured cannot be had again, so a failed run keeps it."""
        if self._file and self._count > 1:
            self._file.keep_partial()
        super().discard()
