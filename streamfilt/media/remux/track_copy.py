"""Carries a track into the output packet by packet: subtitles, cover art, data, and video that is not cleaned."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av

from ..containers import QUICKTIME, is_cover, muxer_of

TEXT_CODECS = {"mp4": "mov_text", "mov": "mov_text", "3gp": "mov_text", "webm": "webvtt", "matroska": "subrip"}
STATISTICS = re.compile(r"duration.*|bps.*|number_of_.*|_statistics.*", re.I)
"""The tags in which mkvmerge counts a track's length and bytes."""


def codec_of(stream: Any) -> str:
    return str(stream.codec_context.codec.canonical_name if stream.codec_context else getattr(stream, "name", None))


def track_name(stream: Any) -> str:
    kind = "cover art" if is_cover(stream) else f"{stream.type} track {stream.index}"
    return f"{kind} ({codec_of(stream)})".replace(" (None)", "")


class Track:
    """One track, copied packet by packet."""

    reach = Fraction(0)
    """How far its sound has got, on the output's clock."""

    def __init__(self, source: Any, output: Any) -> None:
        self.source = source
        self._container = muxer_of(output)
        self.lost: dict[str, None] = {}
        self.converted: dict[str, None] = {}
        """What had to be converted in mid-file, in words."""
        self.stream = self._add(output)
        self.stream.metadata.update({k: v for k, v in source.metadata.items() if not STATISTICS.fullmatch(k)})
        self.stream.disposition = source.disposition.value
        self._last_dts: int | None = None

    def _add(self, output: Any) -> Any:
        return output.add_stream_from_template(self.source, opaque=True)

    def suit(self, packet: Any, sound: Any) -> None:
        """Before the header is written: take the rate and channels of this part of the sound, and not of its start."""

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        """What to write for one packet, whose times are already the output's. Only `start` to `end` is wanted."""
        tick = packet.time_base
        if start is not None and packet.pts * tick < start:
            if self.source.type == "subtitle" and (packet.pts + packet.duration) * tick > start:
                late = round(start / tick) - packet.pts
                packet.pts += late
                packet.dts += late
                packet.duration -= late
            elif not self._leads_in(packet, start):
                return
        if end is not None:
            if packet.pts * tick >= end:
                return
            packet.duration = min(packet.duration, max(1, round(end / tick) - packet.pts))
        yield from self._ordered(packet)

    def _leads_in(self, packet: Any, start: Fraction) -> bool:
        """An edit list hides the sound before the cut, which the decoder needs to get going."""
        hidden = self.source.type == "audio" and self._container in QUICKTIME
        return hidden and (packet.pts + 2 * packet.duration) * packet.time_base > start

    def _ordered(self, packet: Any) -> Iterator[Any]:
        """The packet, nudged so that no muxer sees time stand still or run backwards."""
        if packet.time_base != self.stream.time_base:
            scale = packet.time_base / self.stream.time_base
            packet.pts, packet.dts = round(packet.pts * scale), round(packet.dts * scale)
            packet.duration, packet.time_base = round(packet.duration * scale), self.stream.time_base
        may_tie = self.source.type == "subtitle" and self._container not in QUICKTIME
        if self._last_dts is not None:
            packet.dts = max(packet.dts, self._last_dts if may_tie else self._last_dts + 1)
        packet.pts = max(packet.pts, packet.dts)
        self._last_dts = packet.dts
        packet.stream = self.stream
        yield packet

    def silence(self, until: Fraction) -> Iterator[Any]:
        """Packets that fill a sound track up to a time, where the container is `GAPLESS`."""
        return iter(())

    def flush(self) -> Iterator[Any]:
        return iter(())


class Cover(Track):
    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        if self._last_dts is None:
            packet.pts = packet.dts = 0
            yield from self._ordered(packet)


class CopiedVideo(Track):
    """It can begin only at a keyframe, and its frames are stored before those that depend on them."""

    def __init__(self, source: Any, output: Any) -> None:
        super().__init__(source, output)
        self._lead_in: list[Any] = []

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        tick = packet.time_base
        if start is not None and self._last_dts is None:
            if packet.is_keyframe and packet.pts * tick <= start:
                self._lead_in.clear()
            if packet.pts * tick < start:
                if self._container in QUICKTIME and (self._lead_in or packet.is_keyframe):  # an edit list hides it
                    self._lead_in.append(packet)
                return
            if not self._lead_in and not packet.is_keyframe:
                self.lost[f"the frames of {track_name(self.source)} before its first keyframe"] = None
                return
            for earlier in self._lead_in:
                yield from self._ordered(earlier)
        if end is None or packet.dts * tick < end:
            yield from self._ordered(packet)


class ConvertedText(Track):
    def _add(self, output: Any) -> Any:
        decoder = self.source.codec_context
        decoder.open(strict=False)
        stream = output.add_stream(TEXT_CODECS[output.format.name], time_base=Fraction(1, 1000))
        stream.codec_context.subtitle_header = decoder.subtitle_header
        return stream

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        try:
            text = self.source.codec_context.decode2(packet)
            converted = self.stream.codec_context.encode_subtitle(text) if text and len(text) else None
        except av.FFmpegError:
            return
        if converted is not None and converted.size:
            converted.pts = converted.dts = packet.pts
            converted.duration, converted.time_base = packet.duration, packet.time_base
            yield from super().packets(converted, start, end)
