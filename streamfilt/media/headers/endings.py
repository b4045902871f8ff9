"""Whether a file ends in the middle of its own structure. FFmpeg's demuxers take most such ends for proper ones."""

import os
import struct
from typing import BinaryIO

from .containers import CLUSTER, SEGMENT, box_header, element_header

_TAIL = 1 << 16  # bytes; the longest Ogg page has 65,307
_TS_PACKET = 188  # bytes
_TS_SYNC_RUN = b"\x47" * 8  # the first bytes of so many packets do not line up by chance
_TS_STRIDES = (188, 192, 204)  # plain, with Blu-ray's time stamps, and with DVB's parity bytes
_OGG_HEADER = 27  # bytes, of which the last counts the segment sizes that follow
_GIF_SLACK = 64  # bytes that some programs leave after the trailer


def ends_early(path: str, demuxer: str, last_frame_end: int) -> bool:
    """`last_frame_end` is the place in the file where the demuxer says that the last frame ends."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        if demuxer.startswith(("matroska", "mov")):
            return _last_part_overruns(file, size, matroska=demuxer.startswith("matroska"))
        file.seek(max(0, size - _TAIL))
        tail = file.read(_TAIL)
    if demuxer == "mpegts":
        return _ends_in_ts_packet(tail)
    if demuxer == "ogg":
        page = tail[tail.rfind(b"OggS\0") :].ljust(_OGG_HEADER + 1, b"\xff")
        body = _OGG_HEADER + page[_OGG_HEADER - 1]
        return len(page) < body + sum(page[_OGG_HEADER:body])
    if demuxer == "gif":
        return b"\0;" not in tail[-_GIF_SLACK:] and not tail.endswith(b"\0")
    if demuxer in ("mjpeg", "mpjpeg", "jpeg_pipe"):  # a scan that no end-of-image marker follows
        return tail.rfind(b"\xff\xd9") <= tail.rfind(b"\xff\xda")
    return demuxer in ("yuv4mpegpipe", "dv") and last_frame_end != size


def _last_part_overruns(file: BinaryIO, size: int, matroska: bool) -> bool:
    """Walks an MP4's top boxes, or Matroska's elements. A recorder leaves the sizes of the outer ones unstated."""
    while file.tell() < size:
        try:
            kind, length = element_header(file) if matroska else box_header(file)
        except (struct.error, IndexError):
            file.seek(-1, os.SEEK_END)
            return file.read(1) != b"\0"  # half a header, unless it is padding
        if kind == SEGMENT or (kind == CLUSTER and file.tell() + length > size):
            continue
        # What has no proper name is padding or a maker's own trailer, whose length means nothing.
        if not (kind.isalpha() if isinstance(kind, bytes) else 0 < kind < 1 << 32):
            return False
        if file.tell() + length > size:
            return matroska or kind in (b"moof", b"mdat")
        file.seek(length, os.SEEK_CUR)
    return False


def _ends_in_ts_packet(tail: bytes) -> bool:
    """Whether a run of sync bytes leads up to a last packet that is too short."""
    lengths = [
        length
        for stride in _TS_STRIDES
        for length in range(1, stride + 1)
        if tail[-length::-stride].startswith(_TS_SYNC_RUN)
    ]
    return bool(lengths) and max(lengths) < _TS_PACKET
