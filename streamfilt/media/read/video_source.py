"""Frames from a video file, a pipe or a URL that ends."""

import contextlib
import itertools
import math
import os
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
from av import VideoFrame

from ...config.model import Input
from ...core.frame import Frame
from ...errors import InputError
from .. import filter_graph
from ..containers import has_flag, label, main_video, open_input, reason
from ..frame_conversion import to_frame
from ..remux.passthrough_queue import Passthrough
from ..timestamps import DiscontinuityFixer, TimestampFiller
from ..workarounds.late_tracks import demux, late_tracks
from .decoder import Decoder
from .source import Source, exact_rate
from .timetable import Timetable

_MAX_READ_ERRORS = 100  # in a row, after which the rest of the file is given up
DEINTERLACER_REACH = 2  # frames that bwdif must have seen before its output is that of a single run
_NEAR = 2  # seconds from the beginning, within which decoding is as quick as a seek
_UNSEEKABLE = ("gif", "apng", "hls", "concat")


class VideoSource(Source):
    """Decodes the main video, cuts it on the exact frame, and skips what is damaged."""

    passthrough: Passthrough

    def __init__(self, spec: Input, color: str = "native", threads: int = 0, container: Any = None) -> None:
        super().__init__(label(spec.path))
        self._spec, self._color = spec, color
        self._container = container or open_input(spec.path, spec.timeout)
        try:
            self._video = video = main_video(self._container, self.name)
        except InputError:
            self._container.close()
            raise
        self._decoder = Decoder(video, threads, self._damage)
        self.timed = not has_flag(self._container, "no_timestamps")
        """Whether the input has timestamps of its own."""
        self.steady = not has_flag(self._container, "ts_discont")
        """Whether its clock is known never to leap. Otherwise a seek reads through the packets from the start."""
        self.rate, self.aspect = self._usual_rate(), video.sample_aspect_ratio
        self.time_base = video.time_base if self.timed else 1 / self.rate
        self.passthrough = Passthrough(self._container, video)
        self._start, self._duration = self.timecode.start(spec.start), self.timecode.duration(spec.duration)
        self.passthrough.cut_start = bool(self._start)
        self._clock = DiscontinuityFixer(self._container)
        self.length = self._stated_length()
        self._read_until = Fraction(0)
        self._cut_off = ""
        if self.length:
            rest = min(max(0.0, float(self.length) - self._start), self._duration or float("inf"))
            whole = video.frames if not self._start and not self._duration else 0
            self.expected = whole or round(rest * (video.average_rate or self.rate))
        if spec.frames:
            self.expected = min(spec.frames, self.expected or spec.frames)

    def _usual_rate(self) -> Fraction:
        video = self._video
        rates: list[Any]
        if not self.timed:
            rates = [self._spec.rate and exact_rate(self._spec.rate), video.codec_context.framerate]
        else:
            rates = [video.guessed_rate, video.average_rate]
            if all(rates) and rates[0] > 1.5 * rates[1] and rates[0] > 60:  # the finest step of a variable rate
                rates.reverse()
        return next((Fraction(rate).limit_denominator(1001) for rate in rates if rate and rate <= 1000), Fraction(25))

    def _stated_length(self) -> Fraction | None:
        video = self._video
        if self._container.format.name == "avi" and video.frames:
            return Fraction(video.frames * video.time_base)
        if video.duration and self.timed:
            return Fraction(video.duration * video.time_base)
        return Fraction(self._container.duration, av.time_base) if self._container.duration else None

    def close(self) -> None:
        self._container.close()

    def timetable(self, until: float = math.inf) -> Timetable | None:
        if not self.seekable:
            return None
        count = self._video.frames or round((self.length or 0) * self.rate)
        return Timetable.read(self._spec.path, self._video, self.rate, count, until)

    def frames(self) -> Iterator[Frame]:
        start = Fraction(self._start).limit_denominator(10**6)
        slack = min(self.time_base / 2, Fraction(1, 1000))  # timestamps are rounded, in Matroska to a millisecond
        pictures = self.pictures()
        if (head := next(pictures, None)) is None:
            raise InputError(f"No frame of {self.name} can be decoded. Check that it plays.")
        zero = head.pts * self.time_base
        first = zero + start - slack
        end = first + Fraction(self._duration) if self._duration else None
        pictures = itertools.chain([head], pictures)
        del head
        count = past = 0
        for index, context, picture in self._from(pictures, zero, first):
            time = picture.pts * self.time_base
            if not context and (past or count == self._spec.frames or (end is not None and time >= end and count)):
                self.passthrough.cut_end = True
                end, past = end if past else time, past + 1
            if past <= self.context[1]:
                yield replace(to_frame(picture, index, self._color, zero), context=context or past)
                count += not (context or past)
            if past and past >= self.context[1]:
                break
        if past and end is not None:
            self._read_on(end)
        else:
            self.check_length()
        self.note_late_tracks()
        if not count:
            length = f", which is {float(self.length):.2f} s long" if self.length else ""
            raise InputError(f"start is {self._start:g} s, past the end of {self.name}{length}. Give an earlier one.")
        if self.damaged:
            self.warnings.append(self.damage_warning(self.damaged, count))

    def _from(
        self, pictures: Iterator[VideoFrame], zero: Fraction, first: Fraction
    ) -> Iterator[tuple[int, int, VideoFrame]]:
        """The number, the context and the picture of each frame from the time `first`, and of the lead-in to it."""
        wanted = self.context[0] + DEINTERLACER_REACH * self._spec.deinterlace
        since, sought = first - (wanted + 1) / self.rate, False
        while True:
            if self.seekable and (sought or since > zero + _NEAR):
                pictures, sought = self.pictures(max(since, zero)), True
            lead: deque[VideoFrame] = deque(maxlen=self.context[0])
            passed = 0
            for picture in pictures:
                if (time := picture.pts * self.time_base) >= first:
                    break
                self.passthrough.forget_before(first - 1)
                if time >= since or not sought:
                    lead.append(picture)
                    passed += 1
            else:
                return
            if not sought or passed >= wanted or since <= zero:
                break
            since -= 3 * (first - since)  # the rate is variable, and lower here
        if sought and (timetable := self.timetable(float(time - zero))):
            passed = timetable.index(float(time - zero))
        while lead:
            yield passed - len(lead), -len(lead), lead.popleft()
        for index, later in enumerate(itertools.chain([picture], pictures), passed):
            yield index, 0, later

    def note_late_tracks(self) -> None:
        self.passthrough.late = late_tracks(self._container)

    def damage_warning(self, places: int, frames: int) -> str:
        of = f", of about {self.expected}," if frames < (self.expected or 0) else ""
        return (
            f"{self.name} is damaged in {places} place{'s' * (places > 1)}{self._cut_off}. "
            f"What could not be decoded was skipped; the {frames} frames that could{of} keep their times."
        )

    @property
    def seekable(self) -> bool:
        return self.timed and os.path.isfile(self._spec.path) and self._container.format.name not in _UNSEEKABLE

    @property
    def leapt(self) -> bool:
        """Whether the clock has been reset in what was read so far."""
        return self._clock.leapt

    def pictures(self, since: Fraction | None = None) -> Iterator[VideoFrame]:
        """Decoded and stamped pictures: from here on, or from a keyframe early enough for the time `since`."""
        pictures = self._decode(self.packets() if since is None else self._seek(since))
        return filter_graph.deinterlaced(pictures) if self._spec.deinterlace else pictures

    def packets(self) -> Iterator[Any]:
        """The video's packets. The other tracks' are passed through."""
        for packet in self._demux():
            if packet.stream_index == self._video.index:
                yield packet

    def _demux(self) -> Iterator[Any]:
        errors = 0
        # Matroska's demuxer steps over damage without an error. Only the bytes that it skipped give that away.
        watching = self._container.format.name == "matroska,webm"
        position, slack = None, 0
        while errors < _MAX_READ_ERRORS:
            try:
                for packet in demux(self._container):
                    errors = 0
                    self._clock.mend(packet)
                    if watching and packet.pos is not None and packet.pts is not None:
                        late = packet.pts * packet.time_base > self._read_until + 1 / self.rate
                        if late and position is not None and packet.pos > position + slack:
                            self._damage("part of the file is unreadable")
                        position = max(packet.pos, position or 0) + packet.size
                        slack = 128 + sum(side.data_size for side in packet.iter_sidedata())
                    if packet.stream_index != self._video.index:
                        self.passthrough.add(packet)
                    if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
                        self._read_until = max(self._read_until, (stamp + packet.duration) * packet.time_base)
                    yield packet
                return
            except (av.InvalidDataError, av.PatchWelcomeError) as error:
                self._damage(reason(error), count=not errors)
                errors += 1
            except av.FFmpegError as error:
                if not os.path.isfile(self._spec.path) and self._spec.path != "-":
                    raise InputError(f"Reading {self.name} failed: {reason(error)}. Check the connection.") from None
                self._damage(reason(error))
                return

    def _seek(self, time: Fraction) -> Iterator[Any]:
        """Packets from the last keyframe at or before `time`. A demuxer may land late, so look where it did."""
        # Sound may be stored ahead of its picture, and a subtitle begins long before it ends.
        margin = 0 if not self.passthrough.waiting else 30 if self._container.streams.subtitles else 2
        beginning = (self._video.start_time or 0) * self.time_base
        while True:
            rewind = time - margin <= beginning or not self.steady
            for queue in self.passthrough.waiting.values():
                queue.clear()
            self._clock = DiscontinuityFixer(self._container)
            if rewind and has_flag(self._container, "ts_discont"):
                self._container.seek(0, unsupported_byte_offset=True)
            else:
                self._container.seek(int((beginning if rewind else time - margin) / self.time_base), stream=self._video)
            packets = self.packets()
            held: list[Any] = []
            for packet in packets:
                # Without a pts, allow a second for reordering.
                shown = (packet.dts or 0) * self.time_base + 1 if packet.pts is None else packet.pts * self.time_base
                if packet.is_keyframe and shown <= time:
                    held = [packet]
                    self.passthrough.forget_before(time - 1)
                elif held or rewind:
                    held.append(packet)
                if shown > time:
                    break
            if held:
                return itertools.chain(held, packets)
            if rewind:
                return packets
            margin = margin * 2 + 1

    def _decode(self, packets: Iterator[Any]) -> Iterator[VideoFrame]:
        # AVI stores no presentation times, and FFmpeg's guesses go wrong where frames are reordered.
        filler = TimestampFiller(self.time_base, self.rate, self.timed, by_dts=self._container.format.name == "avi")
        for picture in self._decoder.decode(packets):
            filler.stamp(picture)
            yield picture
        if self._decoder.stranded and self.seekable and self._container.format.name != "avi":
            for picture in self._decode_again(min(self._decoder.stranded)):
                filler.stamp(picture)
                yield picture

    def _decode_again(self, pts: int) -> Iterator[VideoFrame]:
        """The pictures from `pts` on, without the frame threads that stranded them."""
        with contextlib.closing(VideoSource(Input(self._spec.path), threads=1)) as again:
            again.steady = not self.leapt
            before = 0
            for picture in again.pictures(pts * self.time_base):
                if picture.pts >= pts:
                    yield picture
                else:
                    before = again.damaged
            if again.damaged > before:
                self._damage("its last frames are incomplete", count=not self.damaged)

    def _read_on(self, end: Fraction) -> None:
        """Fetch the sound up to `end`, which may be stored after its picture."""
        behind = {s.index for s in self._container.streams.audio if s.index in self.passthrough.waiting}
        for packet in self._demux() if behind else ():
            time = (packet.dts or 0) * packet.time_base
            if time >= end:
                behind.discard(packet.stream_index)
            if not behind or time > end + 10:
                break

    def check_length(self) -> None:
        """A file cut off between two packets decodes without an error, but is shorter than its header says."""
        container, video = self._container, self._video
        if not self.length or not re.search("mov|matroska|avi|mxf|flv", container.format.name):
            return
        begins = 0 if container.format.name in ("matroska,webm", "flv") else (video.start_time or 0) * video.time_base
        missing = self.length + begins - self._read_until
        if missing > max(Fraction(1, 4), 3 / self.rate):
            problem = f"it is cut off, and the last {float(missing):.1f} of {float(self.length):.1f} s are missing"
            self._damage(problem, count=not self.damaged)
            self._cut_off = f": {problem}"

    def _damage(self, problem: str, count: bool = True) -> None:
        if self._spec.strict:
            raise InputError(
                f"{self.name} is damaged near {float(self._read_until):.2f} s ({problem}). "
                "Without strict, the damage is skipped."
            )
        self.damaged += count
