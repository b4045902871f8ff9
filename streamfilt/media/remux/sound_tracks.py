"""Carries sound into the output in step with the picture: copied, cut on the sample, or converted."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av

from ..containers import GAPLESS, QUICKTIME, packet_like
from ..headers import adts
from .sound_encoder import LAYOUTS, SILENCE, SYNC_SLACK, SoundEncoder, lossy_bit_rate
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
_FROM_ZERO = (*GAPLESS, "avi")
"""Here sound has no times: it begins with the picture, and runs on without a break."""
_SILENT_BYTES = {"pcm_u8": b"\x80", "pcm_alaw": b"\xd5", "pcm_mulaw": b"\xff"}


def _downmix(source: Any, encoder: SoundEncoder) -> dict[str, None]:
    if encoder.most_channels <= encoder.channels:
        return {}
    mixed = f"mixed down to {encoder.channels}; .ts can hold it"
    return {f"the change to {encoder.most_channels} channels in {track_name(source)} ({mixed})": None}


class CopiedSound(Track):
    """Compressed sound. A stretch that the output could not follow is encoded to match the rest.

    That is AAC of another rate or layout, where the output states those once, and a gap in AVI.
    """

    def __init__(self, source: Any, output: Any) -> None:
        super().__init__(source, output)
        self._first_header = b""
        self._first_shape: tuple[int, str | None] | None = None
        self._patch: SoundEncoder | None = None

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        time = packet.pts * packet.time_base
        header = bytes(memoryview(packet)[: adts.HEADER])
        shape = adts.shape(header) if codec_of(self.source) == "aac" else None
        if self._last_dts is None:
            self._first_header, self._first_shape = header, shape
        changed = self._first_shape and shape not in (None, self._first_shape) and self._container != "mpegts"
        gap = self._container == "avi" and time - self.reach > SYNC_SLACK and (end is None or time < end)
        if (changed or gap) and not self._patch:
            self._patch = self._new_patch("change of rate or channels" if changed else "sync across a gap")
        if self._patch and changed:
            self.converted[f"the parts of {track_name(self.source)} that differ from its start"] = None
            yield from self._patched(self._patch.convert(self.source.codec_context, packet, start, end))
            return
        if self._patch:
            yield from self._patched(self._patch.silence(time))
            yield from self.flush(until=time)
        if self._container != "avi":
            self.reach = time + packet.duration * packet.time_base
            yield from super().packets(packet, start, end)
        elif self.reach - time <= SYNC_SLACK:
            for kept in super().packets(packet, start, end):
                self.reach += self._length(kept)
                yield kept

    def _length(self, packet: Any) -> Fraction:
        """In seconds. The stated one may be rounded, which would add up to a gap."""
        try:
            sounds = self.source.codec_context.decode(packet)
        except av.FFmpegError:
            sounds = []
        return Fraction(sum(Fraction(s.samples, s.sample_rate) for s in sounds) or packet.duration * packet.time_base)

    def _new_patch(self, cause: str) -> SoundEncoder | None:
        old, codec = self.stream.codec_context, codec_of(self.source)
        rate, layout = self._first_shape or (old.sample_rate, old.layout.name)
        try:
            context = av.CodecContext.create(codec, "w")
            context.sample_rate = rate
            context.layout = layout or ""
            context.format = context.codec.audio_formats[0]
            # AVI counts the time of the other codecs by their bytes.
            context.bit_rate = lossy_bit_rate(codec, context.channels) if codec == "aac" else old.bit_rate
            context.open()
        except (av.FFmpegError, ValueError):
            self.lost[f"the sound's {cause} in {track_name(self.source)} (.ts can hold it)"] = None
            return None
        return SoundEncoder(context, self.reach)

    def _patched(self, packets: Iterable[Any], until: Fraction | None = None) -> Iterator[Any]:
        """Without the encoder's lead-in and padding, which would overlap the copied sound."""
        for packet in packets:
            middle = (packet.pts + Fraction(packet.duration, 2)) * packet.time_base
            if middle < self.reach or (until is not None and middle > until):
                continue
            self.reach += packet.duration * packet.time_base
            if self._first_shape:
                packet = packet_like(packet, adts.framed(bytes(packet), self._first_header))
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
        new = stream.codec_context
        channels = min(old.channels, {"wmav2": 2, "ac3": 6}.get(codec.name, old.channels))
        new.layout = LAYOUTS.get(channels, old.layout.name)
        if codec.name == "flac":
            new.format = "s16" if old.format.bytes <= 2 else "s32"
        elif not codec.name.startswith("pcm"):
            new.bit_rate = lossy_bit_rate(codec.name, channels)
        self._first_channels = old.channels
        self._encoder = SoundEncoder(new, Fraction(0) if self._container in _FROM_ZERO else None)
        return stream

    def _encoded(self, packets: Iterable[Any]) -> Iterator[Any]:
        for packet in packets:
            packet.stream = self.stream
            yield packet
        self.reach = self._encoder.reach

    def packets(self, packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        return self._encoded(self._encoder.convert(self.source.codec_context, packet, start, end))

    def silence(self, until: Fraction) -> Iterator[Any]:
        return self._encoded(self._encoder.silence(until))

    def flush(self) -> Iterator[Any]:
        if self._encoder.most_channels > self._first_channels:
            self.lost |= _downmix(self.source, self._encoder)
        return self._encoded(self._encoder.flush())
