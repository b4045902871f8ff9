"""Carries sound into the output in step with the picture: copied, cut on the sample, or converted."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av

from ..containers import GAPLESS, QUICKTIME, packet_like
from ..headers import adts
from ..headers.sync_words import other_codec
from .sound_encoder import LAYOUTS, SILENCE, SYNC_SLACK, SoundDecoder, SoundEncoder, lossy_bit_rate
from .track_copy import Track, codec_of, track_name

_USUAL = {
    "webm": "libopus",
    "ogv": "libopus",
    "mxf": "pcm_s24le",
    "avi": "pcm_s16le",
    "dv": "pcm_s16le",
    "matroska": "flac",
    "vob": "ac3",
    "asf": "wmav2",
}
_MOST_CHANNELS = {"wmav2": 2, "ac3": 6}
_FROM_ZERO = (*GAPLESS, "avi")
"""Here sound has no times: it begins with the picture, and runs on without a break."""
_RATE_STEP = 8000  # bit/s; the constant rates of MPEG audio and AC-3 are its multiples
_LEAD_IN = Fraction(1, 2)  # seconds before a cut; more than the two packets that a decoder needs to get going
_SILENT_BYTES = {"pcm_u8": b"\x80", "pcm_alaw": b"\xd5", "pcm_mulaw": b"\xff"}


def _downmix(source: Any, encoder: SoundEncoder) -> dict[str, None]:
    if encoder.most_channels <= encoder.channels:
        return {}
    mixed = f"mixed down to {encoder.channels}; .ts can hold it"
    return {f"the change to {encoder.most_channels} channels in {track_name(source)} ({mixed})": None}


class CopiedSound(Track):
    """Compressed sound. A stretch that the output could not follow is encoded to match the rest.

    That is another codec; AAC of another rate or layout, where the output states those once; and in AVI, which counts
    samples in place of time, another rate or a gap.
    """

    def __init__(self, source: Any, output: Any) -> None:
        super().__init__(source, output)
        self._shape: tuple[int, str | None] | None = None
        """The rate and layout that the output states for broadcast AAC."""
        self._patch: SoundEncoder | None = None
        self._decoder = SoundDecoder(source)
        uneven_rate = (source.codec_context.bit_rate or 0) % _RATE_STEP
        if self._container == "avi" and codec_of(source) in ("mp2", "ac3") and uneven_rate:
            raise ValueError("AVI counts the time of these codecs by their bytes")

    def suit(self, packet: Any, sound: Any) -> None:
        if codec_of(self.source) == "aac" and adts.shape(packet):
            self._shape = adts.shape(packet)
            self.stream.codec_context.sample_rate = sound.sample_rate
            self.stream.codec_context.layout = sound.layout

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        time, in_avi = packet.pts * packet.time_base, self._container == "avi"
        if self._last_dts is None and not self._patch and not in_avi:
            self.reach = time if start is None else max(time, start)
        if start is not None and time < start - _LEAD_IN:
            return
        changed = self._has_changed(packet)
        sounds = self._decoder.decode(packet) if changed or in_avi else []
        changed |= in_avi and any(sound.sample_rate != self.stream.codec_context.sample_rate for sound in sounds)
        gap = in_avi and time - self.reach > SYNC_SLACK and (end is None or time < end)
        if (changed or gap) and not self._patch:
            self._patch = self._new_patch()
        if self._patch and changed:
            self.converted[f"the parts of {track_name(self.source)} that differ from the rest"] = None
            yield from self._patched(self._patch.convert(sounds, packet, start, end))
            return
        if self._patch:
            yield from self._patched(self._patch.silence(time if end is None else min(time, end)))
            yield from self.flush(until=time)
        if in_avi and self.reach - time > SYNC_SLACK:
            return
        # The stated length may be rounded, which in AVI would add up to a gap.
        length = sum(Fraction(s.samples, s.sample_rate) for s in sounds) or packet.duration * packet.time_base
        for kept in super().packets(packet, start, end):
            self.reach = (self.reach if in_avi else time) + length
            yield kept

    def _has_changed(self, packet: Any) -> bool:
        codec = codec_of(self.source)
        if other_codec(packet, codec):
            return True
        shape = adts.shape(packet) if codec == "aac" else None
        self._shape = self._shape or shape
        return bool(shape and self._shape and shape != self._shape and self._container != "mpegts")

    def _new_patch(self) -> SoundEncoder | None:
        old, codec = self.stream.codec_context, codec_of(self.source)
        rate, layout = self._shape or (old.sample_rate, old.layout.name)
        if codec == "aac" and self.source.container.format.name == "mpegts":
            self._shape = rate, layout
        try:
            context = av.CodecContext.create(codec, "w")
            context.sample_rate = rate
            context.layout = layout or ""
            context.format = context.codec.audio_formats[0]
            context.bit_rate = lossy_bit_rate(codec, context.channels)
            if self._container == "avi" and old.bit_rate and not old.bit_rate % _RATE_STEP:
                context.bit_rate = old.bit_rate
            context.open()
        except (av.FFmpegError, ValueError):
            self.lost[f"the sound after a change or gap in {track_name(self.source)}"] = None
            return None
        return SoundEncoder(context, self.reach)

    def _patched(self, packets: Iterable[Any], until: Fraction | None = None) -> Iterator[Any]:
        """Without the encoder's lead-in and padding, which would overlap the copied sound."""
        for packet in packets:
            middle = (packet.pts + Fraction(packet.duration, 2)) * packet.time_base
            if middle < self.reach or (until is not None and middle > until):
                continue
            self.reach += packet.duration * packet.time_base
            if self._shape:
                packet = packet_like(packet, adts.framed(bytes(packet), *self._shape))
            yield from self._ordered(packet)

    def flush(self, until: Fraction | None = None) -> Iterator[Any]:
        if self._patch:
            yield from self._patched(self._patch.flush(), until)
            self.lost |= _downmix(self.source, self._patch)
        self._patch = None


