"""Puts an input's passthrough streams into an output: tracks, attachments, chapters, timecode and tags."""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction
from typing import Any

from av.stream import Disposition

from ..containers import GAPLESS, QUICKTIME, is_cover, muxer_of
from ..headers import adts
from ..headers.containers import ambisonics
from .passthrough_queue import Passthrough
from .sound_survey import fullest_sound
from .sound_tracks import ConvertedSound
from .track_copy import STATISTICS, ConvertedText, Track, codec_of, track_name
from .track_writer import track_writer

_CHAPTERED = (*QUICKTIME, "matroska", "webm", "nut", "asf", "ogv")
_SLIGHT = Fraction(1, 10)  # seconds of sound that are not worth a warning
_SOUND_LAG = 8  # seconds after which sound that has not come is taken to be absent; a muxer waits for 10
# Tags that describe the old file's bytes, not its content, and the timecode, which the sink works out.
_STALE = re.compile(
    f"encoder|major_brand|minor_version|compatible_brands|vendor_id|alpha_mode|timecode|{STATISTICS.pattern}", re.I
)
_ITUNES = re.compile(
    "title|artist|album|album_artist|composer|date|comment|genre|copyright|grouping|lyrics|description|synopsis|show"
    "|episode_id|episode_sort|season_number|network|keywords|media_type|hd_video|gapless_playback|compilation|track"
    "|disc|creation_time|location.*"
)
_CLASSIC = re.compile("title|artist|album|date|comment|genre|copyright|make|model|keywords|creation_time|location.*")


def _fresh(tags: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not _STALE.fullmatch(key)}


