"""Whether a file's index comes before its frames, which tracks are ambisonic, and how often an animation plays."""

import contextlib
import os
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

_MOST_ELEMENTS = 64  # at the top level of a file, before its frames
SEGMENT = 0x18538067
CLUSTER = 0x1F43B675
_CUES = 0x1C53BB6B
_HEAD = 1 << 20  # bytes in which an animation states its loop count, after any profile and comments


def index_first(path: str) -> bool:
    """Whether an MP4's `moov`, or Matroska's cues, lie ahead of the frames, so that it plays while it downloads."""
    with open(path, "rb") as file:
        matroska = file.read(4) == b"\x1a\x45\xdf\xa3"
        file.seek(0)
        try:
            for _ in range(_MOST_ELEMENTS):
                kind, size = element_header(file) if matroska else box_header(file)
                if kind in (b"moov", b"mdat", _CUES, CLUSTER):
                    return kind in (b"moov", _CUES)
                file.seek(0 if kind == SEGMENT else size, 1)
        except (struct.error, IndexError, OSError, OverflowError):
            pass
    return False


def box_header(file: BinaryIO) -> tuple[bytes | int, int]:
    size, kind = struct.unpack(">I4s", file.read(8))
    return kind, struct.unpack(">Q", file.read(8))[0] - 16 if size == 1 else max(0, size - 8)


def _boxes(file: BinaryIO, end: int, kind: bytes, *inner: bytes) -> Iterator[int]:
    """Goes to the body of each box at a path, between here and `end`, and yields where that ends."""
    while file.tell() + 8 <= end:
        found, size = box_header(file)
        after = min(end, file.tell() + max(0, size))
        if found == kind:
            yield from _boxes(file, after, *inner) if inner else [after]
        file.seek(after)


def ambisonics(path: str) -> dict[int, str]:
    """The layout of each track of an MP4 or MOV that has an SA3D box, by the track's place among them.

    FFmpeg reads that box, but an AAC decoder then overwrites the layout with one of loudspeakers.
    """
    layouts = {}
    with open(path, "rb") as file, contextlib.suppress(struct.error):
        for place, end in enumerate(_boxes(file, os.path.getsize(path), b"moov", b"trak")):
            for after in _boxes(file, end, b"mdia", b"minf", b"stbl", b"stsd"):
                if box := file.read(min(_HEAD, after - file.tell())).partition(b"SA3D\0")[2]:
                    order, count = struct.unpack_from(">xI2xI", box)
                    sphere = (order + 1) ** 2  # channels; two more are head-locked stereo
                    channels = struct.unpack_from(f">{count}I", box, 11)
                    layouts[place] = "+".join(
                        f"AMBI{c}" if c < sphere else "FR" if c > sphere else "FL" for c in channels
                    )
    return layouts


def element_header(file: BinaryIO) -> tuple[bytes | int, int]:
    def number() -> tuple[int, int]:
        first = file.read(1)
        length = 9 - first[0].bit_length()
        return int.from_bytes(first + file.read(length - 1), "big"), length

    kind, _ = number()
    size, length = number()
    return kind, size & (1 << 7 * length) - 1


def plays(path: str) -> int:
    """How many times a GIF or an animated PNG plays, with 0 for ever."""
    with open(path, "rb") as file:
        head = file.read(_HEAD)
    if head.startswith(b"GIF"):
        found = re.search(rb"\x21\xff\x0b(?:NETSCAPE2\.0|ANIMEXTS1\.0)\x03\x01(..)", head, re.S)
        repeats = int.from_bytes(found[1], "little") if found else None
        return 1 if repeats is None else repeats and repeats + 1
    found = re.search(rb"acTL....(....)", head, re.S)
    return int.from_bytes(found[1], "big") if found else 1
