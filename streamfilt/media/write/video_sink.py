"""Muxes a video file, pipe or stream that keeps all it can of the input, and names what it cannot."""

import contextlib
import os
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av import VideoFrame

from ...config import addresses
from ...config.model import Output
from ...core.frame import Frame
from ...errors import OutputError, PipelineError
from .. import pixel_formats
from ..containers import FIXED_RATE, container_of, has_flag, reason
from ..frame_conversion import Origin, loses_alpha
from ..read.source import Source
from ..remux.passthrough_muxer import PassthroughMuxer
from ..workarounds.tag_encoding import LENIENT_TAGS
from . import encoders
from .atomic_write import AtomicFile, writing
from .sink import Sink
from .video_encoder import VideoEncoder, as_stored


class VideoSink(Sink):
    """The encoder is chosen at the first frame, as only a decoded frame tells its format and side data."""

    passes_through = True

    def __init__(
        self, spec: Output, source: Source, overwrite: bool = False, threads: int = 0, length: float | None = None
    ) -> None:
        super().__init__(spec, overwrite)
        self._source, self._threads = source, threads
        self._passthrough = source.passthrough
        self._length = None if length is None else Fraction(length)
        self._container = container_of(spec.path)
        self._file = self._create_file()
        self._output: Any = None
        self._muxer: PassthroughMuxer | None = None
        self._last_pts: int | None = None
        self._last_dts: int | None = None
        self._count = 0
        self._end = Fraction(0)
        if self.passes_through and source.passthrough and not source.passthrough.waiting:
            source.passthrough.keep_all()

    def _create_file(self) -> AtomicFile | None:
        return AtomicFile(self._spec.path) if addresses.is_path(self._spec.path) else None

    def _destination(self) -> tuple[Any, dict[str, str]]:
        """What `av.open` writes to, and the muxer's options."""
        options = {"strict": "-1"} if self._container == "yuv4mpegpipe" else {}
        if addresses.suffix(self._spec.path) in (".m2ts", ".mts"):
            options["mpegts_m2ts_mode"] = "1"
        if self._file:
            return "file:" + os.path.abspath(self._file.path), options
        return "pipe:1" if self._spec.path == "-" else self._spec.path, options

    def begin(self, frame: Frame, picture: VideoFrame) -> None:
        """Choose the encoder that suits the first frame, and write the header."""
        origin: Origin = frame.origin
        self._shift = self._clock_shift(origin.time)
        self._encoder = self._open_encoder(origin, picture)
        encoding = self._encoder.encoding
        # A pixel format that the user asked for is no loss.
        wanted = self._spec.pixel_format or origin.decoded.pixel_format
        self._lose(pixel_formats.losses(wanted, encoding.format.pixel_format))
        if encoding.ignored:
            self.warnings.append(f"{encoding.encoder} has no {' or '.join(encoding.ignored)}, so that is not used.")
        self._add_tracks(origin.time)
        with self._errors(f"{encoding.encoder} at {float(self._source.rate):g} frames a second"):
            self._output.start_encoding()

    def _open_encoder(self, origin: Origin, picture: VideoFrame) -> VideoEncoder:
        """Open the output with the most faithful encoder that takes the picture."""
        source, stored, failure = self._source, as_stored(picture, self._container), ""
        video = self._passthrough and self._passthrough.video
        for encoding in encoders.candidates(self._spec, self._container, stored, origin.decoded, video, source.live):
            target, options = self._destination()
            self._output = av.open(target, "w", format=self._container, container_options=options, **LENIENT_TAGS)
            try:
                encoder = VideoEncoder(self._output, encoding, source, picture, self._threads)
            except PipelineError:
                raise
            except av.FFmpegError as error:
                given = (
                    f", {k}={v}" for k, v in encoding.options.items() if k in ("crf", "preset", *self._spec.options)
                )
                failure = (
                    f"{encoding.encoder} cannot encode {stored.width}×{stored.height} {encoding.format.pixel_format} "
                    f"at {float(source.rate):g} frames a second{''.join(given)} ({reason(error)}). "
                    "Change the settings, or choose another codec: ffv1 in .mkv takes any picture."
                )
            except ValueError:
                remedy = "Choose another codec, or write .mkv, which holds most."
                failure = f"{self._name} cannot hold {encoding.encoder}. {remedy}"
            else:
                if failure and not failure.startswith(f"{self._name} cannot hold"):
                    self.warnings.append(f"Encoded with {encoding.encoder}, because {failure.partition('. ')[0]}.")
                return encoder
        raise PipelineError(failure)

    def _add_tracks(self, first: Fraction) -> None:
        """Add all but the video, whose first frame is at `first`."""
        if self._passthrough and self.passes_through:
            self._muxer = PassthroughMuxer(self._passthrough, self._output, first, self._shift, self._rebased)
            self._muxer.add_streams()
            self._muxer.add_tags(self._encoder.stream, self._source.rate, self._length)
            self._lose(self._muxer.lost)
            if converted := ", ".join(self._muxer.converted):
                self.warnings.append(f"Converted to suit {self._name}: {converted}.")

    @property
    def _rebased(self) -> bool:
        """Whether the output has no clock, so that all its tracks begin with the first frame."""
        from_avi = self._passthrough and self._passthrough.container.format.name == "avi"
        return self._container in (*FIXED_RATE, "gif") and not (from_avi and self._container == "avi")

    def _clock_shift(self, first: Fraction) -> Fraction:
        """What to take off every timestamp. The input's clock is kept unless it would mean an empty lead-in."""
        if not self._passthrough or self._passthrough.cut_start or self._rebased:
            return first
        if has_flag(self._passthrough.container, "ts_discont") and self._container not in ("mpegts", "vob"):
            return min(first, Fraction(self._passthrough.container.start_time or 0, av.time_base))
        return Fraction(0)

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        if self._output is None:
            self.begin(frame, picture)
        origin: Origin = frame.origin
        encoder = self._encoder
        self._lose(["alpha"] * loses_alpha(origin, encoder.encoding.format))
        pts = round((origin.time - self._shift) / encoder.tick)
        if self._last_pts is not None and pts != self._last_pts + 1 and self._container in FIXED_RATE:
            self._lose(["the variable frame rate"] * (self._container != "avi" or pts <= self._last_pts))
            pts = pts if self._container == "avi" else self._last_pts + 1
        self._last_pts = pts = pts if self._last_pts is None else max(pts, self._last_pts + 1)
        self._count += 1
        with self._errors():
            for packet in encoder.encode(picture, pts, max(1, round(origin.duration / encoder.tick))):
                self.write_packet(packet)
        self.advance(origin.time + origin.duration, origin.time)

    def _drain(self) -> None:
        with self._errors():
            for packet in self._encoder.drain():
                self.write_packet(packet)
        self._lose(self._encoder.lost)

    def write_packet(self, packet: Any) -> None:
        """Write encoded video, timed in the encoder's ticks."""
        if packet.dts is not None:
            # Where two separately encoded parts meet, the second's decoding times may reach back into the first's.
            self._last_dts = packet.dts = packet.dts if self._last_dts is None else max(packet.dts, self._last_dts + 1)
        packet.stream, packet.time_base = self._encoder.stream, self._encoder.tick
        with self._errors():
            self._output.mux(packet)

    def advance(self, end: Fraction, time: Fraction) -> None:
        """The video now reaches to `end`; write the other tracks up to `time`."""
        self._end = end
        self._write_passthrough(time)

    def _write_passthrough(self, time: Fraction | None, end: Fraction | None = None) -> None:
        with self._errors():
            for packet in self._muxer.packets_until(time, end) if self._muxer else ():
                try:
                    self._output.mux(packet)
                except (av.InvalidDataError, av.PatchWelcomeError):
                    self._lose([f"damaged parts of the {packet.stream.type}"])

    def close(self, whole: bool = True) -> None:
        if self._output is None:
            return
        self._drain()
        cut = not whole or (self._passthrough and self._passthrough.cut_end)
        self._write_passthrough(None, self._end if cut else None)
        with self._errors():
            self._output.close()
        if self._muxer and self._passthrough:
            self._lose(self._passthrough.late)
        super().close()

    def discard(self) -> None:
        if self._output is not None:
            with contextlib.suppress(av.FFmpegError, OSError):
                self._output.close()
        super().discard()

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
