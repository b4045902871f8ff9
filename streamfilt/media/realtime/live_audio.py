"""A live source's sound. It is decoded and encoded again, so that one track can outlast the connections."""

from __future__ import annotations

import contextlib
import time
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np

from ...core.frame import Plane
from ...errors import InputError
from ..containers import is_cover
from ..read.source import Source
from ..remux.passthrough_queue import Passthrough
from ..remux.track_copy import track_name

RATE = 48000
_HELD = 2000
"""Packets of sound that may wait for their picture: most of a minute."""
_SLACK, _LONGEST_SILENCE = RATE // 20, 60 * RATE  # samples: a drift of about a frame, and the longest gap filled
_CODECS = {"webm": "libopus", "ogv": "libopus", "vob": "ac3", "asf": "wmav2", "avi": "pcm_s16le"}
_CODECS |= dict.fromkeys(("mp4", "mov", "3gp", "matroska", "mpegts", "flv", "nut"), "aac")

Piece = tuple[Fraction, Plane]
"""A time, and the samples from then on as channels × count."""


class AudioTap(Passthrough):
    """Stands in for the passthrough streams of one connection, and keeps only its first sound track."""

    def __init__(self, passthrough: Passthrough, patience: float | None) -> None:
        super().__init__(passthrough.container, passthrough.video, left_out=passthrough.left_out)
        self._stream = next((s for s in self.streams if s.type == "audio" and s.codec_context), None)
        self.layout = self._stream and ("mono" if self._stream.codec_context.channels == 1 else "stereo")
        others = (s for s in self.streams if s is not self._stream)
        self.others = [track_name(s) for s in others if s.type != "data" and not is_cover(s)]
        self._packets: deque[Any] = deque(maxlen=_HELD)
        self._patience, self._taken = patience, time.monotonic()
        self._shape: Any = None
        self._resampler: Any = None

    @classmethod
    def into(cls, feed: Source, patience: float | None) -> AudioTap | None:
        if not feed.passthrough:
            return None
        feed.passthrough = tap = cls(feed.passthrough, patience)
        return tap

    def add(self, packet: Any) -> None:
        # Sound alone keeps a read from timing out. The first picture may have to wait long for a keyframe.
        if self._patience and time.monotonic() - self._taken > self._patience + 15:
            raise InputError("sound, but no picture")
        if self.layout and packet.stream is self._stream:
            self._packets.append(packet)

    def take(self) -> Iterator[Piece]:
        """The sound that has come since the last picture."""
        self._taken = time.monotonic()
        while self._packets:
            packet = self._packets.popleft()
            if packet.pts is None or not self.layout:
                continue
            moment = packet.pts * packet.time_base
            with contextlib.suppress(av.FFmpegError):  # damage becomes silence
                for sound in packet.decode():
                    if self._shape != (shape := (sound.format.name, sound.layout.name, sound.sample_rate)):
                        self._shape, self._resampler = shape, av.AudioResampler("fltp", self.layout, RATE)
                    sound.pts = None
                    for part in self._resampler.resample(sound):
                        yield moment, part.to_ndarray()
                        moment += Fraction(part.samples, RATE)


class Track:
    """The sound on the source's own clock, on its way to the sink."""

    def __init__(self) -> None:
        self.layout: str | None = None
        """None if the first connection had no sound."""
        self.lost: list[str] = []
        self.late: dict[str, None] = {}
        """The tracks that began in mid-connection, in words."""
        self._pieces: deque[Piece] = deque(maxlen=_HELD)

    def extend(self, pieces: Iterable[Piece], offset: Fraction) -> None:
        for moment, samples in pieces:
            self._pieces.append((moment + offset, samples))

    def until(self, end: Fraction) -> Iterator[Piece]:
        while self._pieces and self._pieces[0][0] < end:
            yield self._pieces.popleft()


class Encoder:
    """Adds a sound track to an output, and keeps it in step with the picture across gaps and overlaps."""

    def __init__(self, output: Any, layout: str) -> None:
        self._stream = output.add_stream(_CODECS[output.format.name], RATE, layout=layout)
        self._stream.codec_context.bit_rate = 96_000 if layout == "mono" else 192_000
        self._layout, self._due = layout, 0

    @staticmethod
    def suits(container: str) -> bool:
        return container in _CODECS

    def packets(self, moment: Fraction, samples: Plane) -> Iterator[Any]:
        gap = round(moment * RATE) - self._due
        if gap > _LONGEST_SILENCE:
            self._due += gap
        elif gap > _SLACK:
            yield from self._encode(np.zeros((len(samples), gap), np.float32))
        elif gap < -_SLACK or (gap < 0 and not self._due):
            samples = samples[:, -gap:]
        if samples.size:
            yield from self._encode(samples)

    def _encode(self, samples: Plane) -> Iterator[Any]:
        sound = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", self._layout)
        sound.sample_rate, sound.time_base, sound.pts = RATE, Fraction(1, RATE), self._due
        self._due += samples.shape[1]
        yield from self._stream.encode(sound)

    def flush(self) -> Iterator[Any]:
        yield from self._stream.encode(None)
