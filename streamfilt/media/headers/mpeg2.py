"""How an MPEG-2 video was coded, read from its headers (ITU-T H.262, 6.2.2 and 6.2.3)."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

_SEQUENCE, _EXTENSION, _PICTURE = b"\0\0\1\xb3", b"\0\0\1\xb5", b"\0\0\1\0"
_GOP = b"\0\0\1\xb8"
HEADERS = 2048  # bytes of a frame within which its picture header begins
_UNSTATED_RATE, _UNSTATED_DELAY = 0x3FFFF, 0xFFFF
_KLV = 25  # bytes of the longest key and length


@dataclass(frozen=True)
class Coding:
    gop: int
    """Frames from one I-frame to the next."""
    b_frames: int
    bit_rate: int | None
    buffer: int
    """The VBV buffer, in bits."""
    constant: bool
    """Whether the pictures state their VBV delay, as only those of a constant bit rate do."""


def _bits(data: bytes, start: int, first: int, count: int) -> int:
    """`count` bits from bit `first` after the start code at `start`."""
    return (
        int.from_bytes(data[start + 4 : start + 12].ljust(8, b"\0"), "big") >> (64 - first - count) & (1 << count) - 1
    )


def standing_alone(frame: bytes) -> bytes | None:
    """A frame from its sequence header on, if it has one. QuickTime's IMX puts MXF's key and length before that."""
    start = frame.find(_SEQUENCE, 0, _KLV + len(_SEQUENCE))
    return frame[start:] if start >= 0 else None


def set_gop_timecode(frame: memoryview, label: Callable[[int], str]) -> None:
    """In place, if the frame opens a GOP. `label` gives the timecode so many frames before this one is shown."""
    head = bytes(frame[:HEADERS])
    picture = head.find(_PICTURE)
    gop = head.find(_GOP, 0, max(0, picture))
    if gop < 0:
        return
    shown_earlier = _bits(head, picture, 0, 10)  # an open GOP's first B-frames
    timecode = label(shown_earlier)
    hours, minutes, seconds, frames = map(int, re.split("[:;.]", timecode))
    drops_frames, marker = timecode[8] != ":", 1
    bits = drops_frames << 24 | hours << 19 | minutes << 13 | marker << 12 | seconds << 6 | frames % 64
    frame[gop + 4 : gop + 8] = (bits << 7 | head[gop + 7] & 0x7F).to_bytes(4, "big")


def coding(frames: list[bytes]) -> Coding | None:
    """From the first bytes of a run of frames. None if no sequence header is among them."""
    head = next((frame for frame in frames if _SEQUENCE in frame and _PICTURE in frame), None)
    if head is None:
        return None
    sequence = head.index(_SEQUENCE)
    rate, buffer = _bits(head, sequence, 32, 18), _bits(head, sequence, 51, 10)
    if (extension := head.find(_EXTENSION, sequence)) > 0:
        rate, buffer = rate | _bits(head, extension, 19, 12) << 18, buffer | _bits(head, extension, 32, 8) << 10
    kinds = "".join("?IPB????"[_bits(frame, frame.index(_PICTURE), 10, 3)] for frame in frames if _PICTURE in frame)
    # An open GOP's first B-frames are stored after its I-frame, which makes the first run of a file shorter.
    runs = [len(run) + 1 for run in kinds.split("I")[1:]]
    b_frames = max((len(list(run)) for kind, run in itertools.groupby(kinds) if kind == "B"), default=0)
    gop = runs[0] + b_frames if 0 < len(runs) <= 2 and runs[0] % (b_frames + 1) else max(runs, default=1)
    delay = _bits(head, head.index(_PICTURE), 13, 16)
    return Coding(
        gop, b_frames, None if rate == _UNSTATED_RATE else 400 * rate, 16384 * buffer, delay != _UNSTATED_DELAY
    )
