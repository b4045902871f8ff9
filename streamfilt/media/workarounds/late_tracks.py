"""Tracks that first appear after an input was opened, as they may in MPEG-TS, MPEG-PS and FLV.

av 18 and 19 list the streams once, and drop the packets of any later one. av 18 may also raise IndexError at the end.
So a file is searched for such tracks first, and if it has any, FFmpeg is made to probe all of it on opening.
"""

import contextlib
import itertools
import time
from collections.abc import Iterator
from typing import Any

import av

from .dump_format_parser import STREAM, description

OPEN_ENDED = ("mpegts", "mpeg", "flv")
"""The demuxers that may meet a new track at any point."""
_SPAN = 1 << 20  # bytes that are searched in a run; a PMT comes twice a second
_PLACES = 128  # runs in a file that is too large to search whole
_POLL = 0.002  # seconds; little delay beside the 17 ms of a fast camera's frame


def demux(container: Any) -> Iterator[Any]:
    """The packets of the listed streams, without the empty ones that mark their ends."""
    ending = False
    try:
        for packet in _patiently(container):
            ending = not packet.size
            if not ending:
                yield packet
    except IndexError:
        if not ending:
            raise


def _patiently(container: Any) -> Iterator[Any]:
    """AVFoundation does not wait for a camera's next frame, but answers EAGAIN, which ends PyAV's loop."""
    latest = time.monotonic()
    while True:
        try:
            for packet in container.demux():
                yield packet
                latest = time.monotonic()
            return
        except av.BlockingIOError:
            if time.monotonic() - latest > (container.read_timeout or 0):
                raise
            time.sleep(_POLL)


def late_tracks(container: Any) -> list[str]:
    """Those met so far, in words."""
    broadcast = container.format.flags & av.format.Flags.ts_discont.value
    if not broadcast and container.format.name not in ("flv", "live_flv", "dv"):
        return []
    found = {int(index): (kind.lower(), codec) for index, kind, codec in STREAM.findall(description(container))}
    if any(stream.index not in found for stream in container.streams):
        return [f"any track that begins late (av {av.__version__} does not tell whether there is one)"]
    late = sorted(found.items())[len(container.streams) :]
    return [f"{kind} track {index} ({codec}), which begins late" for index, (kind, codec) in late]


def has_late_tracks(container: Any) -> bool:
    """Whether a file has tracks that opening missed, or that had not begun by then. This uses the container up."""
    blank = {s.index for s in container.streams.audio if s.codec_context and not s.codec_context.sample_rate}
    blank |= {s.index for s in container.streams.audio if s.codec_context and not s.codec_context.channels}
    blank |= {s.index for s in container.streams.video if s.codec_context and not s.codec_context.width}
    size, whole = container.size, _PLACES * _SPAN
    runs = [(0, whole)]
    if size > whole and container.format.name != "flv":
        starts = (place * (size - _SPAN) // (_PLACES - 1) for place in range(_PLACES))
        runs = [(start, start + _SPAN) for start in starts]
    for start, end in runs:
        with contextlib.suppress(av.FFmpegError):
            if start:
                container.seek(start, unsupported_byte_offset=True)
            run = itertools.takewhile(lambda packet, end=end: (packet.pos or 0) < end, demux(container))  # type: ignore[misc]
            if any(packet.stream_index in blank for packet in run):
                return True
    return bool(late_tracks(container))


def probing_all(size: int) -> dict[str, str]:
    """Options with which opening reads a file to its end, and holds on to none of it. Rewind it afterwards."""
    return {
        "probesize": str(2 * size + _SPAN),
        "analyzeduration": str(1 << 60),
        "scan_all_pmts": "1",
        "fflags": "+nobuffer",
    }


def rewind(container: Any) -> None:
    if container.format.name == "flv":
        container.seek(container.start_time or 0)
    else:
        container.seek(0, unsupported_byte_offset=True)
