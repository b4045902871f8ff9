"""Turns a video's packets into pictures, and reports those that are damaged."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import av
from av import VideoFrame

from .opening import reason

_MAX_TAIL_BYTES = 64 << 20


class Decoder:
    def __init__(self, video: Any, threads: int, damage: Callable[[str], None]) -> None:
        self._video, self._damage = video, damage
        self._context = video.codec_context
        if {k.lower(): v for k, v in video.metadata.items()}.get("alpha_mode") == "1" and video.name in ("vp8", "vp9"):
            # FFmpeg's own VP8 and VP9 decoders ignore alpha.
            self._context = av.CodecContext.create("libvpx" if video.name == "vp8" else "libvpx-vp9", "r")
        self._context.thread_type, self._context.thread_count = "AUTO", threads

    def decode(self, packets: Iterable[Any]) -> Iterator[VideoFrame]:
        """The pictures of packets that begin at a keyframe, or at the start."""
        self._context.flush_buffers()
        tail: list[Any] = []
        latest_key = held = sent = given = 0
        last = None
        for packet in packets:
            if packet.is_keyframe and len(tail) - latest_key > 32:
                del tail[:latest_key]
                latest_key, held = len(tail), sum(p.size for p in tail)
            if held < _MAX_TAIL_BYTES:
                tail.append(packet)
                held += packet.size
            else:
                tail, latest_key, held = [], 0, 0
            sent += not packet.is_discard
            pictures = self._pictures(self._context, packet)
            sent -= pictures is None
            for picture in pictures or ():
                given, last = given + 1, picture.pts
                yield picture
        for picture in self._pictures(self._context, None, report=False) or ():
            given, last = given + 1, picture.pts
            yield picture
        if given < sent and tail and all(packet.pts is not None for packet in tail):
            yield from self._salvage(tail, last)

    def _salvage(self, tail: list[Any], last: int | None) -> Iterator[VideoFrame]:
        """Decode the end again on one thread.

        With frame threads, a damaged packet near the end fails only while the decoder is being drained. PyAV then
        stops draining without a word, and the good frames behind it would be lost.
        """
        missing = {p.pts for p in tail if not p.is_discard and (last is None or p.pts > last)}
        if not missing:
            return
        first = self._video.codec_context
        context: Any = av.CodecContext.create(self._context.name, "r")
        context.extradata, context.width, context.height = first.extradata, first.width, first.height
        context.thread_count = 1
        for packet in (*tail, None):
            for picture in self._pictures(context, packet, report=packet is not None and packet.pts in missing) or ():
                if picture.pts in missing:
                    yield picture

    def _pictures(self, context: Any, packet: Any, report: bool = True) -> list[VideoFrame] | None:
        """None if the packet cannot be decoded."""
        try:
            pictures: list[VideoFrame] = context.decode(packet)
        except av.error.MemoryError:
            raise MemoryError from None
        except av.FFmpegError as error:
            if report:
                self._damage(reason(error))
            return None
        cut = report and context is self._context and packet.is_corrupt
        if cut or (context is self._context and any(picture.is_corrupt for picture in pictures)):
            self._damage("part of a frame is missing")
        return pictures
