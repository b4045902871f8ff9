"""Turns pictures into an output's packets, or copies the input's, and follows what changes in mid-file."""

import os
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import av
import numpy as np
from av import VideoFrame
from av.video.frame import PictureType

from ...config.model import Output
from ...core.frame import Frame
from ...core.timecode import Timecode
from .. import filter_graph, picture_tags, pixel_formats
from ..containers import muxer_of
from ..frame_conversion import BT709, UNSPECIFIED, Origin, PictureFormat, convert, loses_alpha
from ..headers import dpx, dv, mpeg2
from ..read.source import Source
from ..workarounds import svt_priority
from . import encoders
from .output_clock import COUNTING, OutputClock
from .video_stream import WITH_SIDE_DATA, VideoStream, colours

os.environ.setdefault("SVT_LOG", "1")  # SVT-AV1 prints its settings past FFmpeg's log unless told not to

_MAX_DELAY = 512  # frames; more than any encoder's lookahead and threads hold back
_MOST_WAITING = 32  # frames that wait for an encoder's threads before it is drained; it has 16 at most by itself
# Here players follow the codec's own headers, which a new encoder can change in mid-file.
_HEADERS_IN_BAND = ("mpegts", "vob", "h264", "hevc", "mpeg2video", "dv")
_SRGB = 13  # FFmpeg's number for that transfer curve
_DYNAMIC = {"DOVI_RPU_BUFFER": "Dolby Vision", "DOVI_METADATA": "Dolby Vision", "DYNAMIC_HDR_PLUS": "HDR10+"}
_ASPECT_SLACK = 0.03  # share; 704 and 720 active samples of one line differ by 2.3%


def as_stored(picture: VideoFrame, container: str) -> VideoFrame:
    """The picture, with its pixels turned if the container has no flag for rotation."""
    return picture if container in WITH_SIDE_DATA else filter_graph.upright(picture)


def _as_shown(picture: VideoFrame) -> list[int]:
    """Its transfer curve and primaries. Players show untagged video and sRGB pictures as BT.709."""
    return [BT709 if tag in (UNSPECIFIED, _SRGB) else tag for tag in (picture.color_trc, picture.color_primaries)]


