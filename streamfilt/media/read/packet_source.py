"""Demuxes an input: gives its video's packets, passes the other tracks through, seeks, and notices what is missing."""

import contextlib
import itertools
import os
import re
import time
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.stream import Discard

from ...config.model import Input
from ...errors import InputError
from ..containers import has_flag, label, open_input, reason
from ..headers import mpeg2
from ..headers.endings import ends_early
from ..remux.passthrough_queue import Passthrough
from ..timestamps import DiscontinuityFixer
from ..workarounds import hls_segments
from ..workarounds.late_tracks import demux, late_tracks
from . import frame_rate
from .dv_sound import DvSound
from .source import Source, exact_rate
from .track_choice import choose_tracks, open_with_late_tracks

_MAX_READ_ERRORS = 100  # in a row, after which the rest of the file is given up
_UNSEEKABLE = ("gif", "apng", "hls", "concat")
_SAMPLE = 48  # video packets that show the rate and the GOP: three of a broadcast's GOPs
_MOST_AHEAD = 4096  # packets of all tracks that are held for that
_WALL_TICK = Fraction(1, 90000)
_SOUND_LEAD = 2  # seconds by which sound may be stored ahead of its picture
_SUBTITLE_LEAD = 30  # seconds; longer than a line of dialogue stays on screen
_SUBTITLE_SEARCH = 1 << 30  # bytes before a cut in which longer subtitles are looked for: some seconds of reading


