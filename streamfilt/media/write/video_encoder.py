"""An output's video stream: sets up its encoder and tags, and turns pictures into packets or copies the input's."""

import os
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np
from av import VideoFrame
from av.video.frame import PictureType

from ...core.frame import Frame
from .. import filter_graph
from ..containers import FIXED_RATE, GAPLESS, QUICKTIME, muxer_of
from ..frame_conversion import RGB, UNSPECIFIED, Origin, PictureFormat, convert, loses_alpha
from ..headers import dv, mpeg2
from ..pixel_formats import layout
from ..read.frame_rate import ntsc_if_near
from ..read.source import Source
from ..remux import declared
from ..workarounds import svt_priority
from ..workarounds.stream_fields import add_video_stream, set_stream_aspect
from . import encoders

os.environ.setdefault("SVT_LOG", "1")  # SVT-AV1 prints its settings past FFmpeg's log unless told not to

_MAX_DELAY = 512  # frames; more than any encoder's lookahead and threads hold back
_MOST_WAITING = 32  # frames that wait for an encoder's threads before it is drained; it has 16 at most by itself
_WITH_SIDE_DATA = (*QUICKTIME, "matroska", "webm")
# Here players follow the codec's own headers, which a new encoder can change in mid-file.
_HEADERS_IN_BAND = ("mpegts", "vob", "h264", "hevc", "mpeg2video", "dv")
_PROGRESSIVE, _TOP_FIRST, _BOTTOM_FIRST = 1, 2, 3  # AVFieldOrder
_DYNAMIC = {"DOVI_RPU_BUFFER": "Dolby Vision", "DOVI_METADATA": "Dolby Vision", "DYNAMIC_HDR_PLUS": "HDR10+"}
_ASPECT_SLACK = 0.03  # share; 704 and 720 active samples of one line differ by 2.3%


def as_stored(picture: VideoFrame, container: str) -> VideoFrame:
    """The picture, with its pixels turned if the container has no flag for rotation."""
    return picture if container in _WITH_SIDE_DATA else filter_graph.upright(picture)


