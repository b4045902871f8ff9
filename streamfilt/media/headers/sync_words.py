"""Tells a broadcast packet's codec by its first bytes. A channel may change it on one PID, and PyAV does not say so."""

import re
from typing import Any

# Each decoder, with how its packets begin, and the other codecs whose packets begin so too.
_DECODERS = {
    "ac3": (rb"\x0b\x77", ("eac3",)),
    "aac": (rb"\xff[\xf0\xf1\xf8\xf9]", ()),
    "aac_latm": (rb"\x56[\xe0-\xff]", ()),
    "mp2": (rb"\xff[\xf2-\xf5\xfa-\xfd]", ("mp3",)),
    "mpeg2video": (rb"\0\0\x01\xb3", ("mpeg1video",)),  # a sequence header
    "h264": (rb"\0?\0\0\x01\x09", ()),  # an access unit delimiter, which a transport stream must have
    "hevc": (rb"\0?\0\0\x01\x46\x01", ()),
}
_HEAD = 6  # bytes


def _family(codec: str) -> str | None:
    return next((name for name, (_, alike) in _DECODERS.items() if codec in (name, *alike)), None)


def other_codec(packet: Any, codec: str) -> str | None:
    """The decoder that a packet of a transport stream needs, if that is plainly not the one for `codec`."""
    own = _family(codec)
    if not own or packet.stream.container.format.name != "mpegts":
        return None
    head = bytes(memoryview(packet)[:_HEAD])
    found = next((name for name, (start, _) in _DECODERS.items() if re.match(start, head)), None)
    is_sound = packet.stream.type == "audio"
    return found if found != own and is_sound != head.startswith(b"\0") else None
