"""Reads FFmpeg's printed description of an input, for what av 18 has no attribute for: programmes and late tracks."""

import re
import threading
from dataclasses import dataclass
from typing import Any

import av.logging

STREAM = re.compile(r"^ +Stream #0:(\d+)\S*: (\w+): (\w+)", re.M)
_LOG_LEVEL = threading.Lock()


def description(container: Any) -> str:
    """Call it between reads, while the decoder is idle: the text goes through FFmpeg's log, as its threads' might."""
    with _LOG_LEVEL, av.logging.Capture(local=False):
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            return str(container.dumps_format())
        finally:
            av.logging.set_level(level)


@dataclass(frozen=True)
class Programme:
    number: int
    tags: dict[str, str]
    streams: frozenset[int]

    def __str__(self) -> str:
        return f"{self.number} ({self.tags['service_name']})" if "service_name" in self.tags else str(self.number)


def programmes(container: Any) -> list[Programme]:
    """Those of a transport stream, or the variants of an HLS stream, that have any track."""
    if container.format.name not in ("mpegts", "hls"):
        return []
    found = []
    for part in description(container).partition("\n  No Program")[0].split("\n  Program ")[1:]:
        tags = dict(re.findall(r"^ {6}(service_\w+) *: (.*)", part, re.M))
        if streams := frozenset(int(index) for index, _, _ in STREAM.findall(part)):
            found.append(Programme(int(part.split()[0]), tags, streams))
    return found