class PacketSource(Source):
    """With `arriving`, the input is a camera or stream: nothing is read ahead that need not be."""

    passthrough: Passthrough

    def __init__(self, spec: Input, container: Any = None, arriving: bool = False) -> None:
        super().__init__(label(spec.path))
        self._spec = spec
        self._container, self.tracks_change = (container, False) if container else open_with_late_tracks(spec)
        self._reader = self._container
        """Where packets come from. After a seek that failed, it is the input opened anew."""
        self._ahead: deque[Any] = deque()
        self._read_until = Fraction(0)
        self._last_frame_end = 0
        self._cut_off = ""
        self._paused: float | None = None
        """Since when a camera without a clock has not been read."""
        self._unfetched = hls_segments.failures(self._container)
        try:
            self.passthrough, self._changes, self.warnings = choose_tracks(self._container, spec, self.tracks_change)
            self._video = self.passthrough.video
            self.tracks_change |= bool(self._changes.first)
            self._set_clock(arriving)
        except BaseException:
            self._container.close()
            raise
        self.steady = not has_flag(self._container, "ts_discont") and not self._changes.first
        """Whether its clock is known never to leap. Otherwise a seek reads through the packets from the start."""
        self._clock = DiscontinuityFixer(self._container)
        self._dv_sound = DvSound(self.passthrough, self.rate)
        self.length = self.passthrough.length = self._stated_length()

    def _set_clock(self, arriving: bool) -> None:
        """Settle the rate and the time base, and note how an MPEG-2 video was coded."""
        video, kind, codec = self._video, self._container.format.name, self._video.codec_context.name
        pictures = kind in ("mjpeg", "mpjpeg") or kind.endswith("_pipe")  # FFmpeg counts these off at 25 a second
        self.timed = not pictures and not has_flag(self._container, "no_timestamps")
        """Whether the input has timestamps of its own."""
        given = None if self.timed or not self._spec.rate else exact_rate(self._spec.rate)
        self.by_arrival = arriving and pictures and not given
        self.timed |= self.by_arrival
        rate = given or (None if pictures else frame_rate.stated_rate(video, self.timed))
        self.rate_stated = bool(rate)
        self.time_base = _WALL_TICK if self.by_arrival else Fraction(video.time_base)
        if not rate and self.timed:
            sample = self._peek(1 if arriving else None)
            if self.by_arrival:  # the first may have waited while the stream was opened, and all are stale by now
                sample = sample[(len(sample) - 1) // 2 :]
                self._ahead.clear()
                self._paused = time.monotonic()
            rate = frame_rate.measured_rate(sample)
        self.rate = rate or Fraction(25)
        self.counts_fields = not self.timed and not given and not pictures and codec in ("mpeg2video", "h264", "hevc")
        """Whether the frames of a raw stream may be flagged to last more than two fields."""
        if not self.timed:
            self.time_base = 1 / self.rate / (2 if self.counts_fields else 1)
        if codec in ("mpeg2video", "h264", "hevc", "vc1") and not arriving and not given:
            if round(self.rate) in (30, 60) and frame_rate.is_soft_telecine(self._peek(), self.timed):
                self.rate = frame_rate.FILM
            if codec == "mpeg2video":
                self.passthrough.coding = mpeg2.coding([bytes(memoryview(p)[: mpeg2.HEADERS]) for p in self._peek()])

    def _peek(self, seconds: float | None = None) -> list[Any]:
        """The first video packets, which stay to be read."""
        if not self._ahead:
            began, count = time.monotonic(), 0
            try:
                for packet in itertools.islice(self._arrivals(), _MOST_AHEAD):
                    self._ahead.append(packet)
                    count += packet.stream is self._video
                    if count == _SAMPLE or (seconds and count > 1 and time.monotonic() - began > seconds):
                        break
            except av.FFmpegError as error:
                self._ahead.append(error)
        return [packet for packet in self._ahead if getattr(packet, "stream", None) is self._video]

    def _arrivals(self) -> Iterator[Any]:
        for packet in demux(self._reader):
            packet.stream = self._container.streams[packet.stream_index]
            if self.by_arrival:
                packet.time_base, packet.duration = _WALL_TICK, 0
                packet.pts = packet.dts = round(time.monotonic() / _WALL_TICK)
            yield packet

    def _unread(self) -> Iterator[Any]:
        while self._ahead:
            ahead = self._ahead.popleft()
            if isinstance(ahead, Exception):
                raise ahead
            yield ahead
        arrivals = self._arrivals()
        if self._paused is not None:
            # Pictures that queued up while the run was starting would all get the same time. They come without a wait.
            asked = time.monotonic()
            stale, self._paused = int((asked - self._paused) * self.rate), None
            for packet in itertools.islice(arrivals, stale):
                if time.monotonic() - asked > 0.5 / self.rate:
                    yield packet
                    break
                asked = time.monotonic()
        yield from arrivals

    def _stated_length(self) -> Fraction | None:
        video = self._video
        if self._container.format.name == "avi" and video.frames:
            return Fraction(video.frames * video.time_base)
        if video.duration and self.timed and not self._changes.first:
            return Fraction(video.duration * video.time_base)
        return Fraction(self._container.duration, av.time_base) if self._container.duration else None

    def close(self) -> None:
        self._reader.close()
        self._container.close()

    def note_late_tracks(self) -> None:
        self.passthrough.lost += late_tracks(self._container)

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

    def packets(self) -> Iterator[Any]:
        """The video's packets. The other tracks' are passed through."""
        for packet in self._demux():
            if self._is_video(packet):
                yield packet

    def _is_video(self, packet: Any) -> bool:
        return self._changes.first.get(packet.stream_index, packet.stream) is self._video

    def _demux(self) -> Iterator[Any]:
        errors = 0
        # Matroska's demuxer steps over damage without an error. Only the bytes that it skipped give that away.
        watching = self._container.format.name == "matroska,webm"
        position, slack = None, 0
        while errors < _MAX_READ_ERRORS:
            try:
                for packet in self._changes.in_order(self._unread()):
                    errors = 0
                    self._note_unfetched()
                    track = self._changes.first.get(packet.stream_index, packet.stream)
                    self._clock.mend(packet, track.index)
                    if watching and packet.pos is not None and packet.pts is not None:
                        late = packet.pts * packet.time_base > self._read_until + 1 / self.rate
                        if late and position is not None and packet.pos > position + slack:
                            self._damage("part of the file is unreadable")
                        position = max(packet.pos, position or 0) + packet.size
                        slack = 128 + sum(side.data_size for side in packet.iter_sidedata())
                    if track is not self._video:
                        packet.stream = track
                        self.passthrough.add(self._dv_sound.at_first_rate(packet))
                    else:
                        self._last_frame_end = (packet.pos or 0) + packet.size
                    if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
                        self._read_until = max(self._read_until, (stamp + packet.duration) * packet.time_base)
                    yield packet
                self._note_unfetched()
                return
            except (av.InvalidDataError, av.PatchWelcomeError) as error:
                self._damage(reason(error), count=not errors)
                errors += 1
            except av.FFmpegError as error:
                if not os.path.isfile(self._spec.path) and self._spec.path != "-":
                    raise InputError(f"Reading {self.name} failed: {reason(error)}. Check the connection.") from None
                self._damage(reason(error))
                return

    def _note_unfetched(self) -> None:
        while self._unfetched:
            problem = f"a segment is missing ({reason(self._unfetched.pop())})"
            self._damage(problem)
            self._cut_off = f": {problem}"

    def _seek(self, time: Fraction) -> Iterator[Any]:
        """Packets from the last keyframe at or before `time`. A demuxer may land late, so look where it did."""
        margin = _SUBTITLE_LEAD if self._container.streams.subtitles else _SOUND_LEAD
        margin = margin if self.passthrough.waiting else 0
        beginning = (self._video.start_time or 0) * self.time_base
        while True:
            from_start = time - margin <= beginning or not self.steady
            for queue in self.passthrough.waiting.values():
                queue.clear()
            self._clock = DiscontinuityFixer(self._container)
            self._ahead.clear()
            try:
                if from_start and has_flag(self._container, "ts_discont"):
                    self._reader.seek(0, unsupported_byte_offset=True)
                else:
                    target = beginning if from_start else time - margin
                    self._reader.seek(int(target / self.time_base), stream=self._video)
            except av.FFmpegError:  # no keyframe is indexed so early, and the attempt has lost the demuxer its place
                if self._reader is not self._container:
                    self._reader.close()
                self._reader = open_input(self._spec)
                from_start = True
            packets = self.packets()
            held: list[Any] = []
            for packet in packets:
                # Without a pts, allow a second for reordering.
                shown = (packet.dts or 0) * self.time_base + 1 if packet.pts is None else packet.pts * self.time_base
                if packet.is_keyframe and shown <= time:
                    held = [packet]
                    self.passthrough.forget_before(time - 1)
                elif held or from_start:
                    held.append(packet)
                if shown > time:
                    break
            if held and not from_start:
                self._fetch_long_subtitles(time - margin, time)
            if held:
                return itertools.chain(held, packets)
            if from_start:
                return packets
            margin = margin * 2 + 1

    def _fetch_long_subtitles(self, before: Fraction, until: Fraction) -> None:
        """Queue the subtitles that begin `before` the place that a seek went to, and are on screen `until` the cut."""
        waiting = self.passthrough.waiting
        found: dict[int, list[Any]] = {s.index: [] for s in self._container.streams.subtitles if s.index in waiting}
        if not found:
            return
        with open_input(self._spec) as again, contextlib.suppress(av.FFmpegError):
            # MP4's demuxer skips what is discarded. Matroska's reads it all.
            if self.length and not again.format.name.startswith("mov"):
                earliest = before - self.length * _SUBTITLE_SEARCH / again.size
                if earliest > 0:
                    again.seek(int(earliest * av.time_base))
            else:
                for stream in again.streams:
                    stream.discard = Discard.default if stream.index in found else Discard.all
            for packet in demux(again):
                if packet.pts is None:
                    continue
                begin = packet.pts * packet.time_base
                if begin > before + _SOUND_LEAD:
                    break
                may_last = not packet.duration or begin + packet.duration * packet.time_base > until
                if packet.stream_index in found and begin < before and may_last:
                    packet.stream = self._container.streams[packet.stream_index]
                    found[packet.stream_index].append(packet)
        for index, early in found.items():
            begun = {packet.pts for packet in early}
            waiting[index] = deque([*early, *(packet for packet in waiting[index] if packet.pts not in begun)])

    def _read_on(self, end: Fraction) -> None:
        """Fetch the sound up to `end`, which may be stored after its picture."""
        behind = {s.index for s in self._container.streams.audio if s.index in self.passthrough.waiting}
        for packet in self._demux() if behind else ():
            time = (packet.dts or 0) * packet.time_base
            if time >= end:
                behind.discard(packet.stream_index)
            if not behind or time > end + 10:
                break

    def check_length(self, last_frame_whole: bool = True) -> None:
        """A file that is cut off may decode without an error. Its header's length or its last bytes give it away."""
        path, demuxer = self.passthrough.path, self._container.format.name
        missing = self._missing_seconds()
        if self.length and missing > max(Fraction(1, 4), 3 / self.rate):
            problem = f"it is cut off, and the last {float(missing):.1f} of {float(self.length):.1f} s are missing"
        elif not last_frame_whole or (path and ends_early(path, demuxer, self._last_frame_end)):
            problem = "it is cut off"
        else:
            return
        self._damage(problem, count=not self.damaged)
        self._cut_off = f": {problem}"

    def _missing_seconds(self) -> Fraction:
        demuxer, video = self._container.format.name, self._video
        if not self.length or not re.search("mov|matroska|avi|mxf|flv", demuxer):
            return Fraction(0)
        begins = 0 if demuxer in ("matroska,webm", "flv") else (video.start_time or 0) * video.time_base
        return self.length + begins - self._read_until

    def _damage(self, problem: str, count: bool = True) -> None:
        if self._spec.strict:
            raise InputError(
                f"{self.name} is damaged near {float(self._read_until):.2f} s ({problem}). "
                "Without strict, the damage is skipped."
            )
        self.damaged += count
