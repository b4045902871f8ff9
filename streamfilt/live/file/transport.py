"""Pause, seek and play for a file. One thread makes the stills, and another analyses the file when there is time."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...config.model import Pipeline
from ...core.frame_in_flight import Item
from ...core.parameters import show
from ...errors import InputError, PipelineError, StreamfiltError
from ...metrics.measures import score
from ..engine import Engine, Processed
from ..preview import jpegs, pngs
from .analysis_pass import AnalysisPass
from .footage import Footage
from .stills import Stills, Superseded

_POLL_SECONDS = 0.1
_NEAR = 5  # frames forward within which a still under way is finished, as the next builds on it
_SETTLE_SECONDS = 0.5  # the analysis begins again so long after an edit, as a slider sends many
_YIELD_SECONDS = 3  # the analysis rests so long after the picture has dropped a frame


class Transport:
    """`show` is given each still. Nothing is read until there is a viewer, and `footage` is None until then."""

    def __init__(self, pipeline: Pipeline, engine: Engine, threads: int, show: Callable[[Processed], None]) -> None:
        self._pipeline, self._engine, self._threads, self._show = pipeline, engine, threads, show
        self.footage: Footage | None = None
        self.analysis: AnalysisPass | None = None
        self.position: int | None = None
        """The frame that it is paused on."""
        self.problem = ""
        self._watched = self._busy = False
        self._shown = -1
        self._drops = 0, -float(_YIELD_SECONDS)
        self._wake, self._stopped = threading.Event(), threading.Event()
        self._workers = [
            threading.Thread(target=work, name=f"streamfilt-{name}", daemon=True)
            for name, work in (("stills", self._make_stills), ("analysis", self._make_analyses))
        ]

    def refresh(self, watched: bool) -> None:
        """Call it when the viewers, their views or the chain have changed."""
        self._watched = watched
        if watched and not self._workers[0].ident:
            self._workers[0].start()
        self._wake.set()

    def stop(self) -> None:
        self._stopped.set()
        self._wake.set()
        for worker in self._workers:
            if worker.ident:
                worker.join(2)

    def _frame(self, value: Any) -> tuple[Footage, int]:
        if not self.footage:
            raise PipelineError("The file is still being indexed. Try again in a moment.")
        if type(value) is not int:
            raise PipelineError(f"There is no frame {show(value)}.")
        return self.footage, min(max(value, self.footage.first), self.footage.last)

    def seek(self, frame: Any) -> None:
        """Pause on that frame."""
        self.position = self._frame(frame)[1]
        self._engine.sources.hold()
        self._wake.set()

    def play(self) -> None:
        if self.position is None:
            return
        footage, position = self._frame(self.position)
        if position != self._shown:
            try:
                with contextlib.closing(footage.frames(position)) as frames:
                    next(frames)
            except InputError:  # a damaged file may end sooner than its header says
                position = footage.first
        source = footage.play(position)
        self.position, self.problem = None, ""
        self._engine.sources.play(source)
        self._wake.set()

    def range(self, one: Any, other: Any) -> str:
        """The text of the range from one frame through another."""
        footage, first = self._frame(one)
        return footage.range(*sorted((first, self._frame(other)[1])))

    def played(self, result: Processed) -> Processed:
        """Take note of a frame that the engine has made, and give it the position that a seek to it would take."""
        if not self.footage or not self.analysis:
            return result
        position = self.footage.index(result.item.frame.time)
        self._shown = position if self.position is None else self._shown
        if not result.skipped:
            self.analysis.played(position, result.item)
        return replace(result, position=position)

    def state(self) -> dict[str, Any] | None:
        if not self.footage:
            return None
        return {
            "first": self.footage.first,
            "last": self.footage.last,
            "paused": self.position,
            "problem": self.problem,
        }

    def spans(self) -> dict[str, Any] | None:
        if not self.analysis or not self.footage:
            return None
        reached = self.analysis.reached if self.analysis.plan is self._engine.chain.plan else self.footage.first
        return {"reached": reached, "spans": self.analysis.spans()}

    def _make_stills(self) -> None:
        try:
            footage = Footage(self._pipeline.input, self._pipeline.color, lambda: not self._stopped.is_set())
        except StreamfiltError:  # playing meets the same fault, and ends the session with it
            return
        self.footage, self.analysis = footage, AnalysisPass(footage)
        self._workers[1].start()
        chain = self._engine.chain
        aim = self.position, chain.plan

        def wanted() -> bool:
            near = aim[0] is not None and self.position in range(aim[0], aim[0] + _NEAR)
            return near and chain.plan is aim[1] and not self._stopped.is_set()

        with contextlib.closing(Stills(footage, self._threads, wanted)) as stills:
            while self._wake.wait() and not self._stopped.is_set():
                self._wake.clear()
                aim = self.position, chain.plan
                if aim[0] is None:
                    stills.close()
                    continue
                self._busy, self.problem = True, ""
                try:
                    self._make_still(stills, aim[0])
                except Superseded:
                    self._wake.set()
                except (StreamfiltError, MemoryError) as error:
                    self.problem = str(error)[:500] or "Out of memory."
                self._busy = False

    def _make_still(self, stills: Stills, position: int) -> None:
        engine, plan = self._engine, self._engine.chain.plan

        def draft(item: Item) -> None:
            if position != self._shown:
                self._shown = position
                self._show(Processed(item, time.monotonic(), position, jpegs(item, engine.panes), still="draft"))

        if not (item := stills.make(position, plan, draft)):
            raise InputError("The file ends before this frame, though its header says otherwise.")
        self._shown = position
        result = Processed(item, time.monotonic(), position, pngs(item, engine.panes), still="exact")
        result.scores = score(["psnr"], item.before, item.frame, item.reference) if item.reference else {}
        self._show(replace(result, revision=plan.revision))

    def _make_analyses(self) -> None:
        assert self.analysis
        chain = self._engine.chain

        def turn() -> bool:
            while not self._stopped.is_set() and chain.plan is plan:
                if self._has_time():
                    return True
                self._stopped.wait(_POLL_SECONDS)
            return False

        plan = chain.plan
        while not self._stopped.is_set():
            if plan is not self.analysis.plan and turn():
                self.analysis.run(plan, turn)
            plan = chain.plan
            self._stopped.wait(_SETTLE_SECONDS)

    def _has_time(self) -> bool:
        """The picture comes first, and a recording must not lose a frame to the analysis."""
        engine, now = self._engine, time.monotonic()
        if engine.sources.dropped != self._drops[0]:
            self._drops = engine.sources.dropped, now
        if self.position is not None:
            return self._watched and not self._busy
        return self._watched and not engine.recording() and now > self._drops[1] + _YIELD_SECONDS
