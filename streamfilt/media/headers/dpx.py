"""A film scan's DPX header (SMPTE 268M): timecode, keycode, frame rate, printing density. FFmpeg writes none of it."""

from typing import Any

import numpy as np

_MAGIC = (b"SDPX", b"XPDS")  # with the high byte of each number first, or last
_OFFSET = slice(4, 8)  # of the samples
_DESCRIPTOR, _DEPTH = 800, 803
_LAYOUT = (slice(772, 776), slice(776, 780), slice(_DESCRIPTOR, _DESCRIPTOR + 1), slice(_DEPTH, _DEPTH + 1))
_PACKING = slice(804, 806)
_TIMECODE = slice(1920, 1924)  # hours to frames in BCD, in the television header


def _number(picture: bytes, place: slice) -> int:
    return int.from_bytes(picture[place], "big" if picture.startswith(_MAGIC[0]) else "little")


def is_dpx(packet: Any) -> bool:
    return packet is not None and memoryview(packet)[:4] in _MAGIC


def timecode(packet: Any) -> str | None:
    if not is_dpx(packet):
        return None
    header = bytes(memoryview(packet)[: _TIMECODE.stop])
    digits = f"{_number(header, _TIMECODE):08x}"
    if _number(header, _OFFSET) < _TIMECODE.stop or not digits.isdigit() or not int(digits):
        return None
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}:{digits[6:]}"


def with_header_of(original: bytes, encoded: bytes) -> bytes | None:
    """The samples of `encoded` in the file `original`. None if the two store them differently."""
    depth = original[_DEPTH]
    places = (*_LAYOUT, _PACKING) if depth in (10, 12) else _LAYOUT  # whole bytes need no packing
    start, samples = _number(original, _OFFSET), encoded[_number(encoded, _OFFSET) :]
    if start + len(samples) > len(original) or any(_number(original, p) != _number(encoded, p) for p in places):
        return None
    if original[:4] != encoded[:4] and depth > 8:  # the other byte order
        samples = np.frombuffer(samples, np.uint32 if depth == 10 else np.uint16).byteswap().tobytes()
    return original[:start] + samples + original[start + len(samples) :]