class VideoEncoder:
    """Adds the stream to `output`, to suit the `first` picture. Raises what PyAV raises if the encoder refuses."""

    def __init__(
        self, output: Any, encoding: encoders.Encoding, source: Source, origin: Origin, first: VideoFrame, threads: int
    ) -> None:
        self.encoding, self._container, self._source, self._threads = encoding, muxer_of(output), source, threads
        self.lost: dict[str, None] = {}
        self.copied = 0
        self._first = picture = as_stored(first, self._container)
        self._turned, name = picture is not first, encoding.encoder
        self._sideways = self._turned and bool(first.rotation % 180)
        self._size = picture.width, picture.height
        self._fields = bool(picture.interlaced_frame and encoding.fields)
        self._order = _PROGRESSIVE
        if picture.interlaced_frame:
            self._order = _TOP_FIRST if filter_graph.top_field_first(picture) else _BOTTOM_FIRST
        # These encoders take their time base for the frame rate, so they get frame numbers in place of times.
        self._counting = name in ("mpeg1video", "mpeg2video")
        # Editors write 29.97 as 2997/100, but the broadcast formats know only 30000/1001.
        self._rate = ntsc_if_near(source.rate) if self._counting or self._container in GAPLESS else source.rate
        self.tick = 1 / self._rate if self._container in FIXED_RATE else source.time_base
        if self.tick.denominator > 65535 and name == "mpeg4":
            self.tick = Fraction(1, 60000)
        self._timing: dict[int, tuple[int, int]] = {}
        """The output's time and duration for each timestamp that the encoder was lately given."""
        self._count = 0
        self._waiting: deque[list[Any]] = deque()
        """Where packets are copied: for each frame not yet given out, its packet once it has one, and the input's."""
        self.side_data = declared.picture_side_data(source.passthrough and source.passthrough.video, origin.picture)
        # MP4 and MOV hold a picture's profile in place of colour tags, so only where it has none.
        self._icc = origin.icc if self._container in ("mp4", "mov") and first.color_primaries == UNSPECIFIED else None
        self.side_data |= {"icc_profile": self._icc} if self._icc else {}
        reshaped = self._size != (origin.picture.width, origin.picture.height)
        true = [kind for kind in declared.OF_PICTURE if not (reshaped and kind in declared.GEOMETRY)]
        side = {kind: self.side_data[kind] for kind in true if kind in self.side_data}
        if source.passthrough and declared.has_layers(source.passthrough.video):
            side.pop("stereo_3d", None)  # only one eye's view is decoded
        self.stream = add_video_stream(output, name, self._rate, side if self._container in _WITH_SIDE_DATA else {})
        self.stream.time_base = self.tick
        self._aspect = self._aspect_of(origin)
        if self._aspect:
            set_stream_aspect(self.stream, self._aspect)
        if matrix := filter_graph.display_matrix(picture):
            self.stream.set_display_matrix(matrix)
        if encoding.tag:
            self.stream.codec_context.codec_tag = encoding.tag
        self._flags = self.stream.codec_context.flags
        self._context: Any = self._opened(self.stream.codec_context)

    def _aspect_of(self, origin: Origin) -> Fraction | None:
        aspect = origin.aspect or self._source.aspect
        return 1 / aspect if aspect and self._sideways else aspect

    def _opened(self, context: Any) -> Any:
        source, form = self._source, self.encoding.format
        context.width, context.height, context.pix_fmt = *self._size, form.pixel_format
        context.framerate, context.time_base = self._rate, 1 / self._rate if self._counting else self.tick
        context.thread_type, context.thread_count = "SLICE" if source.live else "AUTO", self._threads
        if self._counting and self.encoding.options.get("minrate", "0") != "0":
            # On one thread, the encoder leaves itself no room for the stuffing that a constant rate needs.
            context.thread_count = max(2, self._threads or min(os.cpu_count() or 1, 16))
        context.colorspace = RGB if layout(form.pixel_format).model == "rgb" else form.matrix
        context.color_trc, context.color_primaries = self._first.color_trc, self._first.color_primaries
        context.color_range, context.field_order, context.flags = form.range, self._order, self._flags
        context.bit_rate = 0
        if self._aspect:
            context.sample_aspect_ratio = self._aspect
        context.options = dict(self.encoding.options)
        with svt_priority.kept():
            context.open()
        return context

    def encode(self, frame: Frame, picture: VideoFrame, pts: int, duration: int) -> Iterator[Any]:
        """The packets that are ready once this picture is in. All times are in ticks."""
        origin: Origin = frame.origin
        aspect = self._aspect_of(origin)
        if aspect and abs(float(aspect / (self._aspect or 1)) - 1) > _ASPECT_SLACK:
            if self._container in _HEADERS_IN_BAND:
                yield from self.drain()
                self._aspect = aspect
            else:
                self.lost["the change of aspect in mid-file (.ts can hold it)"] = None
        if self.encoding.copies and self._is_untouched(frame) and (data := self._own_bytes(origin)):
            self._waiting.append([self._packet(data, pts, duration), None])
            self.copied += 1
            yield from self.drain() if len(self._waiting) > _MOST_WAITING else self._in_order([])
            return
        picture = self._conform(picture, origin)
        self._context = self._context or self._opened(av.CodecContext.create(self.encoding.encoder, "w"))
        picture.pts, picture.duration = (self._count, 1) if self._counting else (pts, duration)
        picture.time_base = self._context.time_base
        picture.pict_type = PictureType.NONE  # or an intra-only input would give nothing but keyframes
        self._timing[picture.pts] = pts, duration
        self._count += 1
        if len(self._timing) > _MAX_DELAY:
            del self._timing[next(iter(self._timing))]
        if self.encoding.copies or self.encoding.d10_frame:
            self._waiting.append([None, origin.packet])
        yield from self._in_order(self._context.encode(picture))

    def drain(self) -> Iterator[Any]:
        """All that the encoder holds. Another frame after this opens a new one."""
        context, self._context = self._context, None
        return self._in_order(context.encode(None) if context else [])

    def _is_untouched(self, frame: Frame) -> bool:
        origin: Origin = frame.origin
        if origin.packet is None or self._turned or (frame.width, frame.height) != self._size:
            return False
        if origin.decoded != self.encoding.decoded or bool(frame.interlaced) != (self._order != _PROGRESSIVE):
            return False
        return all(new is old or np.array_equal(new, old) for new, old in zip(frame.planes, origin.planes))

    def _own_bytes(self, origin: Origin) -> bytes | None:
        """The input's frame, if it can stand among the encoder's."""
        if self.encoding.encoder != "mpeg2video":
            return bytes(origin.packet)
        data, most = mpeg2.standing_alone(bytes(origin.packet)), self.encoding.d10_frame
        return None if data and most and len(data.rstrip(b"\0")) > most else data

    def _packet(self, data: bytes, pts: int, duration: int) -> Any:
        """A frame that stands alone."""
        size = self.encoding.d10_frame
        packet = av.Packet(data.rstrip(b"\0").ljust(size, b"\0") if size else data)
        packet.pts, packet.dts, packet.duration, packet.is_keyframe = pts, pts, duration, True
        return packet

    def _in_order(self, encoded: list[Any]) -> Iterator[Any]:
        for packet in encoded:
            packet.pts, packet.duration = self._timing.get(packet.pts, (packet.pts, packet.duration))
            if self._counting:
                packet.dts = self._timing.get(packet.dts, (packet.pts - packet.duration,))[0]
            if not (place := next((place for place in self._waiting if place[0] is None), None)):
                yield packet
                continue
            data = bytes(packet)
            if self.encoding.encoder == "dvvideo" and place[1] is not None:
                data = dv.with_blocks_of(bytes(place[1]), data)
            place[0] = self._packet(data, packet.pts, packet.duration)
        while self._waiting and self._waiting[0][0] is not None:
            yield self._waiting.popleft()[0]

    def _conform(self, picture: VideoFrame, origin: Origin) -> VideoFrame:
        """The picture in the size and format that the encoder was opened with."""
        kinds, form = [kind.name for kind in picture.side_data], self.encoding.format
        picture = as_stored(picture, self._container)
        resized = (picture.width, picture.height) != self._size
        lost = {
            **dict.fromkeys(self.encoding.losses, True),
            **{_DYNAMIC[kind]: True for kind in kinds if kind in _DYNAMIC},
            "alpha": loses_alpha(origin, form),
            "the ICC profile": origin.icc and origin.icc != self._icc,
            "the closed captions": "A53_CC" in kinds and self.encoding.encoder not in encoders.CAPTIONING,
            "the field order of the interlaced frames": picture.interlaced_frame and not self._fields,
            "the change of size (all frames are scaled to {}×{})".format(*self._size): resized,
        }
        self.lost.update({what: None for what, gone in lost.items() if gone})
        if form.pixel_format == "pal8":
            return filter_graph.with_palette(convert(picture, PictureFormat.of(picture).becoming("bgra"), self._size))
        return convert(picture, form, self._size)
