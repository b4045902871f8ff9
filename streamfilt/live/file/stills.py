"""The paused picture: one frame as `run` would write it, with all the frames that its filters look at."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Generator, Iterator

from ...core.frame import Frame
from ...core.frame_in_flight import Item
from ...pipeline.chain import advance, run_chain, total_reach
from ..filter_chain import Plan
from .footage import Footage

_KEPT_BYTES = 128 << 20  # of finished frames, which make a step back instant
_BACK = 4  # frames that a step back makes ahead of the next ones; the lead-in costs several times as much


class Superseded(Exception):
    """Another frame, or another chain, is wanted now."""


class Stills:
    """For one thread. The run that made a still is kept open, so that a step forward costs one frame.

    `wanted` says whether the still that is being made is still the one to show.
    """

    def __init__(self, footage: Footage, threads: int, wanted: Callable[[], bool]) -> None:
        self._footage, self._threads, self._wanted = footage, threads, wanted
        self._plan: Plan | None = None
        self._kept: dict[int, Item] = {}
        self._run: Generator[Item, None, None] | None = None
        self._due = 0
        """The position that the open run gives next."""
        self._draft: tuple[int, Callable[[Item], None]] | None = None

    def make(self, position: int, plan: Plan, draft: Callable[[Item], None]) -> Item | None:
        """None if the file ends sooner. After a seek, `draft` is first given the frame without the filters."""
        if plan is not self._plan:
            self.close()
            self._plan = plan
        if position in self._kept:
            return self._kept[position]
        self._draft = None
        if not self._run or not 0 <= position - self._due <= total_reach(plan.steps)[0]:
            back = _BACK * (position + 1 in self._kept)
            self._end_run()
            self._due = max(self._footage.first, position - back)
            self._draft = position, draft
            self._run = self._results(self._due, plan)
        try:
            for item in self._run:
                self._keep(item)
                if self._due > position:
                    return item
        except BaseException:
            self._end_run()
            raise
        self._end_run()
        return None

    def _keep(self, item: Item) -> None:
        self._due = max(self._due, self._footage.index(item.frame.time))  # damage may have cost frames
        self._kept[self._due] = item
        while len(self._kept) > max(_BACK + 1, _KEPT_BYTES // (3 * sum(p.nbytes for p in item.frame.planes))):
            del self._kept[max(self._kept, key=lambda position: abs(position - self._due))]
        self._due += 1

    def _results(self, start: int, plan: Plan) -> Generator[Item, None, None]:
        with contextlib.closing(self._footage.frames(start, total_reach(plan.steps))) as frames:
            yield from run_chain(self._items(frames, start, plan), plan.steps, self._threads)

    def _items(self, frames: Iterator[Frame], position: int, plan: Plan) -> Iterator[Item]:
        """The lead-in is decoded before any of it is filtered, so that the draft comes at once."""
        held: list[Frame] = []
        for frame in frames:
            held.append(frame)
            if self._draft and not frame.context and position == self._draft[0]:
                item = Item.of(frame)
                for step in plan.steps:
                    item = advance(step, [item]) if step.stage.kind == "noise" else item
                self._draft[1](item)
                self._draft = None
            position += not frame.context
            while held and not self._draft:
                if not self._wanted():
                    raise Superseded
                yield Item.of(held.pop(0))

    def _end_run(self) -> None:
        if self._run:
            self._run.close()
        self._run = None

    def close(self) -> None:
        """Free the frames and the file. `make` may be called again."""
        self._end_run()
        self._kept.clear()
