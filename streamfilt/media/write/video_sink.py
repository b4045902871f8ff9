"""Muxes a video file, pipe or stream that keeps all it can of the input, and names what it cannot."""

import contextlib
import os
from collections.abc import Iterator
from datetime import datetime, timedelta
from fractions import Fraction
from functools import partial
from typing import Any

import av
from av import VideoFrame

from ...config import paths_and_urls
from ...config.model import Input, Output
from ...core.frame import Frame
from ...errors import InputError, OutputError, PipelineError
from ..containers import FIXED_RATE, QUICKTIME, container_of, has_flag, open_input, reason
from ..frame_conversion import Origin
from ..headers import avchd, dv
from ..read.source import Source
from ..remux import declared
from ..remux.passthrough_muxer import PassthroughMuxer
from ..remux.passthrough_queue import Passthrough
from ..workarounds.tag_encoding import LENIENT_TAGS
from . import encoders, muxer_settings
from .atomic_write import AtomicFile, writing
from .output_clock import COUNTING
from .sink import Sink
from .video_encoder import VideoEncoder, as_stored

_GROWTH = 1.5  # an output over so many times the size of its input gets a warning
_SLIGHT = 16_000  # bytes of growth that do not, as headers alone can make them
_ANOTHER_CODEC = "Try another codec, or .mkv."
_BROADCAST_RATES = "MXF holds only some codecs, at broadcast rates such as 24, 25, 29.97 and 50. Try .mov or .mkv."
_TIMECODED = (*QUICKTIME, "matroska", "webm", "mxf", "nut", "dv", "asf")
_CLOCK_SLACK = timedelta(seconds=3)  # cameras state whole seconds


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
        self._written = 0
        """Where the video's packets so far end, in ticks."""
        self._end = Fraction(0)
        if self.passes_through and source.passthrough and not source.passthrough.waiting:
            source.passthrough.keep_all()

    def _create_file(self) -> AtomicFile | None:
        return AtomicFile(self._spec.path) if paths_and_urls.is_path(self._spec.path) else None

    def _destination(self) -> tuple[Any, dict[str, str]]:
        """What `av.open` writes to, and the muxer's options."""
        options = {"strict": "-1"} if self._container == "yuv4mpegpipe" else {}
        if paths_and_urls.suffix(self._spec.path) in (".m2ts", ".mts"):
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
        self.warnings += encoding.notes
        if encoding.ignored:
            self.warnings.append(
                f"{self._codec(encoding)} has no {' or '.join(encoding.ignored)}, so that is not used."
            )
        self._recorded = self._camera_date(origin)
        self._add_tracks()
        remedy = _BROADCAST_RATES if self._container == "mxf" else _ANOTHER_CODEC
        with self._errors(f"{encoding.encoder} at {float(self._source.rate):g} frames a second", remedy):
            self._encoder.video.write_header()

    def _open_encoder(self, origin: Origin, picture: VideoFrame) -> VideoEncoder:
        """Open the output with the most faithful encoder that takes the picture."""
        source, stored, failure = self._source, as_stored(picture, self._container), ""
        for encoding in encoders.candidates(self._spec, self._container, stored, origin, source):
            add_video = partial(
                VideoEncoder,
                spec=self._spec,
                encoding=encoding,
                source=source,
                origin=origin,
                first=picture,
                shift=self._shift,
                threads=self._threads,
            )
            try:
                if encoding.muxer_options:
                    muxer_settings.check(encoding.muxer_options, self._muxer_for(encoding), encoding.encoder, add_video)
                self._open_output(encoding, origin.time)
                encoder = add_video(self._output)
            except PipelineError:
                raise
            except av.FFmpegError as error:
                shown = ("crf", "preset", "profile", *self._spec.options)
                given = (f", {k}={v}" for k, v in encoding.options.items() if k in shown)
                failure = (
                    f"{self._codec(encoding)} cannot encode {stored.width}×{stored.height} "
                    f"{encoding.format.pixel_format} "
                    f"at {float(source.rate):g} frames a second{''.join(given)} ({reason(error)}). "
                    "Change the settings, or choose another codec: ffv1 in .mkv takes any picture."
                )
            except ValueError:
                failure = f"{self._name} cannot hold {encoding.encoder}. Choose another codec or container."
            else:
                if failure and not failure.startswith(f"{self._name} cannot hold"):
                    self.warnings.append(f"Encoded with {encoding.encoder}, because {failure.partition('. ')[0]}.")
                return encoder
        raise PipelineError(failure)

    def _codec(self, encoding: encoders.Encoding) -> str:
        return self._spec.codec if self._spec.codec.lower() in ("xdcam", "dnxhr") else encoding.encoder

    def _muxer_for(self, encoding: encoders.Encoding) -> str:
        others = [s.type for s in self._passthrough.streams if s.type != "data"] if self._passthrough else []
        d10 = encoding.d10_frame and self._container == "mxf" and others in ([], ["audio"])
        return "mxf_d10" if d10 else self._container

    def _open_output(self, encoding: encoders.Encoding, first: Fraction) -> None:
        """Open it with the tracks that come before the video, whose first frame is at `first`."""
        target, options = self._destination()
        kept, lost = muxer_settings.like_input(self._passthrough, self._container, self._is_file)
        # MP4 needs this for its 360° and 3D boxes. With it, MOV takes our codec tag, but no longer chooses one itself.
        if self._container == "mp4" or (encoding.tag and encoding.encoder == "mpeg2video"):
            options["strict"] = "unofficial"
        options = muxer_settings.merged(kept | options, encoding.muxer_options)
        self._lose(lost)
        self._output = av.open(target, "w", format=self._muxer_for(encoding), container_options=options, **LENIENT_TAGS)
        if self._passthrough and self.passes_through:
            self._muxer = PassthroughMuxer(self._passthrough, self._output, first, self._shift, self._rebased)
            self._muxer.add_streams(leading=True)

    @property
    def _is_file(self) -> bool:
        return bool(self._file and self._file.path.is_file())

    def _camera_date(self, origin: Origin) -> datetime | None:
        """When the output's clock stood at zero, by the camera's, if this is a frame of DV or AVCHD."""
        codec, moment = self._passthrough and self._passthrough.video.name, None
        if codec == "dvvideo" and origin.packet is not None:
            moment = dv.recorded(memoryview(origin.packet))
        elif codec == "h264":
            moment = next(filter(None, (avchd.recorded(bytes(data)) for data in origin.picture.side_data[:])), None)
        return moment and moment - timedelta(seconds=float(origin.time - self._shift))

    def _add_tracks(self) -> None:
        """Add all that follows the video."""
        timecode, encoding = self._encoder.timecode, self._encoder.encoding
        if timecode and self._container in _TIMECODED:
            self._output.metadata["timecode"] = timecode
        elif timecode and (encoding.encoder not in COUNTING or encoding.copies):  # else new GOP headers hold it
            self._lose(["the timecode"])
        if self._muxer:
            self._muxer.add_streams(leading=False)
            self._muxer.suit_sound(self._length)
            self._muxer.add_tags(self._encoder.video.stream, self._length, self._recorded)
            self._lose(self._muxer.lost)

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
        # Only DV's own frames hold a date each, and the .dv muxer counts on from the first.
        dated = encoder.encoding.encoder == "dvvideo" and encoder.encoding.copies and self._container != "dv"
        date = self._camera_date(origin) if self._recorded and not dated else None
        if date and self._recorded and abs(date - self._recorded) > _CLOCK_SLACK:
            self._lose(["the recording dates after the first"])
        pts, duration = encoder.clock.timing(origin)
        if self._last_pts is not None:
            pts = self._after(self._last_pts, pts)
        self._last_pts = pts
        self._count += 1
        with self._errors():
            for packet in encoder.encode(frame, picture, pts, duration):
                self.write_packet(packet)
        self.advance(origin.time + origin.duration, origin.time)

    def _after(self, last: int, pts: int) -> int:
        """The time nearest to `pts` that the container can give the frame after `last`."""
        may_skip = self._container not in FIXED_RATE or self._container == "avi"
        placed = max(pts, last + 1) if may_skip else last + 1
        if placed != pts and self._container in FIXED_RATE:
            self._lose(["the variable frame rate"])
        elif placed != pts and self._container == "gif":
            self._lose(["the speed (GIF shows 100 frames a second at most)"])
        return placed

    def _drain(self) -> None:
        with self._errors():
            for packet in self._encoder.drain():
                self.write_packet(packet)
        self._lose(self._encoder.lost)
        self.copied += self._encoder.copied

    def write_packet(self, packet: Any) -> None:
        """Write encoded video, timed in the encoder's ticks."""
        if packet.dts is not None:
            if not 0 <= packet.pts - packet.dts < 2**31:  # x265 leaves it undefined in a clip of one or two frames
                packet.dts = packet.pts
            # Where two separately encoded parts meet, the second's decoding times may reach back into the first's.
            if self._last_dts is not None:
                packet.dts = max(packet.dts, self._last_dts + 1)
            self._last_dts = packet.dts
        self._written = max(self._written, packet.pts + packet.duration)
        packet.stream = self._encoder.video.stream
        packet.time_base = self._encoder.clock.tick
        with self._errors():
            self._output.mux(packet)

    def advance(self, end: Fraction, time: Fraction) -> None:
        """The video now reaches to `end`; write the other tracks up to `time`."""
        self._end = end
        if self._muxer:
            self._write_passthrough(self._muxer.packets_until(time))

    def _write_passthrough(self, packets: Iterator[Any]) -> None:
        with self._errors():
            for packet in packets:
                try:
                    self._output.mux(packet)
                except (av.InvalidDataError, av.PatchWelcomeError):
                    self._lose([f"damaged parts of the {packet.stream.type}"])

    def close(self, whole: bool = True) -> None:
        if self._output is None:
            return
        self._drain()
        cut = not whole or (self._passthrough and self._passthrough.cut_end)
        if self._muxer:
            self._write_passthrough(self._muxer.packets_until(None, self._end if cut else None))
            self._write_passthrough(self._muxer.last_packets(self._written * self._encoder.clock.tick))
        with self._errors():
            self._output.close()
        if self._muxer and self._passthrough:
            self._lose([*self._passthrough.lost, *self._muxer.lost])
            self._compare(self._muxer)
            if converted := [*self._muxer.converted, *self._passthrough.converted]:
                self.warnings.append(f"Converted to suit {self._name}: {', '.join(converted)}.")
        super().close()
        if whole and self._passthrough:
            self._note_growth(self._passthrough)

    def _compare(self, muxer: PassthroughMuxer) -> None:
        """Read the finished output, and name what the input declared and it does not."""
        with contextlib.ExitStack() as stack:
            output = None
            if self._file and self._is_file:
                with contextlib.suppress(InputError):
                    output = stack.enter_context(open_input(Input(str(self._file.path))))
            tags, video = dict(muxer.tags), self._encoder.video
            if self._recorded and self._encoder.encoding.encoder == "dvvideo":
                del tags["creation_time"]  # it is in the frames
            try:
                self._lose(declared.losses(muxer, video.side_data, video.wanted, tags, output))
            except av.FFmpegError as error:
                raise OutputError(
                    f"What {self._encoder.encoding.encoder} wrote to {self._name} does not decode ({reason(error)}). "
                    f"{_ANOTHER_CODEC}"
                ) from None

    def _note_growth(self, passthrough: Passthrough) -> None:
        """Only where the size came of our own choice of quality."""
        spec, encoding = self._spec, self._encoder.encoding
        chosen = spec.bitrate or spec.crf is not None or spec.view != "result" or "b" in spec.options
        if chosen or not encoders.has_free_rate(encoding) or not (self._file and self._is_file and passthrough.path):
            return
        before, after = os.path.getsize(passthrough.path), self._file.path.stat().st_size
        if (passthrough.cut_start or passthrough.cut_end) and passthrough.length:
            before = round(before * min(Fraction(1), self._count / self._source.rate / passthrough.length))
        if after > _GROWTH * before > 0 and after - before > _SLIGHT and passthrough.container.format.name != "hls":
            remedy = "a higher --crf, or --bitrate source" if "crf" in encoding.options else "--bitrate source"
            self.warnings.append(
                f"{self._name} is {after / before:.1f} times the size of its input, as the default quality is "
                f"visually lossless. For a smaller file, give {remedy}."
            )

    def discard(self) -> None:
        if self._output is not None:
            with contextlib.suppress(av.FFmpegError, OSError):
                self._output.close()
        super().discard()

    @contextlib.contextmanager
    def _errors(self, what: str = "this video", remedy: str = _ANOTHER_CODEC) -> Iterator[None]:
        with writing(self._name):
            try:
                yield
            except av.FFmpegError as error:
                if isinstance(error, OSError) and error.errno != 1:  # muxers use -1 for "cannot hold"
                    raise
                raise OutputError(f"Cannot write {what} to {self._name}: {reason(error)}. {remedy}") from None
