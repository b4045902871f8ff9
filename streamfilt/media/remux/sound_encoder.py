"""Encodes sound of any rate and layout, and keeps it in step with the picture across gaps, overlaps and cuts."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np

from ..headers.sync_words import other_codec

LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
SILENCE = 1920  # samples in a packet of it: a frame's worth
SYNC_SLACK = Fraction(1, 20)  # seconds by which sound may drift before it is padded or cut: about one frame


def lossy_bit_rate(codec: str, channels: int) -> int:
    """96 kbit/s a channel is hard to tell from the original. DVD allows AC-3 no more than 448."""
    return min(max(96_000 * channels, 128_000), 448_000 if codec == "ac3" else 10**6)


class SoundDecoder:
    """Decodes a track, even if its codec changes."""

    def __init__(self, source: Any) -> None:
        self._codec = source.codec_context.codec.canonical_name
        self._contexts: dict[str | None, Any] = {None: source.codec_context}

    def decode(self, packet: Any) -> list[Any]:
        codec = other_codec(packet, self._codec)
        if codec not in self._contexts:
            self._contexts[codec] = av.CodecContext.create(codec, "r")
        try:
            return list(self._contexts[codec].decode(packet))
        except av.FFmpegError:
            return []  # the gap is filled with silence when the next good packet comes


class SoundEncoder:
    """`context` is an encoder whose rate, layout and format are set. Its sound begins at `begin`, if that is given."""

    def __init__(self, context: Any, begin: Fraction | None = None) -> None:
        self._context, self._rate = context, context.sample_rate
        self._due = None if begin is None else round(begin * self._rate)
        self._resampler: Any = None
        self._shape: Any = None
        self.channels = context.channels
        self.most_channels = 0
        """In the sound that it was given."""

    @property
    def reach(self) -> Fraction:
        return Fraction(self._due or 0, self._rate)

    def convert(self, sounds: list[Any], packet: Any, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        """The packets that are ready once the `sounds` of this one are in. Only `start` to `end` is wanted."""
        time = packet.pts * packet.time_base
        for sound in sounds:
            self.most_channels = max(self.most_channels, sound.layout.nb_channels)
            if sound.layout.name.lower().startswith("ambi") and sound.layout.nb_channels in LAYOUTS:
                sound = _relabelled(sound)
            shape = sound.format.name, sound.layout.name, sound.sample_rate
            if shape != self._shape:
                self._shape = shape
                self._resampler = av.AudioResampler(self._context.format.planar, self._context.layout, self._rate)
            time = time if sound.pts is None else sound.pts * packet.time_base
            sound.pts = None
            if self._due is None:
                self._due = round((time if start is None else start) * self._rate)
            for part in self._resampler.resample(sound):
                yield from self._place(part.to_ndarray(), time, start, end)
                time += Fraction(part.samples, self._rate)

    def _place(self, samples: Any, time: Fraction, start: Fraction | None, end: Fraction | None) -> Iterator[Any]:
        if end is not None and time >= end:
            return
        if time - self.reach > SYNC_SLACK:
            yield from self.silence(time)
        if self.reach - time > SYNC_SLACK or (start is not None and time < start):
            samples = samples[:, max(0, round((self.reach - time) * self._rate)) :]
        if end is not None:
            samples = samples[:, : max(0, round((end - self.reach) * self._rate))]
        if samples.size:
            yield from self._encode(samples)

    def _encode(self, samples: Any) -> Iterator[Any]:
        sound = av.AudioFrame.from_ndarray(samples.copy(), self._context.format.planar.name, self._context.layout.name)
        sound.sample_rate = self._rate
        sound.time_base = Fraction(1, self._rate)
        sound.pts = self._due or 0
        self._due = sound.pts + sound.samples
        yield from self._context.encode(sound)

    def silence(self, until: Fraction) -> Iterator[Any]:
        form = self._context.format
        kind = f"{'f' if form.name.startswith(('flt', 'dbl')) else 'i'}{form.bytes}"
        while (count := min(SILENCE, round((until - self.reach) * self._rate))) > 0:
            yield from self._encode(np.zeros((self.channels, count), kind))

    def flush(self) -> Iterator[Any]:
        yield from self._context.encode(None)


def _relabelled(sound: Any) -> Any:
    """The same channels under a layout of loudspeakers, as the resampler takes no other kind."""
    plain = av.AudioFrame.from_ndarray(sound.to_ndarray(), sound.format.name, LAYOUTS[sound.layout.nb_channels])
    plain.sample_rate, plain.pts = sound.sample_rate, sound.pts
    return plain
