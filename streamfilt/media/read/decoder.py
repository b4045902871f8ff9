"""Turns a video's packets into pictures, and reports those that are damaged."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import av
from av import VideoFrame

from ..containers import reason


class Decoder:
    def __init__(self, video: Any, threads: int, damage: Callable[[str], None]) -> None:
        self._damage, self._threaded = damage, threads != 1
        self.stranded: list[int] = []
        """The timestamps of last frames that never came out.

        With frame threads, a damaged packet near the end fails only while the decoder is being drained. PyAV then
        stops draining without a word, and the good frames behind it are lost unless they are decoded again.
        """
        self._context = video.codec_context
        if {k.lower(): v for k, v in video.metadata.items()}.get("alpha_mode") == "1" and video.name in ("vp8", "vp9"):
            # FFmpeg's own VP8 and VP9 decoders ignore alpha.
            self._context = av.CodecContext.create("libvpx" if video.name == "vp8" else "libvpx-vp9", "r")
        self._context.thread_type, self._context.thread_count = "AUTO", threads

    def decode(self, packets: Iterable[Any]) -> Iterator[VideoFrame]:
        """The pictures of packets that begin at a keyframe, or at the start."""
        self._context.flush_buffers()
        latest: deque[int] = deque(maxlen=64)
        last = None
        for packet in itertools.chain(packets, [None]):
            if packet is not None and packet.pts is not None and not packet.is_discard:
                latest.append(packet.pts)
            for picture in self._pictures(packet):
                last = picture.pts
                yield picture
        self.stranded = [pts for pts in latest if last is None or pts > last] if self._threaded else []

    def _pictures(self, packet: Any) -> list[VideoFrame]:
        try:
            pictures: list[VideoFrame] = self._context.decode(packet)
        except av.error.MemoryError:
            raise MemoryError from None
        except av.FFmpegError as error:
            self._damage(reason(error))
            return []
        if (packet is not None and packet.is_corrupt) or any(picture.is_corrupt for picture in pictures):
            self._damage("part of a frame is missing")
        return pictures