class VideoEncoder:
    """Adds the stream to `output`, to suit the `first` picture. Raises what PyAV raises if the encoder refuses."""

    def __init__(
        self,
        output: Any,
        spec: Output,
        encoding: encoders.Encoding,
        source: Source,
        origin: Origin,
        first: VideoFrame,
        shift: Fraction,
        threads: int,
    ) -> None:
        self._spec, self._source, self._threads = spec, source, threads
        self._container = muxer_of(output)
        self.encoding = encoding
        self.lost: dict[str, None] = {}
        self.copied = 0
        picture = as_stored(first, self._container)
        self._turned = picture is not first
        self._sideways = self._turned and bool(first.rotation % 180)
        self._size = picture.width, picture.height
        self._set_up_for(picture, origin)
        self.clock = OutputClock(source, self._container, encoding.encoder, origin.time, shift)
        passthrough = source.passthrough
        self.timecode = (
            passthrough.timecode_at(origin.time, source.rate) if passthrough else dpx.timecode(origin.packet)
        )
        """That of the first frame."""
        self._counting = encoding.encoder in COUNTING
        self._timing: dict[int, tuple[int, int]] = {}
        """The output's time and duration for each timestamp that the encoder was lately given."""
        self._count = 0
        self._waiting: deque[list[Any]] = deque()
        """Where packets are copied: for each frame not yet given out, its packet once it has one, and the input's."""
        self.video = VideoStream(output, encoding, passthrough, origin, picture, self.clock.rate)
        self.video.set_clock_and_aspect(self.clock.tick, self._aspect)
        self._flags = self.video.context.flags
        self._context: Any = self._opened(self.video.context)

    def _set_up_for(self, picture: VideoFrame, origin: Origin) -> None:
        """Note the picture that the next encoder is opened to suit."""
        self._model, self._decoded = picture, origin.decoded
        self._parity = picture_tags.parity(picture)
        self._aspect = self._aspect_of(origin)

    def _aspect_of(self, origin: Origin) -> Fraction | None:
        aspect = origin.aspect or self._source.aspect
        return 1 / aspect if aspect and self._sideways else aspect

    def _opened(self, context: Any) -> Any:
        context.width, context.height = self._size
        context.pix_fmt = self.encoding.format.pixel_format
        context.framerate = self.clock.rate
        context.time_base = 1 / self.clock.rate if self._counting else self.clock.tick
        context.thread_type = "SLICE" if self._source.live else "AUTO"
        context.thread_count = self._threads
        if self._counting and self.encoding.options.get("minrate", "0") != "0":
            # On one thread, the encoder leaves itself no room for the stuffing that a constant rate needs.
            context.thread_count = max(2, self._threads or min(os.cpu_count() or 1, 16))
        for name, value in colours(self._model, self.encoding).items():
            setattr(context, name, value)
        orders = {None: picture_tags.PROGRESSIVE, "tff": picture_tags.TOP_FIRST, "bff": picture_tags.BOTTOM_FIRST}
        context.field_order = orders[self._parity]
        context.flags = self._flags
        context.bit_rate = 0
        if self._aspect:
            context.sample_aspect_ratio = self._aspect
        context.options = dict(self.encoding.options)
        with svt_priority.kept():
            context.open()
        return context

    def _follow_changes(self, picture: VideoFrame, origin: Origin) -> Iterator[Any]:
        """Begin a new encoder where the picture differs from the last one's, or else name what is lost."""
        model, aspect = self._model, self._aspect_of(origin)
        reshaped = aspect and abs(float(aspect / (self._aspect or 1)) - 1) > _ASPECT_SLACK
        if self._container not in _HEADERS_IN_BAND:
            if reshaped:
                self.lost["the change of aspect in mid-file (.ts can hold it)"] = None
            if _as_shown(picture) != _as_shown(model):
                self.lost["the change of transfer curve or colour primaries in mid-file (.ts can hold it)"] = None
            return
        retagged = (picture.color_trc, picture.color_primaries) != (model.color_trc, model.color_primaries)
        # A set rate or a delivery format is for one kind of picture, and so is the receiver of a live stream.
        adaptable = encoders.has_free_rate(self.encoding) and not self._source.live
        resized = (picture.width, picture.height) != self._size
        other_kind = resized or origin.decoded != self._decoded or (picture.interlaced_frame and not self._parity)
        if not (reshaped or retagged or (adaptable and other_kind)):
            return
        yield from self.drain()
        if adaptable:
            name = self.encoding.encoder
            self.encoding = encoders.encoding(name, self._spec, picture, origin, self._container, self._source)
            self._size = picture.width, picture.height
            self._set_up_for(picture, origin)
        else:
            self._model, self._aspect = picture, aspect

    def encode(self, frame: Frame, picture: VideoFrame, pts: int, duration: int) -> Iterator[Any]:
        """The packets that are ready once this picture is in. All times are in ticks."""
        origin: Origin = frame.origin
        picture = as_stored(picture, self._container)
        yield from self._follow_changes(picture, origin)
        data = self._own_bytes(origin) if self.encoding.copies and self._is_untouched(frame) else None
        if data:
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
        if origin.decoded != self.encoding.decoded or bool(frame.interlaced) != bool(self._parity):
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
                mpeg2.set_gop_timecode(memoryview(packet), partial(self._label, packet.pts))
            place = next((place for place in self._waiting if place[0] is None), None)
            if not place:
                yield packet
                continue
            data = bytes(packet)
            if self.encoding.encoder == "dvvideo" and place[1] is not None:
                data = dv.with_blocks_of(bytes(place[1]), data)
            place[0] = self._packet(data, packet.pts, packet.duration)
        while self._waiting and self._waiting[0][0] is not None:
            yield self._waiting.popleft()[0]

    def _label(self, pts: int, frames_earlier: int) -> str:
        """A frame's timecode. An encoder's own would start from zero, and again with each segment and copied run."""
        seconds = (pts - self.clock.first_pts) * self.clock.tick - frames_earlier / self.clock.rate
        return Timecode(self.clock.rate, self.timecode).label(max(Fraction(0), seconds))

    def _conform(self, picture: VideoFrame, origin: Origin) -> VideoFrame:
        """The picture in the size and format that the encoder was opened with."""
        kinds, form = [kind.name for kind in picture.side_data], self.encoding.format
        resized = (picture.width, picture.height) != self._size
        flagged = self._parity and self.encoding.fields
        # These flag each frame. For the others, the container states one order.
        if flagged and picture.interlaced_frame and self.encoding.encoder not in encoders.FLAGGING_FIELDS:
            flagged = picture_tags.parity(picture) == self._parity
        if origin.decoded.pixel_format != self._decoded.pixel_format and not self._spec.pixel_format:
            coarser = pixel_formats.losses(origin.decoded.pixel_format, form.pixel_format, finer_is_fine=True)
            self.lost.update(dict.fromkeys(coarser))
        lost = {
            **dict.fromkeys(self.encoding.losses, True),
            **{_DYNAMIC[kind]: True for kind in kinds if kind in _DYNAMIC},
            "alpha": loses_alpha(origin, form),
            "the ICC profile": origin.icc and origin.icc != self.video.icc,
            "the closed captions": "A53_CC" in kinds and self.encoding.encoder not in encoders.CAPTIONING,
            "the field order of the interlaced frames": picture.interlaced_frame and not flagged,
            "the change of size (all frames are scaled to {}×{})".format(*self._size): resized,
        }
        self.lost.update({what: None for what, gone in lost.items() if gone})
        if form.pixel_format == "pal8":
            return filter_graph.with_palette(convert(picture, PictureFormat.of(picture).becoming("bgra"), self._size))
        return convert(picture, form, self._size)
