"""Writes a video file, pipe or stream that keeps all it can of the input, and names what it cannot."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av
from av import VideoFrame
from av.video.frame import PictureType

from ...config import addresses
from ...config.model import Output
from ...core.frame import Frame
from ...errors import OutputError, PipelineError, redact
from .. import filter_graph, pixel_formats
from ..containers import reason
from ..frame_conversion import RGB, Look, Origin, convert, loses_alpha
from ..read.source import Source
from ..remux.passthrough_muxer import Extras
from ..remux.track_copy import QUICKTIME
from ..timestamps import has_flag
from ..workarounds import svt_priority
from ..workarounds.stream_aspect import set_stream_aspect
from ..workarounds.tag_encoding import LENIENT_TAGS
from . import encoders
from .atomic_write import Staged, writing
from .sink import Sink

os.environ.setdefault("SVT_LOG", "1")  # SVT-AV1 prints its settings past FFmpeg's log unless told not to

_STREAMS = {"rtmp": "flv", "rtmps": "flv", "udp": "mpegts", "tcp": "mpegts"}
FIXED_RATE = ("avi", "mxf", "dv", "yuv4mpegpipe", "h264", "hevc", "mpeg2video")
_MAX_DELAY = 512
_TURNING = (*QUICKTIME, "matroska", "webm")
_PROGRESSIVE, _TOP_FIRST, _BOTTOM_FIRST = 1, 2, 3
# Side data that only the container carries, and so survives only in a stream modelled on the input's.
_IN_CONTAINER = {
    "SPHERICAL": "the 360° projection",
    "STEREO3D": "the stereo 3D layout",
    "ICC_PROFILE": "the ICC profile",
}
_DYNAMIC = {"DOVI_RPU_BUFFER": "Dolby Vision", "DOVI_METADATA": "Dolby Vision", "DYNAMIC_HDR_PLUS": "HDR10+"}


def container_of(address: str) -> str:
    if address == "-":
        return "yuv4mpegpipe"
    return _STREAMS.get(addresses.scheme(address) or "") or addresses.CONTAINERS[addresses.suffix(address)]


class VideoSink(Sink):
    """The encoder is chosen at the first frame, as only a decoded frame tells its format and side data."""

    carries_cargo = True

    def __init__(
        self, spec: Output, source: Source, overwrite: bool = False, threads: int = 0, length: float | None = None
    ) -> None:
        super().__init__()
        self._spec, self._source, self._overwrite, self._threads = spec, source, overwrite, threads
        self._length = None if length is None else Fraction(length)
        self._name = "standard output" if spec.path == "-" else redact(spec.path)
        self._container = container_of(spec.path)
        self._staged = self._stage()
        self._output: Any = None
        self._extras: Extras | None = None
        self._lost: dict[str, None] = {}
        self._last_pts: int | None = None
        self._last_dts: int | None = None
        self._timing: dict[int, tuple[int, int]] = {}
        """The output's time and duration for each timestamp that the encoder was lately given."""
        self._count = 0
        self._end = Fraction(0)
        if self.carries_cargo and source.cargo and not source.cargo.waiting:
            source.cargo.keep_all()

    def _stage(self) -> Staged | None:
        return Staged(self._spec.path) if addresses.is_path(self._spec.path) else None

    def _destination(self) -> tuple[Any, dict[str, str]]:
        """What `av.open` writes to, and the muxer's options."""
        options = {"strict": "-1"} if self._container == "yuv4mpegpipe" else {}
        if addresses.suffix(self._spec.path) in (".m2ts", ".mts"):
            options["mpegts_m2ts_mode"] = "1"
        if self._staged:
            return "file:" + os.path.abspath(self._staged.path), options
        return "pipe:1" if self._spec.path == "-" else self._spec.path, options

    def begin(self, frame: Frame, picture: VideoFrame) -> None:
        """Choose the encoder that suits the first frame, and write the header."""
        origin: Origin = frame.origin
        cargo = self._source.cargo
        self._matrix = filter_graph.display_matrix(picture)
        self._turn = bool(self._matrix) and self._container not in _TURNING
        shown = filter_graph.upright(picture) if self._turn else picture
        self._size = shown.width, shown.height
        self._shift = self._clock_shift(origin.time)
        failure = ""
        video = cargo.video if cargo else None
        for encoding in encoders.candidates(
            self._spec, self._container, shown, origin.decoded, video, self._source.live
        ):
            target, options = self._destination()
            self._output = av.open(target, "w", format=self._container, container_options=options, **LENIENT_TAGS)
            try:
                self._stream = self._add_video(encoding, shown, frame.rotation)
                break
            except (av.FFmpegError, ValueError) as error:
                if isinstance(error, PipelineError):
                    raise
                failure = self._refusal(encoding, error)
        else:
            raise PipelineError(failure)
        self._look, self._encoder = encoding.look, encoding.encoder
        self._lose(pixel_formats.losses(self._kept_format(origin), self._look.pixel_format))
        if failure and not failure.startswith(f"{self._name} cannot hold"):
            self.warnings.append(f"Encoded with {encoding.encoder}, because {failure.partition('. ')[0]}.")
        self._fields = bool(shown.interlaced_frame and encoding.fields)
        if encoding.ignored:
            self.warnings.append(f"{encoding.encoder} has no {' or '.join(encoding.ignored)}, so that is not used.")
        if cargo and self.carries_cargo:
            self._extras = Extras(cargo, self._output, origin.time, self._shift, self._rebased)
            self._extras.add_streams()
            self._extras.add_tags(self._stream, self._source.rate, self._length)
            self._lose(self._extras.lost)
            if converted := ", ".join(self._extras.converted):
                self.warnings.append(f"Converted to suit {self._name}: {converted}.")
        with self._errors(f"{encoding.encoder} at {float(self._source.rate):g} frames a second"):
            self._output.start_encoding()

    def _kept_format(self, origin: Origin) -> str:
        """The format against which losses count: none, if the user asked for another."""
        return self._spec.pixel_format or origin.decoded.pixel_format

    @property
    def _rebased(self) -> bool:
        """Whether the output has no clock, so that all its tracks begin with the first frame."""
        cargo = self._source.cargo
        return self._container in (*FIXED_RATE, "gif") and not (
            cargo and cargo.container.format.name == "avi" == self._container
        )

    def _clock_shift(self, first: Fraction) -> Fraction:
        """What to take off every timestamp. The input's clock is kept unless it would mean an empty lead-in."""
        cargo = self._source.cargo
        if not cargo or cargo.cut_start or self._rebased:
            return first
        if has_flag(cargo.container, "ts_discont") and self._container not in ("mpegts", "vob"):
            return min(first, Fraction(cargo.container.start_time or 0, av.time_base))
        return Fraction(0)

    def _add_video(self, encoding: encoders.Encoding, picture: VideoFrame, rotation: int) -> Any:
        source = self._source
        video = source.cargo.video if source.cargo else None
        tick = source.time_base
        if self._container in FIXED_RATE:
            tick = 1 / source.rate
        elif tick.denominator > 65535 and encoding.encoder == "mpeg4":
            tick = Fraction(1, 60000)
        stream = self._modelled_stream(encoding, picture, video) or self._output.add_stream(
            encoding.encoder, source.rate
        )
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = *self._size, encoding.look.pixel_format
        context.framerate = source.rate
        stream.time_base = self._tick = tick
        # These encoders take their time base for the frame rate, so they get frame numbers in place of times.
        self._counting = encoding.encoder in ("mpeg1video", "mpeg2video")
        context.time_base = 1 / source.rate if self._counting else tick
        context.thread_type, context.thread_count = "SLICE" if source.live else "AUTO", self._threads
        rgb = pixel_formats.layout(encoding.look.pixel_format).model == "rgb"
        context.colorspace, context.color_range = RGB if rgb else encoding.look.matrix, encoding.look.range
        context.color_trc, context.color_primaries = picture.color_trc, picture.color_primaries
        if aspect := video and video.sample_aspect_ratio:
            self._set_aspect(stream, aspect, rotation)
        if picture.interlaced_frame:
            context.field_order = _TOP_FIRST if filter_graph.top_field_first(picture) else _BOTTOM_FIRST
        else:
            context.field_order = _PROGRESSIVE
        if self._matrix and not self._turn:
            stream.set_display_matrix(self._matrix)
        if encoding.encoder == "libx265" and self._container in QUICKTIME:
            context.codec_tag = "hvc1"  # Apple's players refuse the other tag
        supported = context.supported_options
        known = {option.name for option in (*supported.generic, *supported.private)}
        if unknown := [key for key in self._spec.options if key not in known]:
            raise PipelineError(f"{encoding.encoder} has no option '{unknown[0]}'. See `ffmpeg -h encoder=NAME`.")
        context.options = dict(encoding.options)
        with svt_priority.kept():
            context.open()
        return stream

    def _set_aspect(self, stream: Any, aspect: Fraction, rotation: int) -> None:
        aspect = 1 / aspect if self._turn and rotation % 180 else aspect
        stream.codec_context.sample_aspect_ratio = aspect
        if not set_stream_aspect(stream, aspect) and aspect != 1 and self._container in ("matroska", "webm"):
            self._lose(["the pixel aspect"])

    def _modelled_stream(self, encoding: encoders.Encoding, picture: VideoFrame, video: Any) -> Any:
        """A stream copied from the input's where that alone keeps its side data. It must be the same codec."""
        kinds = {kind.name for kind in picture.side_data}
        wanted = [words for kind, words in _IN_CONTAINER.items() if kind in kinds]
        if (
            kinds & {"MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"}
            and encoding.encoder not in encoders.HDR_CODING
        ):
            wanted.append("the HDR10 data")
        if wanted and video and self._container in _TURNING and not kinds & _DYNAMIC.keys():
            with contextlib.suppress(ValueError):
                if av.Codec(video.codec_context.name, "w").name == encoding.encoder:
                    stream = self._output.add_stream_from_template(video, opaque=False)
                    context = stream.codec_context
                    context.extradata, context.bit_rate, context.level = None, 0, -99
                    context.flags |= av.codec.context.Flags.global_header
                    return stream
        self._lose(wanted)
        return None

    def _refusal(self, encoding: encoders.Encoding, error: Exception) -> str:
        if not isinstance(error, av.FFmpegError):
            return (
                f"{self._name} cannot hold {encoding.encoder}. Choose another codec, or write .mkv, which holds most."
            )
        given = {key: value for key, value in encoding.options.items() if key in ("crf", "preset", *self._spec.options)}
        settings = "".join(f", {key}={value}" for key, value in given.items())
        return (
            f"{encoding.encoder} cannot encode {self._size[0]}×{self._size[1]} {encoding.look.pixel_format} at "
            f"{float(self._source.rate):g} frames a second{settings} ({reason(error)}). "
            "Change the settings, or choose another codec: ffv1 in .mkv takes any picture."
        )

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        if self._output is None:
            self.begin(frame, picture)
        origin: Origin = frame.origin
        picture = self._conform(picture)
        self._lose(["alpha"] * loses_alpha(origin, self._look))
        pts = round((origin.time - self._shift) / self._tick)
        if self._last_pts is not None and pts != self._last_pts + 1 and self._container in FIXED_RATE:
            self._lose(["the variable frame rate"] * (self._container != "avi" or pts <= self._last_pts))
            pts = pts if self._container == "avi" else self._last_pts + 1
        self._last_pts = pts = pts if self._last_pts is None else max(pts, self._last_pts + 1)
        duration = max(1, round(origin.duration / self._tick))
        picture.pts, picture.duration = (self._count, 1) if self._counting else (pts, duration)
        picture.time_base = self._stream.codec_context.time_base
        self._timing[picture.pts] = pts, duration
        self._count += 1
        if len(self._timing) > _MAX_DELAY:
            del self._timing[next(iter(self._timing))]
        picture.pict_type = PictureType.NONE  # or an intra-only input would give nothing but keyframes
        with self._errors():
            self._encode(picture)
        self.advance(origin.time + origin.duration, origin.time)

    def _conform(self, picture: VideoFrame) -> VideoFrame:
        """The picture in the size and format that the encoder was opened with."""
        kinds = [kind.name for kind in picture.side_data]
        self._lose(_DYNAMIC[kind] for kind in kinds if kind in _DYNAMIC)
        self._lose(["the closed captions"] * ("A53_CC" in kinds and self._encoder not in encoders.CAPTIONING))
        self._lose(["the field order of the interlaced frames"] * (picture.interlaced_frame and not self._fields))
        picture = filter_graph.upright(picture) if self._turn else picture
        if (picture.width, picture.height) != self._size:
            self._lose(["the change of size (all frames are scaled to {}×{})".format(*self._size)])
        if self._look.pixel_format == "pal8":
            return filter_graph.with_palette(convert(picture, Look.of(picture).becoming("bgra"), self._size))
        return convert(picture, self._look, self._size)

    def _encode(self, picture: VideoFrame | None) -> None:
        for packet in self._stream.encode(picture):
            packet.pts, packet.duration = self._timing.get(packet.pts, (packet.pts, packet.duration))
            if self._counting:
                packet.dts = self._timing.get(packet.dts, (packet.pts - packet.duration,))[0]
            self.write_packet(packet)

    def write_packet(self, packet: Any) -> None:
        """Write encoded video, timed in the encoder's ticks."""
        if packet.dts is not None:
            # Where two separately encoded parts meet, the second's decoding times may reach back into the first's.
            self._last_dts = packet.dts = packet.dts if self._last_dts is None else max(packet.dts, self._last_dts + 1)
        packet.stream, packet.time_base = self._stream, self._tick
        with self._errors():
            self._output.mux(packet)

    def advance(self, end: Fraction, time: Fraction) -> None:
        """The video now reaches to `end`; write the other tracks up to `time`."""
        self._end = end
        self._write_extras(time)

    def _write_extras(self, time: Fraction | None, end: Fraction | None = None) -> None:
        with self._errors():
            for packet in self._extras.packets_until(time, end) if self._extras else ():
                try:
                    self._output.mux(packet)
                except (av.InvalidDataError, av.PatchWelcomeError):
                    self._lose([f"damaged parts of the {packet.stream.type}"])

    def close(self, whole: bool = True) -> None:
        if self._output is None:
            return
        with self._errors():
            self._encode(None)
            cut = not whole or (self._source.cargo and self._source.cargo.cut_end)
            self._write_extras(None, self._end if cut else None)
            self._output.close()
        if self._extras and self._source.cargo:
            self._lose(self._source.cargo.late)
        if self._staged:
            self._staged.flush()
        if self._lost:
            self.warnings.append(f"Not kept in {self._name}: {'; '.join(self._lost)}.")

    def commit(self) -> str:
        return str(self._staged.commit(self._overwrite)) if self._staged else redact(self._spec.path)

    def keep_partial(self) -> str:
        return str(self._staged.keep_partial()) if self._staged else redact(self._spec.path)

    def discard(self) -> None:
        if self._output is not None:
            with contextlib.suppress(av.FFmpegError, OSError):
                self._output.close()
        if self._staged:
            self._staged.discard()

    def _lose(self, what: Iterable[str]) -> None:
        self._lost.update(dict.fromkeys(what))

    @contextlib.contextmanager
    def _errors(self, what: str = "this video") -> Iterator[None]:
        with writing(self._name):
            try:
                yield
            except av.FFmpegError as error:
                if isinstance(error, OSError) and error.errno != 1:  # muxers use -1 for "cannot hold"
                    raise
                raise OutputError(
                    f"Cannot write {what} to {self._name}: {reason(error)}. Try another codec, or .mkv."
                ) from None
