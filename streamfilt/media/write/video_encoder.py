"""An output's video stream: sets up its encoder and tags, and turns pictures into packets."""

import contextlib
import os
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av import VideoFrame
from av.video.frame import PictureType

from ...errors import PipelineError
from .. import filter_graph, pixel_formats
from ..containers import FIXED_RATE, QUICKTIME
from ..frame_conversion import RGB, PictureFormat, convert
from ..read.source import Source
from ..workarounds import svt_priority
from ..workarounds.stream_aspect import set_stream_aspect
from . import encoders

os.environ.setdefault("SVT_LOG", "1")  # SVT-AV1 prints its settings past FFmpeg's log unless told not to

_MAX_DELAY = 512  # frames; more than any encoder's lookahead and threads hold back
_WITH_DISPLAY_MATRIX = (*QUICKTIME, "matroska", "webm")
_PROGRESSIVE, _TOP_FIRST, _BOTTOM_FIRST = 1, 2, 3  # AVFieldOrder
# Side data that only the container carries, and so survives only in a stream modelled on the input's.
_IN_CONTAINER = {"SPHERICAL": "the 360° projection", "STEREO3D": "the 3D layout", "ICC_PROFILE": "the ICC profile"}
_DYNAMIC = {"DOVI_RPU_BUFFER": "Dolby Vision", "DOVI_METADATA": "Dolby Vision", "DYNAMIC_HDR_PLUS": "HDR10+"}


def as_stored(picture: VideoFrame, container: str) -> VideoFrame:
    """The picture, with its pixels turned if the container has no flag for rotation."""
    return picture if container in _WITH_DISPLAY_MATRIX else filter_graph.upright(picture)


class VideoEncoder:
    """Adds the stream to `output`, to suit the `first` picture. Raises what PyAV raises if the encoder refuses."""

    def __init__(
        self, output: Any, encoding: encoders.Encoding, source: Source, first: VideoFrame, threads: int
    ) -> None:
        self.encoding, self._container = encoding, output.format.name
        self.lost: dict[str, None] = {}
        picture, name = as_stored(first, self._container), encoding.encoder
        self._size = picture.width, picture.height
        self._fields = bool(picture.interlaced_frame and encoding.fields)
        self.tick = 1 / source.rate if self._container in FIXED_RATE else source.time_base
        if self.tick.denominator > 65535 and name == "mpeg4":
            self.tick = Fraction(1, 60000)
        self._timing: dict[int, tuple[int, int]] = {}
        """The output's time and duration for each timestamp that the encoder was lately given."""
        self._count = 0
        # These encoders take their time base for the frame rate, so they get frame numbers in place of times.
        self._counting = name in ("mpeg1video", "mpeg2video")
        video = source.passthrough and source.passthrough.video
        self.stream = stream = self._modelled_stream(output, picture, video) or output.add_stream(name, source.rate)
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = *self._size, encoding.format.pixel_format
        context.framerate, stream.time_base = source.rate, self.tick
        context.time_base = 1 / source.rate if self._counting else self.tick
        context.thread_type, context.thread_count = "SLICE" if source.live else "AUTO", threads
        rgb = pixel_formats.layout(encoding.format.pixel_format).model == "rgb"
        context.colorspace, context.color_range = RGB if rgb else encoding.format.matrix, encoding.format.range
        context.color_trc, context.color_primaries = picture.color_trc, picture.color_primaries
        if aspect := source.aspect:
            context.sample_aspect_ratio = aspect = (
                1 / aspect if picture is not first and first.rotation % 180 else aspect
            )
            if not set_stream_aspect(stream, aspect) and aspect != 1 and self._container in ("matroska", "webm"):
                self.lost["the pixel aspect"] = None
        context.field_order = _PROGRESSIVE
        if picture.interlaced_frame:
            context.field_order = _TOP_FIRST if filter_graph.top_field_first(picture) else _BOTTOM_FIRST
        if matrix := filter_graph.display_matrix(picture):
            stream.set_display_matrix(matrix)
        if name == "libx265" and self._container in QUICKTIME:
            context.codec_tag = "hvc1"  # Apple's players refuse the other tag
        known = {option.name for option in (*context.supported_options.generic, *context.supported_options.private)}
        if unknown := [key for key in encoding.options if key not in known]:
            raise PipelineError(f"{name} has no option '{unknown[0]}'. See `ffmpeg -h encoder=NAME`.")
        context.options = dict(encoding.options)
        with svt_priority.kept():
            context.open()

    def _modelled_stream(self, output: Any, picture: VideoFrame, video: Any) -> Any:
        """A stream copied from the input's where that alone keeps its side data. It must be the same codec."""
        kinds, name = {kind.name for kind in picture.side_data}, self.encoding.encoder
        wanted = [words for kind, words in _IN_CONTAINER.items() if kind in kinds]
        if kinds & {"MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"} and name not in encoders.HDR_CODING:
            wanted.append("the HDR10 data")
        if wanted and video and self._container in _WITH_DISPLAY_MATRIX and not kinds & _DYNAMIC.keys():
            with contextlib.suppress(ValueError):
                if av.Codec(video.codec_context.name, "w").name == name:
                    stream = output.add_stream_from_template(video, opaque=False)
                    context = stream.codec_context
                    context.extradata, context.bit_rate, context.level = None, 0, -99
                    context.flags |= av.codec.context.Flags.global_header
                    return stream
        self.lost.update(dict.fromkeys(wanted))
        return None

    def encode(self, picture: VideoFrame, pts: int, duration: int) -> Iterator[Any]:
        """The packets that are ready once this picture is in. All times are in ticks."""
        picture = self._conform(picture)
        picture.pts, picture.duration = (self._count, 1) if self._counting else (pts, duration)
        picture.time_base = self.stream.codec_context.time_base
        picture.pict_type = PictureType.NONE  # or an intra-only input would give nothing but keyframes
        self._timing[picture.pts] = pts, duration
        self._count += 1
        if len(self._timing) > _MAX_DELAY:
            del self._timing[next(iter(self._timing))]
        return map(self._timed, self.stream.encode(picture))

    def drain(self) -> Iterator[Any]:
        return map(self._timed, self.stream.encode(None))

    def _timed(self, packet: Any) -> Any:
        packet.pts, packet.duration = self._timing.get(packet.pts, (packet.pts, packet.duration))
        if self._counting:
            packet.dts = self._timing.get(packet.dts, (packet.pts - packet.duration,))[0]
        return packet

    def _conform(self, picture: VideoFrame) -> VideoFrame:
        """The picture in the size and format that the encoder was opened with."""
        kinds = [kind.name for kind in picture.side_data]
        picture = as_stored(picture, self._container)
        resized = (picture.width, picture.height) != self._size
        lost = {
            **{_DYNAMIC[kind]: True for kind in kinds if kind in _DYNAMIC},
            "the closed captions": "A53_CC" in kinds and self.encoding.encoder not in encoders.CAPTIONING,
            "the field order of the interlaced frames": picture.interlaced_frame and not self._fields,
            "the change of size (all frames are scaled to {}×{})".format(*self._size): resized,
        }
        self.lost.update({what: None for what, gone in lost.items() if gone})
        if self.encoding.format.pixel_format == "pal8":
            return filter_graph.with_palette(convert(picture, PictureFormat.of(picture).becoming("bgra"), self._size))
        return convert(picture, self.encoding.format, self._size)
