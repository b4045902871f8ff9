"""Carries sound, subtitles and cover art into the output: copied where the container holds them, else converted."""

import contextlib
import io
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np

from ..containers import QUICKTIME, is_cover, muxer_of
from ..workarounds.tag_encoding import LENIENT_TAGS

# These containers accept nearly any sound, but players find only some of it there.
_PLAYABLE = {
    "mp4": ("aac", "mp3", "mp2", "ac3", "eac3", "alac", "flac", "opus", "dts", "truehd"),
    "mpegts": ("aac", "aac_latm", "mp3", "mp2", "ac3", "eac3", "opus", "dts", "truehd", "s302m"),
    "vob": ("mp2", "mp3", "ac3", "dts", "pcm_dvd"),
    "avi": ("aac", "mp3", "mp2", "ac3", "dts", "pcm_s16le", "pcm_s24le", "pcm_u8"),
}
_SOUND = {
    "webm": "libopus",
    "ogv": "libopus",
    "mxf": "pcm_s24le",
    "avi": "pcm_s16le",
    "dv": "pcm_s16le",
    "matroska": "flac",
    "vob": "ac3",
    "asf": "wmav2",
}
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_SILENCE = 1920  # samples in a packet of it: a frame's worth
_SYNC_SLACK = Fraction(1, 20)  # seconds by which sound may drift before it is padded or cut: about one frame
GAPLESS = ("mxf", "dv")
"""These store each frame with its sound, and drop the frames that have none."""
_TEXT = {"mp4": "mov_text", "mov": "mov_text", "3gp": "mov_text", "webm": "webvtt", "matroska": "subrip"}


def codec_of(stream: Any) -> str:
    return str(stream.codec_context.codec.canonical_name if stream.codec_context else getattr(stream, "name", None))


def track_name(stream: Any) -> str:
    kind = "cover art" if is_cover(stream) else f"{stream.type} track {stream.index}"
    return f"{kind} ({codec_of(stream)})".replace(" (None)", "")


class Track:
    """One track, copied packet by packet."""

    reach = Fraction(0)
    """How far sound that is written sample by sample has got, on the output's clock."""

    def __init__(self, source: Any, output: Any) -> None:
        self.source = source
        self.stream = self._add(output)
        self.stream.metadata.update(source.metadata)
        self.stream.disposition = source.disposition.value
        self._last_dts: int | None = None

    def _add(self, output: Any) -> Any:
        return output.add_stream_from_template(self.source, opaque=True)

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        """What to write for one packet, whose times are already the output's. Only `start` to `end` is wanted."""
        tick = packet.time_base
        if start is not None and packet.pts * tick < start:
            if self.source.type == "subtitle" and (packet.pts + packet.duration) * tick > start:
                late = round(start / tick) - packet.pts
                packet.pts, packet.dts, packet.duration = packet.pts + late, packet.dts + late, packet.duration - late
            elif not self._leads_in(packet, start):
                return
        if end is not None:
            if packet.pts * tick >= end:
                return
            packet.duration = min(packet.duration, max(1, round(end / tick) - packet.pts))
        yield from self._ordered(packet)

    def _leads_in(self, packet: Any, start: Fraction) -> bool:
        """An edit list hides the sound before the cut, which the decoder needs to get going."""
        hidden = self.source.type == "audio" and self.stream.container.format.name in QUICKTIME
        return hidden and (packet.pts + 2 * packet.duration) * packet.time_base > start

    def _ordered(self, packet: Any) -> Iterator[Any]:
        """The packet, nudged so that no muxer sees time stand still or run backwards."""
        if packet.time_base != self.stream.time_base:
            scale = packet.time_base / self.stream.time_base
            packet.pts, packet.dts = round(packet.pts * scale), round(packet.dts * scale)
            packet.duration, packet.time_base = round(packet.duration * scale), self.stream.time_base
        may_tie = self.source.type == "subtitle" and self.stream.container.format.name not in QUICKTIME
        if self._last_dts is not None and packet.dts < self._last_dts + (not may_tie):
            packet.dts = self._last_dts + (not may_tie)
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


