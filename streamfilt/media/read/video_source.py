"""Frames from a video file, a pipe or a URL that ends."""

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from av import VideoFrame

from ...config.model import Input
from ...core.frame import Frame
from ...errors import InputError
from .. import filter_graph
from ..frame_conversion import to_frame
from ..picture_tags import PROGRESSIVE
from ..timestamps import TimestampFiller
from .decoder import Coded, Decoder
from .packet_source import PacketSource
from .timetable import Timetable

_RECENT = 64  # pictures whose packets are remembered: more than the deinterlacer and its trial hold back
_TRIAL = 12  # pictures in a row in which combing is looked for
DEINTERLACER_REACH = 2  # frames that bwdif must have seen before its output is that of a single run
_NEAR = 2  # seconds from the beginning, within which decoding is as quick as a seek


class VideoSource(PacketSource):
    """Decodes the main video, cuts it on the exact frame, and skips what is damaged."""

    def __init__(
        self, spec: Input, color: str = "native", threads: int = 0, container: Any = None, arriving: bool = False
    ) -> None:
        super().__init__(spec, container, arriving)
        self._color, video = color, self._video
        self._decoder = Decoder(video, self.passthrough.tags, threads, self._damage, arriving)
        if spec.deinterlace:
            self.passthrough.tags.field_order = PROGRESSIVE
        self._coded: dict[int, Coded] = {}
        self.aspect = Fraction(video.sample_aspect_ratio) if video.sample_aspect_ratio else None
        self._start, self._duration = self.timecode.start(spec.start), self.timecode.duration(spec.duration)
        self.passthrough.cut_start = bool(self._start)
        if self.length:
            rest = min(max(0.0, float(self.length) - self._start), self._duration or float("inf"))
            whole = video.frames if not self._start and not self._duration else 0
            self.expected = whole or round(rest * (video.average_rate or self.rate))
        if spec.frames:
            self.expected = min(spec.frames, self.expected or spec.frames)

    def frame(self, picture: VideoFrame, index: int, zero: Fraction) -> Frame:
        """One of `pictures` as a frame, whose time counts from `zero`."""
        coded = self._coded.pop(picture.pts, Coded())
        frame = to_frame(picture, index, self._color, zero)
        # The packet stands for the frame only while the planes are the decoded ones.
        packet = coded.packet if self._color == "native" and not self._spec.deinterlace else None
        return replace(frame, origin=replace(frame.origin, aspect=coded.aspect, packet=packet, icc=coded.icc))

    def timetable(self, until: float = math.inf) -> Timetable | None:
        if not self.seekable:
            return None
        video = self._video
        if video.frames and video.duration and video.duration * video.time_base * self.rate == video.frames:
            return Timetable(self.rate, video.frames)
        with contextlib.closing(self._again()) as again:
            count = video.frames or round((self.length or 0) * self.rate)
            return Timetable.read(again.packets(), self.time_base, self.rate, count, until)

    def frames(self) -> Iterator[Frame]:
        start = Fraction(self._start).limit_denominator(10**6)
        slack = min(self.time_base / 2, Fraction(1, 1000))  # timestamps are rounded, in Matroska to a millisecond
        pictures = self.pictures()
        if (head := next(pictures, None)) is None:
            raise InputError(f"No frame of {self.name} can be decoded. Check that it plays.")
        zero = head.pts * self.time_base
        # Other codecs' frames may have tags that are not UTF-8, on which PyAV fails.
        timecode = head.metadata.get("timecode", "") if self._video.name in ("mpeg2video", "h264", "hevc") else ""
        if timecode.strip("0:;."):  # an encoder that is given none counts from zero
            self.passthrough.coded_timecode = timecode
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
                yield replace(self.frame(picture, index, zero), context=context or past)
                count += not (context or past)
            if past and past >= self.context[1]:
                break
        if past and end is not None:
            self._read_on(end)
        else:
            self.check_length(self._decoder.last_frame_is_whole())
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

    def pictures(self, since: Fraction | None = None) -> Iterator[VideoFrame]:
        """Decoded and stamped pictures: from here on, or from a keyframe early enough for the time `since`."""
        pictures = self._decode(self.packets() if since is None else self._seek(since))
        return self._deinterlaced(pictures) if self._spec.deinterlace else pictures

    def _deinterlaced(self, pictures: Iterator[VideoFrame]) -> Iterator[VideoFrame]:
        """Flags are believed. Where there are none, combing decides, once, so that every part is treated alike."""
        if self.seekable:
            parity = self._parity
        else:
            head = list(itertools.islice(pictures, _TRIAL))
            parity, pictures = filter_graph.unflagged_parity([head]), itertools.chain(head, pictures)
        note = f"No frame of {self.name} is flagged as interlaced, nor was combing found, so none was deinterlaced."
        if not parity and note not in self.warnings:
            self.warnings.append(note)

        def watched() -> Iterator[VideoFrame]:
            for picture in pictures:
                if picture.interlaced_frame and note in self.warnings:
                    self.warnings.remove(note)
                yield picture

        yield from filter_graph.deinterlaced(watched(), parity)

    @cached_property
    def _parity(self) -> str | None:
        return filter_graph.unflagged_parity(self._trial_runs())

    def _trial_runs(self) -> Iterator[list[VideoFrame]]:
        """A few pictures from the start, which may be black or still, and from further on."""
        length = self.length if self.length and self.length * self.rate > 4 * _TRIAL else 0
        # Without an index, a seek reads all that comes before, so stay within the first minutes.
        for later in dict.fromkeys(third * min(Fraction(length, 3), Fraction(60)) for third in range(3)):
            with contextlib.closing(self._again()) as again:
                since = (self._video.start_time or 0) * self.time_base + later if later else None
                yield list(itertools.islice(again.pictures(since), _TRIAL))

    def _again(self) -> "VideoSource":
        return VideoSource(Input(self._spec.path, stream=self._video.index), threads=1)

    def _decode(self, packets: Iterator[Any]) -> Iterator[VideoFrame]:
        # AVI stores no presentation times, and FFmpeg's guesses go wrong where frames are reordered.
        filler = TimestampFiller(self.time_base, self.rate, self.timed, by_dts=self._container.format.name == "avi")
        for picture, coded in self._decoder.decode(packets):
            if not self.timed:  # the parser has worked out how many fields a picture lasts
                fields = round(picture.duration * self._video.time_base / self.time_base) if self.counts_fields else 0
                picture.duration = fields if 2 <= fields <= 6 else 0
            elif not self.rate_stated:
                picture.duration = 0
            filler.stamp(picture)
            self._coded[picture.pts] = coded
            if len(self._coded) > _RECENT:
                del self._coded[next(iter(self._coded))]
            yield picture
        if self._decoder.stranded and self.seekable and self._container.format.name != "avi":
            for picture in self._decode_again(min(self._decoder.stranded)):
                filler.stamp(picture)
                self._coded[picture.pts] = Coded(self._decoder.aspect)
                yield picture

    def _decode_again(self, pts: int) -> Iterator[VideoFrame]:
        """The pictures from `pts` on, without the frame threads that stranded them."""
        with contextlib.closing(self._again()) as again:
            again.steady = not self.leapt
            before = 0
            for picture in again.pictures(pts * self.time_base):
                if picture.pts >= pts:
                    yield picture
                else:
                    before = again.damaged
            if again.damaged > before:
                self._damage("its last frames are incomplete", count=not self.damaged)
