"""Encodes a video in parts, and joins them without encoding again.

A part keeps the encoder's packets as they are, with their exact times, which no container in between would. The join
sets up the output just as a single run would, so the header, the tags and the other tracks come out the same.
"""

import hashlib
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av

from ...config.model import Input, Output
from ...config.paths_and_urls import is_pictures
from ..containers import FIXED_RATE, container_of
from ..read.source import Source
from ..read.video_source import VideoSource
from . import encoders
from .video_sink import VideoSink

LIBRARY_VERSION = av.__version__
_WHOLE_ONLY = ("gif", "yuv4mpegpipe", "h264", "hevc", "mpeg2video", "dv", "ogv")


class Unsplittable(Exception):
    """Parts of this file would not add up to what a single run gives. The text says why."""


@dataclass(frozen=True)
class Encoded:
    pts: int
    dts: int | None
    duration: int
    key: bool
    data: bytes


def frame_stamps(spec: Input, output: Output | None) -> tuple[list[int], Fraction, int]:
    """The timestamp of every frame and their unit, from the packets alone; and the output's GOP if fixed, else 1."""
    container = "" if output is None or is_pictures(output.path) else container_of(output.path)
    if output and (not container or container in _WHOLE_ONLY):
        raise Unsplittable("this kind of output cannot be joined")
    source = VideoSource(spec, threads=1)
    try:
        first = next(source.frames()).origin
        if not source.seekable:
            raise Unsplittable("the input has no timestamps to seek by")
        if source.tracks_change:
            raise Unsplittable("the input's tracks change in mid-file")
        gop = encoders.candidates(output, container, first.picture, first, source)[0].gop if output else 1
    finally:
        source.close()
    source = VideoSource(spec, threads=1)
    try:
        stamps = [packet.pts for packet in source.packets() if not packet.is_discard]
    finally:
        source.close()
    if None in stamps or len(set(stamps)) < len(stamps) or source.leapt:
        raise Unsplittable("the input's timestamps are missing, repeated or reset")
    stamps = sorted(stamp for stamp in stamps if stamp * source.time_base >= first.time)
    places = (round((stamp - stamps[0]) * source.time_base * source.rate) for stamp in stamps)
    if container in FIXED_RATE and any(place != index for index, place in enumerate(places)):
        raise Unsplittable("the output cannot hold the input's variable frame rate")
    return stamps, source.time_base, gop


class _Signed(VideoSink):
    @property
    def signature(self) -> str:
        """Parts can be joined only if their encoders wrote the same header."""
        encoder = self._encoder
        header = hashlib.sha256(encoder.video.context.extradata or b"").hexdigest()[:16]
        return f"{encoder.encoding.encoder} {encoder.encoding.format.pixel_format} {encoder.clock.tick} {header}"


class PartSink(_Signed):
    """Hands each packet to `keep`. Call `begin` with the first frame of the whole video, not of the part."""

    passes_through = False

    def __init__(self, spec: Output, source: Source, threads: int, keep: Callable[[Encoded], None]) -> None:
        super().__init__(spec, source, threads=threads)
        self._keep = keep

    def _create_file(self) -> None:
        return None

    def _destination(self) -> tuple[Any, dict[str, str]]:
        return io.BytesIO(), {}

    def write_packet(self, packet: Any) -> None:
        if packet.has_sidedata("matroska_block_additional"):
            raise Unsplittable("alpha in VP8 and VP9 cannot be joined")
        self._keep(Encoded(packet.pts, packet.dts, packet.duration, packet.is_keyframe, bytes(packet)))

    def finish(self) -> list[str]:
        """Drain the encoder, and return what could not be kept."""
        self._drain()
        return list(self._lost)


class JoinSink(_Signed):
    """Writes the parts' packets, and the other tracks from the source."""

    def __init__(self, spec: Output, source: VideoSource, threads: int) -> None:
        super().__init__(spec, source, overwrite=True, threads=threads)
        self._video, self._reading = source, source.packets()
        self._read: Fraction | None = None

    def add(self, encoded: Encoded) -> None:
        time = (encoded.pts if encoded.dts is None else encoded.dts) * self._encoder.clock.tick + self._shift
        while (self._read is None or self._read < time + 1) and (original := next(self._reading, None)):
            self._read = original.pts * original.time_base
        packet = av.Packet(encoded.data)
        packet.pts, packet.dts, packet.duration = encoded.pts, encoded.dts, encoded.duration
        packet.is_keyframe = encoded.key
        self.write_packet(packet)
        self.advance(time, time)

    def copy_rest(self, lost: Iterable[str]) -> None:
        """Read the other tracks to their end, before `close`."""
        for _ in self._reading:
            pass
        self._video.note_late_tracks()
        self._lose(lost)

    def _drain(self) -> None:
        """Its own encoder served only to write the header."""