class PassthroughMuxer:
    """`first` is the time of the first frame, and `shift` what the output takes off every time.

    With `rebased`, the output cannot begin its tracks at different times.
    """

    def __init__(self, passthrough: Passthrough, output: Any, first: Fraction, shift: Fraction, rebased: bool) -> None:
        self._passthrough, self._output, self._container = passthrough, output, muxer_of(output)
        self._first, self._shift, self._rebased = first, shift, rebased
        self._tracks: dict[int, Track] = {}
        self._due: dict[int, int] = {}
        self.lost: list[str] = []
        self.converted: list[str] = []
        self.video = passthrough.video
        self.sources: list[Any] = []
        """The input's streams, in the order of the output's tracks."""
        sounds = [s for s in passthrough.streams if s.type == "audio" and s.codec_context]
        self.layouts = {s.index: s.codec_context.layout for s in sounds}
        """As the input states them. A decoder changes its own as the sound changes."""
        quicktime = "mov" in passthrough.container.format.name
        self.ambisonics = ambisonics(passthrough.path) if passthrough.path and quicktime else {}
        self.tags: dict[str, str] = {}
        """The tags that the output should have."""

    def add_streams(self, leading: bool) -> None:
        """Add those that come before the output's video stream, or else those that follow it."""
        if not leading:
            self.sources.append(self.video)
        for source in self._passthrough.streams:
            earlier = source.type == "video" and not is_cover(source) and source.index < self.video.index
            if leading != (earlier and self._passthrough.in_place) or self._is_written_anew(source):
                continue
            name = track_name(source)
            if self._container == "matroska" and source.type == "attachment":
                self._output.add_stream_from_template(source)
            elif self._container == "matroska" and is_cover(source) and self._passthrough.waiting.get(source.index):
                ending = "png" if codec_of(source) == "png" else "jpeg"
                tags = {"filename": f"cover.{ending}", "mimetype": f"image/{ending}", **source.metadata}
                data = bytes(self._passthrough.waiting[source.index][0])
                self._output.add_attachment(tags["filename"], tags["mimetype"], data)
            elif way := track_writer(source, self._container):
                track = self._tracks[source.index] = way(source, self._output)
                self.sources.append(source)
                if source.index in self.ambisonics and self._container == "mp4":
                    track.stream.metadata["SA3D"] = self.ambisonics[source.index]  # the muxer makes the box of this
                offset = (source.start_time or 0) * source.time_base - self._first
                early = source.type == "audio" and offset < -_SLIGHT
                if early and self._rebased and not self._passthrough.cut_start:
                    self.lost.append(f"the early start of {name}")
                if way in (ConvertedSound, ConvertedText):
                    self.converted.append(f"{name} to {codec_of(track.stream)}")
            else:
                self.lost.append(f"attachment {source.name}" if source.type == "attachment" else name)

    def suit_sound(self, length: Fraction | None) -> None:
        """Give the tracks of a broadcast recording room for the fullest sound in the cut."""
        path = self._passthrough.path
        broadcast = self._passthrough.container.format.name == "mpegts"
        sounds = [track for track in self._tracks.values() if track.source.type == "audio"]
        if not (path and broadcast and sounds) or self._container == "mpegts":
            return
        fullest = fullest_sound(path, self._first, length)
        for track in sounds:
            if track.source.id in fullest:
                packet, sound = fullest[track.source.id]
                track.suit(packet, sound)
                self.layouts[track.source.index] = sound.layout

    def _is_written_anew(self, source: Any) -> bool:
        """QuickTime keeps timecode and chapter titles as data tracks, which its muxer makes by itself."""
        if source.type != "data":
            return False
        chapters = codec_of(source) == "bin_data" and "mov" in source.container.format.name
        return "timecode" in source.metadata or (chapters and bool(source.container.chapters()))

    def add_tags(self, video: Any, length: Fraction | None, recorded: datetime | None) -> None:
        """`length` is that of the cut, where it is known beforehand. `recorded` is the date that the frames state."""
        source, output = self._passthrough, self._output
        tags, own = _fresh(source.container.metadata), _fresh(source.video.metadata)
        if recorded:
            tags.setdefault("creation_time", f"{recorded:%Y-%m-%dT%H:%M:%S}Z")
        if source.programme and self._container == "mpegts":
            output.metadata.update(source.programme.tags)
        if self._container in QUICKTIME:
            known = _CLASSIC if self._container == "mov" else _ITUNES
            others = [key for key in tags if not known.fullmatch(key.lower())]
            # The muxer writes either free-form tags or the fixed set that includes cover art.
            if others and not any(is_cover(track.source) for track in self._tracks.values()):
                flags = output.container_options.get("movflags", "")
                output.container_options["movflags"] = f"{flags}+use_metadata_tags"
        self.tags = tags
        output.metadata.update(tags)
        video.metadata.update(own)
        video.disposition = source.video.disposition.value & ~Disposition.multilayer.value
        chapters = [cut for chapter in source.container.chapters() if (cut := self._cut(chapter, length))]
        if self._container in _CHAPTERED:
            output.set_chapters(chapters)
        elif chapters:
            self.lost.append("the chapters")

    def _cut(self, chapter: dict[str, Any], length: Fraction | None) -> dict[str, Any] | None:
        tick = chapter["time_base"]
        start, end = (max(0, chapter[key] - round(self._shift / tick)) for key in ("start", "end"))
        if length is not None:
            end = min(end, round((self._first - self._shift + length) / tick))
        whole = length is None and not self._passthrough.cut_start
        return {**chapter, "start": start, "end": end} if whole or start < end else None

    def packets_until(self, time: Fraction | None, end: Fraction | None = None) -> Iterator[Any]:
        """The packets that are due before `time` (or all), cut at `end`. Both are on the input's clock."""
        start = self._first - self._shift if self._passthrough.cut_start or self._rebased else None
        for index, queue in self._passthrough.waiting.items():
            track = self._tracks.get(index)
            while queue:
                packet = queue[0]
                if packet.stream.type == "audio" and not packet.duration and (shape := adts.shape(packet)):
                    packet.duration = round(Fraction(adts.FRAME, shape[0]) / packet.time_base)
                if packet.dts is None:
                    packet.dts = self._missing_dts(packet)
                packet.pts = packet.dts if packet.pts is None else packet.pts
                # Sound waits until it lies wholly behind the picture, as the next frame may be the last.
                reach = packet.duration if packet.stream.type == "audio" else 0
                if track and time is not None and (packet.dts + reach) * packet.time_base > time:
                    break
                queue.popleft()
                if self._is_still_shown(packet, queue):
                    packet.pts = packet.dts = math.ceil(self._first / packet.time_base)
                # Sound that an edit list hides would be heard in a container without one. A little must stay, to
                # prime the decoder.
                hidden = packet.is_discard and packet.pts * packet.time_base < self._first - Fraction(1, 20)
                if track and not (hidden and self._container not in QUICKTIME):
                    self._due[index] = packet.dts + packet.duration
                    shift = round(self._shift / packet.time_base)
                    packet.pts, packet.dts = packet.pts - shift, packet.dts - shift
                    yield from track.packets(packet, start, None if end is None else end - self._shift)
            if track and time is not None and self._container in GAPLESS:
                yield from track.silence(time - self._shift - _SOUND_LAG)

    def _is_still_shown(self, packet: Any, later: deque[Any]) -> bool:
        """Whether it is the last subtitle before a cut, of the kind that stays until the next: PGS or DVB."""
        if packet.stream.type != "subtitle" or packet.duration or not self._passthrough.cut_start:
            return False
        cut = self._first / packet.time_base
        return bool(packet.pts < cut and not (later and (later[0].pts or 0) <= cut))

    def _missing_dts(self, packet: Any) -> int:
        """Matroska stores none, and FFmpeg works them out only once the frames that are reordered have passed."""
        due = self._due.get(packet.stream_index)
        if packet.pts is None:
            return round(self._first / packet.time_base) if due is None else due
        if packet.stream.type != "video" or not packet.stream.codec_context:
            return int(packet.pts)
        if due is None:
            return int(packet.pts - packet.stream.codec_context.reorder_depth * max(1, packet.duration))
        return int(min(due, packet.pts))

    def last_packets(self, length: Fraction) -> Iterator[Any]:
        """What the tracks still hold, once all is given. `length` is where the output's video ends."""
        for track in self._tracks.values():
            if self._container in GAPLESS:
                if track.reach > length + _SLIGHT:
                    self.lost.append("the sound after the last frame")
                yield from track.silence(length + Fraction(1, 1000))  # NTSC's frames do not end on a sample
            yield from track.flush()
            self.lost += track.lost
            self.converted += track.converted
