"""The header before each frame of broadcast AAC (ISO/IEC 13818-7, 6.2), which states its rate and channels."""

from typing import Any

FRAME = 1024  # samples
_HEADER = 7  # bytes, without a checksum
_RATES = dict(enumerate((96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350)))
_LAYOUTS = dict(enumerate(("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "7.1"), start=1))


def shape(packet: Any) -> tuple[int, str | None] | None:
    """The sample rate, and the layout if it is one of the standard's. None if it has no such header."""
    header = bytes(memoryview(packet)[:_HEADER])
    if len(header) < _HEADER or header[0] != 0xFF or header[1] & 0xF6 != 0xF0:
        return None
    rate = _RATES.get(header[2] >> 2 & 0xF)
    layout = _LAYOUTS.get((header[2] & 1) << 2 | header[3] >> 6)
    return (rate, layout) if rate else None


def framed(frame: bytes, rate: int, layout: str | None) -> bytes:
    """A raw frame of the LC profile behind its header."""
    rate_code = next(code for code, value in _RATES.items() if value == rate)
    layout_code = next((code for code, value in _LAYOUTS.items() if value == layout), 0)
    sync_without_checksum, profile, variable_rate = 0xFFF1, 1, 0x7FF
    header = sync_without_checksum << 40 | profile << 38 | rate_code << 34 | layout_code << 30
    header |= (_HEADER + len(frame)) << 13 | variable_rate << 2
    return header.to_bytes(_HEADER, "big") + frame
