"""Turns a video's packets into pictures, and reports those that are damaged."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
from av import VideoFrame

from .. import filter_graph
from ..containers import reason
from ..headers.pictures import png_profile
from ..headers.sync_words import other_codec
from ..picture_tags import ContainerTags

_IN_FLIGHT = 64  # packets; more than frame threads and reordering hold back
_LONGEST_GOP = 600  # packets: ten seconds at 60 frames a second
_STANDING_ALONE = ("prores", "dnxhd", "dvvideo", "mjpeg", "mpeg2video", "dpx")
"""Codecs whose keyframes could go into the output as they are, or lend it their headers."""


@dataclass(frozen=True)
class Coded:
    """What a picture's packet says of it. The fields are those of `Origin`."""

    aspect: Fraction | None = None
    packet: Any = None
    icc: bytes | None = None


class Decoder:
    """With `prompt`, it does without frame threads, each of which is a frame of delay."""

    def __init__(
        self, video: Any, tags: ContainerTags, threads: int, damage: Callable[[str], None], prompt: bool = False
    ) -> None:
        self._damage, self._threads, self._prompt = damage, threads, prompt
        self._first_aspect: Fraction | None = None
        self._stated_aspect = video.sample_aspect_ratio
        self._tags = tags
        self.aspect: Fraction | None = None
        """The pixel aspect of the latest picture, once that differs from the one that the input states."""
        self.stranded: list[int] = []
        """The timestamps of last frames that never came out.

        With frame threads, a damaged packet near the end fails only while the decoder is being drained. PyAV then
        stops draining without a word, and the good frames behind it are lost unless they are decoded again.
        """
        self._gop: deque[Any] = deque(maxlen=_LONGEST_GOP)
        """The packets since the last keyframe, of HEVC in a stream that does not state their sizes."""
        self._contexts: dict[int, Any] = {}
        self._use(video)

    def _use(self, video: Any, context: Any = None) -> None:
        """Decode this track from now on, with a new `context` if its codec has changed."""
        self._index = video.index
        if context or video.index not in self._contexts:
            context = context or video.codec_context
            alpha = {key.lower(): value for key, value in video.metadata.items()}.get("alpha_mode") == "1"
            if alpha and video.name in ("vp8", "vp9"):  # FFmpeg's own VP8 and VP9 decoders ignore alpha
                context = av.CodecContext.create("libvpx" if video.name == "vp8" else "libvpx-vp9", "r")
            context.thread_type, context.thread_count = "SLICE" if self._prompt else "AUTO", self._threads
            self._contexts[video.index] = context
        self._context = self._contexts[video.index]
        self._context.flush_buffers()

    def decode(self, packets: Iterable[Any]) -> Iterator[tuple[VideoFrame, Coded]]:
        """The pictures of packets that begin at a keyframe, or at the start. One track may take over from another."""
        self._context.flush_buffers()
        latest: deque[int] = deque(maxlen=_IN_FLIGHT)
        whole: dict[int, Any] = {}
        last, icc = None, None
        for packet in itertools.chain(packets, [None]):
            pictures = []
            if packet is not None:
                if packet.stream_index != self._index:
                    pictures = self._pictures(None)
                    self._use(packet.stream)
                if codec := other_codec(packet, self._context.name):
                    pictures += self._pictures(None)
                    self._use(packet.stream, av.CodecContext.create(codec, "r"))
                if self._context.name in ("png", "apng"):
                    icc = png_profile(bytes(packet) if self._context.name == "png" else self._context.extradata or b"")
                if self._context.name == "hevc" and not self._tags.stated:
                    if packet.is_keyframe:
                        self._gop.clear()
                    self._gop.append(packet)
                if packet.pts is not None and not packet.is_discard:
                    latest.append(packet.pts)
                    if self._context.name in _STANDING_ALONE and packet.is_keyframe and not packet.is_corrupt:
                        whole = {pts: kept for pts, kept in whole.items() if pts in latest} | {packet.pts: packet}
            for picture in pictures + self._pictures(packet):
                last, own = picture.pts, whole.pop(picture.pts, None)
                self._follow_aspect(picture)
                if self._context.name in ("png", "apng"):
                    picture = filter_graph.without_profile(picture)
                yield self._tags.fill_in(picture), Coded(self.aspect, None if picture.is_corrupt else own, icc)
        self.stranded = [pts for pts in latest if last is None or pts > last] if self._threads != 1 else []

    def last_frame_is_whole(self) -> bool:
        """FFmpeg passes over a cut-off HEVC frame unless it is told to fail, which would also cost good frames."""
        if not self._gop or not self._gop[0].is_keyframe:
            return True
        context = av.CodecContext.create("hevc", "r")
        context.extradata = self._context.extradata
        context.options = {"err_detect": "explode", "skip_loop_filter": "all"}
        context.thread_count = 1
        for packet in self._gop:
            try:
                context.decode(packet)
            except av.FFmpegError:
                return packet is not self._gop[-1]
        return True

    def _follow_aspect(self, picture: VideoFrame) -> None:
        """PyAV tells only the decoder's aspect, which runs a few frames ahead. But a change begins at a keyframe."""
        if picture.key_frame and (now := self._context.sample_aspect_ratio):
            self._first_aspect = self._first_aspect or Fraction(now)
            # A container may overrule its codec, but not what the codec changes to later.
            overruled = now == self._first_aspect and self._tags.stated
            self.aspect = None if overruled or now == self._stated_aspect else Fraction(now)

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
