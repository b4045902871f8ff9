"""Joins the tracks of a broadcast recording that take over from one another, as when the video moves to a new PID."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import av

from ..containers import packet_like
from ..workarounds.late_tracks import demux, rewind

# Two tracks run side by side if their packets take turns. A handover, and one back, with the packets that the demuxer
# gives out late, make a few turns; tracks that run together make about one for each packet of the rarer.
_FEW_TURNS = 3
_PACKETS_PER_TURN = 20  # of the rarer track, at least, where one takes over
_SURELY_TOGETHER = 200  # turns, after which the search ends


def _placed(packets: Iterator[Any]) -> Iterator[tuple[int, Any]]:
    """Each packet with its place in the file. Only the first of those from one PES packet states it."""
    places: dict[int, int] = {}
    for packet in packets:
        if packet.pos is not None:
            places[packet.stream_index] = packet.pos
        yield places.get(packet.stream_index, 0), packet


class PidChanges:
    """Reads up to `limit` bytes of a file to find them, and rewinds it. `video` is the track to be decoded."""

    def __init__(self, container: Any, video: Any, limit: int) -> None:
        self.first: dict[int, Any] = {}
        """For the index of each track that takes over, the track that it continues."""
        self._held: list[tuple[int, Any]] = []
        self._container = container
        kinds = (container.streams.video, container.streams.audio)
        tracks = [s for kind in kinds if len(kind) > 1 for s in kind if s.codec_context]
        if not limit or not tracks:
            return
        self._find(tracks, video, limit)
        if self.first:
            # The demuxer holds a track's last frames until the track goes on, or the file ends.
            reached: dict[int, int] = {}
            for place, packet in self._read(limit):
                if (chain := self._chain(packet)) is not None:
                    if place < reached.get(chain, 0):
                        self._held.append((place, packet))
                    reached[chain] = max(place, reached.get(chain, 0))
            self._held.sort(key=lambda held: held[0])

    def _read(self, limit: int) -> Iterator[tuple[int, Any]]:
        try:
            with contextlib.suppress(av.FFmpegError):
                yield from itertools.takewhile(lambda placed: placed[0] <= limit, _placed(demux(self._container)))
        finally:
            rewind(self._container)

    def _find(self, tracks: list[Any], video: Any, limit: int) -> None:
        rivals = {a.index: [b.index for b in tracks if b.type == a.type and b is not a] for a in tracks}
        pairs = [frozenset((a, b)) for a in rivals for b in rivals[a]]
        counts: Counter[int] = Counter()
        turns: Counter[frozenset[int]] = Counter()
        latest: dict[int, int] = {}
        with contextlib.closing(self._read(limit)) as packets:  # type: ignore[type-var]
            for place, packet in packets:
                index = packet.stream_index
                previous = latest.get(index, -1)
                if index in rivals and place > previous:
                    turns.update(frozenset((index, o)) for o in rivals[index] if previous < latest.get(o, -1) < place)
                    latest[index] = place
                    counts[index] += 1
                    if all(turns[pair] > _SURELY_TOGETHER for pair in pairs):
                        return

        def continues(new: Any, old: Any) -> bool:
            taken = turns[frozenset((new.index, old.index))]
            apart = taken <= max(_FEW_TURNS, min(counts[new.index], counts[old.index]) // _PACKETS_PER_TURN)
            # Tracks that began together and are too short to take many turns are still two.
            together = min(counts[new.index], counts[old.index]) <= _FEW_TURNS and new.start_time == old.start_time
            return new.type == old.type and apart and not together

        chains: list[list[Any]] = []
        for new in (self._container.streams[index] for index in counts):
            for chain in chains:
                decoded = video in (*chain, new)  # only what is decoded may change its codec
                if all(continues(new, old) for old in chain) and (decoded or _kind(new) == _kind(chain[0])):
                    self.first[new.index] = chain[0]
                    chain.append(new)
                    break
            else:
                chains.append([new])

    def _chain(self, packet: Any) -> int | None:
        first = self.first.get(packet.stream_index, packet.stream)
        return first.index if first in self.first.values() else None

    def in_order(self, packets: Iterator[Any]) -> Iterator[Any]:
        """The file's packets from its start, with those that the demuxer holds back in their places."""
        if not self._held:
            yield from packets
            return
        waiting, moved = list(self._held), {(place, packet.stream_index) for place, packet in self._held}
        given: set[tuple[int, Any]] = set()
        for place, packet in _placed(packets):
            for held in [h for h in waiting if h[0] < place and self._chain(h[1]) == self._chain(packet)]:
                if packet.stream_index != held[1].stream_index:
                    waiting.remove(held)
                    given.add((held[1].stream_index, held[1].dts))
                    yield packet_like(held[1], bytes(held[1]))
            if (place, packet.stream_index) not in moved or (packet.stream_index, packet.dts) not in given:
                yield packet


def _kind(stream: Any) -> tuple[Any, ...]:
    return stream.codec_context.name, stream.language, stream.type == "audio" and stream.codec_context.sample_rate
