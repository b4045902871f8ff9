"""Finds a broadcast recording's fullest sound. It often begins in stereo, before a programme in 5.1."""

import contextlib
import itertools
from collections import Counter
from fractions import Fraction
from typing import Any

import av

from ...config.model import Input
from ..containers import open_input
from ..workarounds.late_tracks import demux
from .sound_encoder import SoundDecoder

_PLACES = 32  # in the file, spread evenly
_PACKETS = 64  # of all tracks, that are read at each place: about a second


def fullest_sound(path: str, first: Fraction, length: Fraction | None) -> dict[int, tuple[Any, Any]]:
    """By PID, a packet and its decoded sound, from `first` for `length`: of the most channels, at the usual rate."""
    counts: Counter[tuple[int, int, int]] = Counter()
    examples = {}
    with open_input(Input(path)) as container, contextlib.suppress(av.FFmpegError):
        decoders = {s.id: SoundDecoder(s) for s in container.streams.audio if s.codec_context}
        for place in range(_PLACES):
            container.seek(container.size * place // _PLACES, unsupported_byte_offset=True)
            unheard = dict(decoders)
            for packet in itertools.islice(demux(container), _PACKETS):
                if packet.stream.id not in unheard or packet.pts is None:
                    continue
                elapsed = packet.pts * packet.time_base - first
                if elapsed < 0 or (length is not None and elapsed > length):
                    continue
                for sound in unheard.pop(packet.stream.id).decode(packet)[:1]:
                    kind = packet.stream.id, sound.layout.nb_channels, sound.sample_rate
                    counts[kind] += 1
                    examples[kind] = av.Packet(bytes(packet)), sound
    rising = sorted(counts, key=lambda kind: (kind[1], counts[kind]))
    return {kind[0]: examples[kind] for kind in rising}