class Samples(Track):
    """Uncompressed sound, which can be cut on the sample."""

    def __init__(self, source: Any, output: Any) -> None:
        super().__init__(source, output)
        context = source.codec_context
        self._rate = context.sample_rate
        bits = int("".join(filter(str.isdigit, context.name)) or 8)
        self._size = context.channels * bits // 8
        """The bytes of one sample of every channel."""

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        rate, size = self._rate, self._size
        time, count = packet.pts * packet.time_base, packet.size // size
        unbroken = self._container in (*_FROM_ZERO, *QUICKTIME)  # QuickTime gives all samples one length
        if unbroken:
            if self._last_dts is None and self._container in QUICKTIME:
                self.reach = time if start is None else max(time, start)
            if time - self.reach > (SYNC_SLACK if self.reach else 0):
                yield from self.silence(time if end is None else min(time, end))
            elif self.reach - time > SYNC_SLACK:
                start = self.reach
        first = 0 if start is None else max(0, round((start - time) * rate))
        last = count if end is None else min(count, round((end - time) * rate))
        if first >= last:
            return
        if unbroken or last - first < count:
            position = round(self.reach * rate) if unbroken else round(time * rate) + first
            packet = self._packet(bytes(packet)[first * size : last * size], position)
        self.reach += Fraction(last - first, rate)
        yield from self._ordered(packet)

    def _packet(self, data: bytes, position: int) -> Any:
        packet = av.Packet(data)
        packet.time_base = Fraction(1, self._rate)
        packet.pts = packet.dts = position
        packet.duration = len(data) // self._size
        packet.is_keyframe = True
        return packet

    def silence(self, until: Fraction) -> Iterator[Any]:
        sample = _SILENT_BYTES.get(codec_of(self.source), b"\0") * self._size
        while (count := min(SILENCE, round((until - self.reach) * self._rate))) > 0:
            yield from self._ordered(self._packet(sample * count, round(self.reach * self._rate)))
            self.reach += Fraction(count, self._rate)


class ConvertedSound(Track):
    def _add(self, output: Any) -> Any:
        old = self.source.codec_context
        codec = av.Codec(_USUAL.get(self._container, "aac"), "w")
        rate = old.sample_rate
        if self._container in GAPLESS or rate not in (codec.audio_rates or (rate,)):
            rate = 48000
        stream = output.add_stream(codec.name, rate)
        if codec.name == "flac":
            stream.codec_context.format = "s16" if old.format.bytes <= 2 else "s32"
        self._decoder = SoundDecoder(self.source)
        self._set_layout(stream.codec_context, old.layout)
        return stream

    def suit(self, packet: Any, sound: Any) -> None:
        self._set_layout(self.stream.codec_context, sound.layout)

    def _set_layout(self, context: Any, layout: Any) -> None:
        self._expected_channels = layout.nb_channels
        channels = min(layout.nb_channels, _MOST_CHANNELS.get(context.name, layout.nb_channels))
        context.layout = LAYOUTS.get(channels, layout.name)
        if not context.name.startswith(("pcm", "flac")):
            context.bit_rate = lossy_bit_rate(context.name, channels)
        self._encoder = SoundEncoder(context, Fraction(0) if self._container in _FROM_ZERO else None)

    def _encoded(self, packets: Iterable[Any]) -> Iterator[Any]:
        for packet in packets:
            packet.stream = self.stream
            yield packet
        self.reach = self._encoder.reach

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        return self._encoded(self._encoder.convert(self._decoder.decode(packet), packet, start, end))

    def silence(self, until: Fraction) -> Iterator[Any]:
        return self._encoded(self._encoder.silence(until))

    def flush(self) -> Iterator[Any]:
        if self._encoder.most_channels > self._expected_channels:
            self.lost |= _downmix(self.source, self._encoder)
        return self._encoded(self._encoder.flush())
