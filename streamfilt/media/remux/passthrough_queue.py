"""Passthrough streams: all that an input holds besides its pictures, on its way to the sink."""

from collections import deque
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..headers.mpeg2 import Coding
from ..workarounds.dump_format_parser import Programme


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

    @property
    def streams(self) -> list[Any]:
        return [s for s in self.container.streams if s is not self.video and s.index not in self.left_out]

    @property
    def timecode(self) -> str | None:
        """That of the first frame, wherever the container keeps it."""
        holders = (self.video, self.container, *self.container.streams.data)
        return next((v for holder in holders for k, v in holder.metadata.items() if k.lower() == "timecode"), None)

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
            while queue and queue[0].pts is not None and (queue[0].pts + queue[0].duration) * queue[0].time_base < time:
                queue.popleft()
