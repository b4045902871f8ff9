"""The header before each frame of broadcast AAC (ISO/IEC 13818-7, 6.2), which states its rate and channels."""

HEADER = 7  # bytes, without a checksum
_RATES = dict(enumerate((96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350)))
_LAYOUTS = dict(enumerate(("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "7.1"), start=1))


def shape(header: bytes) -> tuple[int, str | None] | None:
    """The sample rate, and the layout if it is one of the standard's. None if this is no such header."""
    if len(header) < HEADER or header[0] != 0xFF or header[1] & 0xF6 != 0xF0:
        return None
    rate = _RATES.get(header[2] >> 2 & 0xF)
    layout = _LAYOUTS.get((header[2] & 1) << 2 | header[3] >> 6)
    return (rate, layout) if rate else None


def framed(frame: bytes, like: bytes) -> bytes:
    """A raw frame behind a header that says what `like` does."""
    no_checksum = 1 << 40
    variable_rate = 0x7FF << 2
    fixed_part = int.from_bytes(like[:HEADER], "big") >> 28 << 28
    header = fixed_part | no_checksum | (HEADER + len(frame)) << 13 | variable_rate
    return header.to_bytes(HEADER, "big") + frame
