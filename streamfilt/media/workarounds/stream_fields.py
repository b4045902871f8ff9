"""Reaches the fields of a stream that av 18 and 19 cannot set: its own pixel aspect, and its side data.

The Matroska muxer reads only the stream's aspect, and `stream.sample_aspect_ratio = ...` sets the codec's. Side data,
such as a 360° projection or a crop, can be had only from a template, which must be of the same codec.
Nothing is read or written unless PyAV's and FFmpeg's layout is the one that is known here.
"""

import ctypes
import io
from fractions import Fraction
from typing import Any

import av
from av.packet import packet_sidedata_type_from_literal, packet_sidedata_type_to_literal

_MOST_ENTRIES = 64  # FFmpeg has some 40 kinds, and a stream holds each once


class _SideData(ctypes.Structure):
    _fields_ = (("data", ctypes.c_void_p), ("size", ctypes.c_size_t), ("type", ctypes.c_int))


class _Parameters(ctypes.Structure):
    """The head of libavcodec's public struct AVCodecParameters."""

    _fields_ = (
        ("codec_type", ctypes.c_int),
        ("codec_id", ctypes.c_int),
        ("codec_tag", ctypes.c_uint32),
        ("extradata", ctypes.c_void_p),
        ("extradata_size", ctypes.c_int),
        ("coded_side_data", ctypes.c_void_p),
        ("nb_coded_side_data", ctypes.c_int),
    )


class _Stream(ctypes.Structure):
    """The head of libavformat's public struct AVStream."""

    _fields_ = (
        ("av_class", ctypes.c_void_p),
        ("index", ctypes.c_int),
        ("id", ctypes.c_int),
        ("codecpar", ctypes.POINTER(_Parameters)),
        ("priv_data", ctypes.c_void_p),
        ("time_base", ctypes.c_int * 2),
        ("start_time", ctypes.c_int64),
        ("duration", ctypes.c_int64),
        ("nb_frames", ctypes.c_int64),
        ("disposition", ctypes.c_int),
        ("discard", ctypes.c_int),
        ("sample_aspect_ratio", ctypes.c_int * 2),
    )


def _struct(stream: Any) -> _Stream | None:
    count = type(stream).__basicsize__ // ctypes.sizeof(ctypes.c_size_t)
    words = list((ctypes.c_size_t * count).from_address(id(stream)))
    # In PyAV's object, the pointer stands just before these three. Two words of Python's own come first.
    following = [id(stream.container), id(stream.metadata), id(stream.codec_context)]
    place = next((i for i in range(2, count - 3) if words[i + 1 : i + 4] == following), None)
    if place is None or not words[place] or not stream.time_base:
        return None
    expected = [stream.index, stream.time_base]
    struct = _Stream.from_address(words[place])
    return struct if struct.time_base[1] and [struct.index, Fraction(*struct.time_base)] == expected else None


def _parameters(stream: Any) -> _Parameters | None:
    if not stream.codec_context or not (struct := _struct(stream)):
        return None
    found = struct.codecpar.contents
    sound = found.codec_id == stream.codec_context.codec.id and 0 <= found.nb_coded_side_data <= _MOST_ENTRIES
    return found if sound and (found.coded_side_data or not found.nb_coded_side_data) else None


def set_stream_aspect(stream: Any, aspect: Fraction) -> bool:
    """Returns whether it could."""
    struct = _struct(stream)
    if not struct or list(struct.sample_aspect_ratio) != [0, 1]:
        return False
    struct.sample_aspect_ratio[:] = aspect.numerator, aspect.denominator
    return True


def side_data(stream: Any) -> dict[str, bytes]:
    """By PyAV's names for the kinds."""
    parameters = _parameters(stream)
    if not parameters or not parameters.nb_coded_side_data:
        return {}
    entries = (_SideData * parameters.nb_coded_side_data).from_address(parameters.coded_side_data)
    return {_name(entry.type): ctypes.string_at(entry.data, entry.size) for entry in entries if entry.data}


def _name(kind: int) -> str:
    try:
        return str(packet_sidedata_type_to_literal(kind))
    except (IndexError, KeyError, ValueError):
        return f"kind {kind}"


def add_video_stream(output: Any, encoder: str, rate: Fraction, side: dict[str, bytes]) -> Any:
    """`output.add_stream`, with side data. A scratch stream is lent that for a moment, and serves as the template."""
    if not side:
        return output.add_stream(encoder, rate)
    with av.open(io.BytesIO(), "w", format=output.format.name) as scratch:
        template = scratch.add_stream(encoder, rate, time_base=1 / rate)
        parameters = _parameters(template)
        if not parameters or parameters.nb_coded_side_data:
            return output.add_stream(encoder, rate)
        buffers = {
            packet_sidedata_type_from_literal(kind): ctypes.create_string_buffer(data, len(data))
            for kind, data in side.items()
        }
        entries = (_SideData * len(side))(
            *(_SideData(ctypes.addressof(data), len(data), kind) for kind, data in buffers.items())
        )
        parameters.coded_side_data, parameters.nb_coded_side_data = ctypes.addressof(entries), len(side)
        try:
            return output.add_stream_from_template(template, opaque=True)
        finally:
            parameters.coded_side_data, parameters.nb_coded_side_data = None, 0
