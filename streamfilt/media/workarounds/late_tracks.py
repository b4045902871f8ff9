"""Tracks that first appear after an input was opened, as they may in MPEG-TS, MPEG-PS and FLV.

av 18 and 19 list the streams once, and drop the packets of any later one. av 18 may also raise IndexError at the end.
"""

import re
import threading
from collections.abc import Iterator
from typing import Any

import av.logging

_STREAM = re.compile(r"^ +Stream #0:(\d+)\S*: (\w+): (\w+)", re.M)
_LOG_LEVEL = threading.Lock()


def demux(container: Any) -> Iterator[Any]:
    """The packets of the listed streams, without the empty ones that mark their ends."""
    ending = False
    try:
        for packet in container.demux():
            ending = not packet.size
            if not ending:
                yield packet
    except IndexError:
        if not ending:
            raise


def late_tracks(container: Any) -> list[str]:
    """Those met so far, in words. Call it between reads, while the decoder is idle: its threads might log."""
    if not container.format.flags & av.format.Flags.ts_discont.value and "flv" not in container.format.name:
        return []
    # Only FFmpeg's description of the input shows them, and that is written to its log.
    with _LOG_LEVEL, av.logging.Capture(local=False):
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            description = container.dumps_format()
        finally:
            av.logging.set_level(level)
    found = {int(index): (kind.lower(), codec) for index, kind, codec in _STREAM.findall(description)}
    if any(stream.index not in found for stream in container.streams):
        return [f"any track that begins late (av {av.__version__} does not tell whether there is one)"]
    late = sorted(found.items())[len(container.streams) :]
    return [f"{kind} track {index} ({codec}), which begins late" for index, (kind, codec) in late]
