"""Keeps a DV tape's sound at its first rate. Each frame states its own, and a tape may hold recordings in several."""

from fractions import Fraction
from typing import Any

import av
import numpy as np

from ..containers import packet_like
from ..remux.passthrough_queue import Passthrough
from ..remux.track_copy import track_name

_RATES = (32000, 44100, 48000)
_SAMPLE = 4  # bytes: FFmpeg gives each pair of channels as a track of 16 bits


class DvSound:
    """For the tracks that FFmpeg takes out of DV's frames, in a `.dv` or an AVI of type 1. A packet lasts a frame."""

    def __init__(self, passthrough: Passthrough, frame_rate: Fraction) -> None:
        container = passthrough.container
        inside = passthrough.video.name == "dvvideo" and container.format.name in ("dv", "avi")
        sounds = [s for s in container.streams.audio if inside and s.codec_context]
        # A track that AVI stores by itself has a tag.
        self._tracks = {s.index for s in sounds if not s.codec_context.codec_tag.strip("\0")}
        self._frame_rate, self._converted = frame_rate, passthrough.converted
        self._resamplers: dict[tuple[int, int], Any] = {}

    def at_first_rate(self, packet: Any) -> Any:
        if packet.stream_index not in self._tracks:
            return packet
        wanted = packet.stream.codec_context.sample_rate
        rate = min(_RATES, key=lambda rate: abs(rate - packet.size / _SAMPLE * self._frame_rate))
        if rate == wanted:
            return packet
        key = packet.stream_index, rate
        if key not in self._resamplers:
            self._converted.append(f"the {rate} Hz parts of {track_name(packet.stream)} to {wanted} Hz")
            self._resamplers[key] = av.AudioResampler("s16", "stereo", wanted)
        sound = av.AudioFrame.from_ndarray(np.frombuffer(packet, "<i2")[None], "s16", "stereo")
        sound.sample_rate = rate
        parts = self._resamplers[key].resample(sound)
        return packet_like(packet, b"".join(part.to_ndarray().tobytes() for part in parts))