class Samples(Track):
    """Uncompressed sound, which can be cut on the sample."""

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        rate, size = self.source.codec_context.sample_rate, self._size
        time, count = packet.pts * packet.time_base, packet.size // size
        if gapless := muxer_of(self.stream.container) in GAPLESS:
            if time - self.reach > (_SYNC_SLACK if self.reach else 0):
                yield from self.silence(time if end is None else min(time, end))
            elif self.reach - time > _SYNC_SLACK:
                start = self.reach
        first = 0 if start is None else max(0, round((start - time) * rate))
        last = count if end is None else min(count, round((end - time) * rate))
        if first < last < count or 0 < first < last:
            packet = self._packet(bytes(packet)[first * size : last * size], round(time * rate) + first)
        if first < last:
            if gapless:
                packet = self._packet(bytes(packet), round(self.reach * rate))
                self.reach += Fraction(last - first, rate)
            yield from self._ordered(packet)

    @property
    def _size(self) -> int:
        """The bytes of one sample of every channel."""
        context = self.source.codec_context
        return int(context.channels * int("".join(filter(str.isdigit, context.name)) or 8) // 8)

    def _packet(self, data: bytes, position: int) -> Any:
        packet = av.Packet(data)
        packet.time_base, packet.is_keyframe = Fraction(1, self.source.codec_context.sample_rate), True
        packet.pts = packet.dts = position
        packet.duration = len(data) // self._size
        return packet

    def silence(self, until: Fraction) -> Iterator[Any]:
        rate = self.source.codec_context.sample_rate
        while (count := min(_SILENCE, round((until - self.reach) * rate))) > 0:
            yield from self._ordered(self._packet(bytes(count * self._size), round(self.reach * rate)))
            self.reach += Fraction(count, rate)


class ConvertedSound(Track):
    def _add(self, output: Any) -> Any:
        context = self.source.codec_context
        codec = av.Codec(_SOUND.get(muxer_of(output), "aac"), "w")
        rate = context.sample_rate
        if muxer_of(output) in GAPLESS or rate not in (codec.audio_rates or (rate,)):
            rate = 48000
        stream = output.add_stream(codec.name, rate)
        self._encoder = encoder = stream.codec_context
        most = {"wmav2": 2, "ac3": 6}.get(codec.name, 64)
        channels = min(context.channels, most)
        encoder.layout = _LAYOUTS.get(channels, context.layout.name)
        if codec.name == "flac":
            encoder.format = "s16" if context.format.bytes <= 2 else "s32"
        elif not codec.name.startswith("pcm"):
            encoder.bit_rate = min(max(96_000 * channels, 128_000), 448_000 if codec.name == "ac3" else 10**6)
        self._resampler: Any = None
        self._shape: Any = None
        self._due: int | None = None
        return stream

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        time = packet.pts * packet.time_base
        try:
            sounds = self.source.codec_context.decode(packet)
        except av.FFmpegError:
            return  # the gap is filled with silence when the next good packet comes
        rate = self._encoder.sample_rate
        for sound in sounds:
            if sound.layout.name.lower().startswith("ambi") and sound.layout.nb_channels in _LAYOUTS:
                sound = _relabelled(sound)
            if self._shape != (shape := (sound.format.name, sound.layout.name, sound.sample_rate)):
                self._shape = shape
                self._resampler = av.AudioResampler(self._encoder.format.planar, self._encoder.layout, rate)
            time = time if sound.pts is None else sound.pts * packet.time_base
            sound.pts = None
            if self._due is None:
                self._due = round((time if start is None else start) * rate)
            for part in self._resampler.resample(sound):
                yield from self._place(part.to_ndarray(), round(time * rate), start, end)
                time += Fraction(part.samples, rate)

    def _place(self, samples: Any, position: int, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        """Encode samples that belong at `position`, keeping in step with the picture across gaps and cuts."""
        assert self._due is not None
        rate = self._encoder.sample_rate
        if end is not None and position >= end * rate:
            return
        while position - self._due > rate * _SYNC_SLACK:
            silence = samples[:, :1].repeat(min(position - self._due, rate), axis=1) * 0
            yield from self._encode(silence)
        if self._due - position > rate * _SYNC_SLACK or (start is not None and position < start * rate):
            samples = samples[:, max(0, self._due - position) :]
        if end is not None:
            samples = samples[:, : max(0, round(end * rate) - self._due)]
        if samples.size:
            yield from self._encode(samples)

    def _encode(self, samples: Any) -> Iterator[Any]:
        encoder = self._encoder
        sound = av.AudioFrame.from_ndarray(samples.copy(), encoder.format.planar.name, encoder.layout.name)
        sound.sample_rate, sound.time_base, sound.pts = encoder.sample_rate, Fraction(1, encoder.sample_rate), self._due
        self._due += samples.shape[1]
        self.reach = Fraction(self._due, encoder.sample_rate)
        yield from self.stream.encode(sound)

    def silence(self, until: Fraction) -> Iterator[Any]:
        encoder, self._due = self._encoder, self._due or 0
        while (count := min(_SILENCE, round(until * encoder.sample_rate) - self._due)) > 0:
            yield from self._encode(np.zeros((encoder.channels, count), f"i{encoder.format.bytes}"))

    def flush(self) -> Iterator[Any]:
        yield from self.stream.encode(None)


def _relabelled(sound: Any) -> Any:
    """The same channels under a layout of loudspeakers, as the resampler takes no other kind."""
    plain = av.AudioFrame.from_ndarray(sound.to_ndarray(), sound.format.name, _LAYOUTS[sound.layout.nb_channels])
    plain.sample_rate, plain.pts = sound.sample_rate, sound.pts
    return plain


class ConvertedText(Track):
    def _add(self, output: Any) -> Any:
        decoder = self.source.codec_context
        decoder.open(strict=False)
        stream = output.add_stream(_TEXT[output.format.name], time_base=Fraction(1, 1000))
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


def track_writer(source: Any, container: str) -> type[Track] | None:
    """The most faithful way in which a container can hold this track, found by writing a trial header."""
    codec = codec_of(source)
    same = container in source.container.format.name.split(",") and container != "mp4"
    same = same or (container == "mp4" and source.container.metadata.get("major_brand", "qt").strip() != "qt")
    ways: list[type[Track]] = []
    if source.type == "audio" and source.codec_context and source.codec_context.channels:
        plain = codec.startswith("pcm_") and not codec.endswith(("planar", "dvd", "bluray", "lxf", "daud"))
        ways = [Samples if plain else Track] if same or codec in _PLAYABLE.get(container, (codec,)) else []
        ways.append(ConvertedSound)
    elif source.type == "subtitle" and source.codec_context:
        ways = [Track] if container not in ("mpegts", "avi", "vob") or same or codec.startswith("dvb") else []
        ways += [ConvertedText] if source.codec_context.codec.text_sub and container in _TEXT else []
    elif is_cover(source):
        ways = [Cover] if container == "mp4" else []
    elif (source.type == "video" and source.codec_context) or (source.type == "data" and container == "mpegts"):
        ways = [Track] if same or (source.type == "video" and container in ("matroska", "mp4", "mov")) else []
    return next((way for way in ways if _holds(way, source, container)), None)


def _holds(way: type[Track], source: Any, container: str) -> bool:
    trial: Any = av.open(io.BytesIO(), "w", format=container, **LENIENT_TAGS)
    try:
        if container in ("mxf", "dv"):  # these write no header without a video first
            video = trial.add_stream("mpeg2video" if container == "mxf" else "dvvideo", 25, width=720, height=576)
            video.time_base = Fraction(1, 25)
        way(source, trial)
        trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    finally:
        with contextlib.suppress(av.FFmpegError):  # some muxers object to an empty file
            trial.close()
    return True
