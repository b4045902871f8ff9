"""Sets a stream's own pixel aspect, which is the only one that the Matroska muxer reads.

av 18 and 19 cannot: `stream.sample_aspect_ratio = ...` sets the codec's, and a template's is not copied.
"""

import ctypes
from fractions import Fraction
from typing import Any


class _AVStream(ctypes.Structure):
    """The head of libavformat's public struct."""

    _fields_ = (
        ("av_class", ctypes.c_void_p),
        ("index", ctypes.c_int),
        ("id", ctypes.c_int),
        ("codecpar", ctypes.c_void_p),
        ("priv_data", ctypes.c_void_p),
        ("time_base", ctypes.c_int * 2),
        ("start_time", ctypes.c_int64),
        ("duration", ctypes.c_int64),
        ("nb_frames", ctypes.c_int64),
        ("disposition", ctypes.c_int),
        ("discard", ctypes.c_int),
        ("sample_aspect_ratio", ctypes.c_int * 2),
    )


def set_stream_aspect(stream: Any, aspect: Fraction) -> bool:
    """Returns False, and writes nothing, if PyAV's or FFmpeg's layout is not the one that is known here."""
    count = type(stream).__basicsize__ // ctypes.sizeof(ctypes.c_size_t)
    words = list((ctypes.c_size_t * count).from_address(id(stream)))
    # In PyAV's object, the pointer stands just before these three. Two words of Python's own come first.
    following = [id(stream.container), id(stream.metadata), id(stream.codec_context)]
    place = next((i for i in range(2, count - 3) if words[i + 1 : i + 4] == following), None)
    if place is None or not words[place]:
        return False
    struct = _AVStream.from_address(words[place])
    expected = [stream.index, stream.time_base.numerator, stream.time_base.denominator, 0, 1]
    if [struct.index, *struct.time_base, *struct.sample_aspect_ratio] != expected:
        return False
    struct.sample_aspect_ratio[:] = aspect.numerator, aspect.denominator
    return True
