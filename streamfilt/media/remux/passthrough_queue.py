"""Passthrough streams: all that an input holds besides its pictures, on its way to the sink."""

import math
from collections import deque
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ...core.timecode import Timecode
from ..headers.mpeg2 import Coding
from ..picture_tags import ContainerTags
from ..workarounds.dump_format_parser import Programme


def later_timecode(timecode: str, frames: int, rate: Fraction) -> str:
    """The timecode so many frames on. A semicolon marks drop-frame counting."""
    labels = Timecode(rate, timecode)
    return labels.label(frames / rate) if labels.stated and frames else timecode


@dataclass
class Passthrough:
    """The source appends the other tracks' packets as it meets them; the sink takes them as the video catches up."""

    container: Any
    video: Any
    cut_start: bool = False
    """Whether the video begins later than the input does, so that all else must be cut to match."""
    cut_end: bool = False
    waiting: dict[int, deque[Any]] = field(default_factory=dict)
    """Packets by stream index. Those of a stream that is not a key here are not kept."""
    lost: list[str] = field(default_factory=list)
    """What the source itself could not hand on, in words."""
    converted: list[str] = field(default_factory=list)
    left_out: set[int] = field(default_factory=set)
    """The streams that become no track: those of other programmes, and those that continue another."""
    in_place: bool = False
    """Whether the video keeps its place among the video tracks. Otherwise it comes first."""
    path: str | None = None
    """The input, if it is a file."""
    length: Fraction | None = None
    programme: Programme | None = None
    coding: Coding | None = None
    coded_timecode: str | None = None
    """That which the first frame itself states, as MPEG-2 and H.264 can."""

    def __post_init__(self) -> None:
        self.tags = ContainerTags(self.video)

    @property
    def streams(self) -> list[Any]:
        return [s for s in self.container.streams if s is not self.video and s.index not in self.left_out]

    @property
    def timecode(self) -> str | None:
        """That of the first frame, wherever the container keeps it."""
        holders = (self.video, self.container, *self.container.streams.data)
        return next((v for holder in holders for k, v in holder.metadata.items() if k.lower() == "timecode"), None)

    def timecode_at(self, first: Fraction, rate: Fraction) -> str | None:
        """That of an output whose first frame is at `first`."""
        timecode = self.timecode or self.coded_timecode
        if not timecode or not self.cut_start:
            return timecode
        skipped = first - (self.video.start_time or 0) * self.video.time_base
        return later_timecode(timecode, round(skipped * rate), rate)

    def keep_all(self) -> None:
        """Call before the first frame is read, if there is a sink."""
        self.waiting = {stream.index: deque() for stream in self.streams}

    def add(self, packet: Any) -> None:
        if packet.size and (queue := self.waiting.get(packet.stream_index)) is not None:
            queue.append(packet)

    def forget_before(self, time: Fraction) -> None:
        """Drop what ends before `time`, while the source is still on its way to the first wanted frame."""
        for queue in self.waiting.values():
            if queue and queue[0].stream.type == "video":  # which needs its last keyframe. Cover art is just one
                keys = (n for n, p in enumerate(queue) if p.is_keyframe and (p.pts or 0) * p.time_base <= time)
                for _ in range(max(keys, default=0)):
                    queue.popleft()
                continue
            while queue and _end(queue) < time:
                queue.popleft()


def _end(queue: deque[Any]) -> Fraction | float:
    """That of the first packet. A subtitle without a duration stays until the next."""
    packet = queue[0]
    if packet.stream.type == "subtitle" and not packet.duration:
        end = queue[1].pts if len(queue) > 1 else None
    else:
        end = None if packet.pts is None else packet.pts + packet.duration
    return math.inf if end is None else end * packet.time_base
