"""The analysis pass: a run through the whole file in the background that finds the scrub bar's spans."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...core.frame import Frame
from ...core.frame_in_flight import Item
from ...errors import StreamfiltError
from ...pipeline.chain import run_chain, total_reach
from ...pipeline.treated_spans import Spans, treated
from ..filter_chain import Plan
from .footage import Footage
from .stills import Superseded

_MOST_KINDS = 32  # the bits that a frame has
_MOST_MISSED = 1  # seconds of dropped frames that are taken to be like the next one that was played


class AnalysisPass:
    """Frames before `reached` are as `run` treats them. The rest are as they were last played or analysed."""

    def __init__(self, footage: Footage) -> None:
        self._footage = footage
        self._kinds = np.zeros(footage.last + 1, np.uint32)
        self._bits: dict[str, int] = {}
        self._played = -1
        self.plan: Plan | None = None
        self.reached = footage.first

    def run(self, plan: Plan, turn: Callable[[], bool]) -> None:
        """`turn` is called before each frame. It may wait, and says whether to go on."""
        footage = self._footage
        self.reached, self.plan = footage.first, plan

        def items(frames: Iterator[Frame]) -> Iterator[Item]:
            for frame in frames:
                if not turn():
                    raise Superseded
                yield Item.of(frame)

        with (
            contextlib.suppress(Superseded, StreamfiltError),  # the picture meets the same fault, and names it
            contextlib.closing(footage.frames(footage.first, total_reach(plan.steps), threads=1)) as frames,
        ):
            for item in run_chain(items(frames), plan.steps):
                position = footage.index(item.frame.time)
                self._kinds[self.reached : position + 1] = self._mask(item)
                self.reached = position + 1
            self._kinds[self.reached :] = 0
            self.reached = footage.last + 1

    def played(self, position: int, item: Item) -> None:
        missed = 0 < position - self._played <= 1 + _MOST_MISSED * self._footage.timecode.rate
        if position >= self.reached:
            self._kinds[max(self.reached, self._played + 1 if missed else position) : position + 1] = self._mask(item)
        self._played = position

    def _mask(self, item: Item) -> int:
        pairs = zip(item.before.planes, item.frame.planes)
        changed = any(old is not new and not np.array_equal(old, new) for old, new in pairs)
        bits = (self._bits.setdefault(kind, len(self._bits)) for kind in treated(item.frame.notes, changed))
        return sum(1 << bit for bit in bits if bit < _MOST_KINDS)

    def spans(self) -> list[dict[str, Any]]:
        """As in a summary, with the positions `first` and `last` too."""
        footage, bits = self._footage, dict(self._bits)
        masks, spans = np.append(self._kinds, np.uint32(0)), Spans(footage.timecode)
        for position in np.flatnonzero(np.diff(masks, prepend=0)).tolist():
            spans.add(footage.time(position), [kind for kind, bit in bits.items() if int(masks[position]) >> bit & 1])
        return [
            {**span, "first": footage.index(span["start"]), "last": footage.index(span["end"]) - 1}
            for span in spans.listed()
        ]
