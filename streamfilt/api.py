"""`run` for files, `stream` for an iterable of arrays, and `Cleaner` for one array at a time."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from .config import validation
from .config.document import Document
from .config.model import Pipeline, plain_settings, seeded
from .core.arrays import Given, Order
from .core.frame import Plane
from .core.frame_in_flight import Item
from .core.parameters import Param, setting
from .core.stage import Step
from .core.timecode import Timecode
from .errors import PipelineError
from .pipeline import opencv_threads
from .pipeline.chain import advance, run_chain
from .pipeline.job import run_job
from .pipeline.per_frame_work import ready
from .pipeline.sliding_window import SlidingWindow
from .pipeline.summary import Summary

Stages = Sequence[str | Mapping[str, Any]]
_ORDER = setting("order", Order, "rgb")
_RATE = setting("rate", Annotated[float, Param("", 0.001, 1000)], 25)
_MOST_CHANNELS = 4  # an array whose last axis is no longer than this is one picture, and no stack of grey ones


def run(pipeline: str | os.PathLike[str] | Mapping[str, Any]) -> Summary:
    """Run a pipeline file, or a dict of the same shape, whose paths are relative to the working directory.

    It prints nothing: the summary holds the warnings. Ctrl-C keeps the partial outputs and raises KeyboardInterrupt.
    """
    with opencv_threads.restored_afterwards():
        summary = run_job(validation.build(Document.load(pipeline)))
    if summary.interrupted:
        raise KeyboardInterrupt
    return summary


def stream(
    arrays: Iterable[Any],
    filters: Stages = ("auto",),
    *,
    noise: Stages = (),
    seed: int = 0,
    threads: int = 1,
    order: Order = "rgb",
    rate: float = 25,
) -> Iterator[Plane]:
    """Filter any iterable of H×W or H×W×C arrays, lazily: one new array out for each one in.

    They hold uint8, uint16, or floats from 0 to 1. `order` is that of three channels; OpenCV's is `"bgr"`.
    `filters` and `noise` are written as in a pipeline file or with `-f`: `["weather", {"median": {"size": 5}}]`.
    `rate` is the frames a second, which only `during` needs.
    It reads only as far ahead as the filters look, and a few frames more with several `threads`.
    """
    _check_clip(arrays)
    settings, rate = plain_settings(Pipeline), _RATE.parse(rate)
    document = Document.load({"filters": filters, "noise": noise})
    added = seeded(validation.chain(document, "noise"), settings["seed"].parse(seed))
    steps = [*added, *validation.chain(document, "filter")]
    parts = ready(steps, Timecode(Fraction(rate)))
    lonely = next((step.stage.why_no_picture for step in steps if step.stage.needs_clip), "")
    return _stream(arrays, parts, settings["threads"].parse(threads) or 1, _ORDER.parse(order), rate, lonely)


def _check_clip(arrays: Any) -> None:
    if isinstance(arrays, str | bytes | os.PathLike):
        raise PipelineError(
            'sf.stream takes arrays, not a path. For a file, use sf.run({"input": PATH, "filters": ["auto"], '
            '"output": PATH}).'
        )
    shape = tuple(getattr(arrays, "shape", ()))
    if len(shape) == 2 or (len(shape) == 3 and shape[2] <= _MOST_CHANNELS):
        raise PipelineError(
            f"sf.stream takes a sequence of frames, but this is one frame, of shape {shape}. For one frame at a time, "
            "use sf.Cleaner; for a single picture, sf.filters.NAME(image)."
        )
    if not isinstance(arrays, Iterable) and not hasattr(arrays, "__getitem__"):
        raise PipelineError(
            f"sf.stream takes an iterable of frames, not a {type(arrays).__name__}. "
            "In a loop that reads frames itself, use sf.Cleaner."
        )


def _stream(
    arrays: Iterable[Any], steps: list[Step], threads: int, order: Order, rate: float, lonely: str
) -> Iterator[Plane]:
    """`lonely` is the warning for a clip of one frame, if that needs one."""
    waiting: deque[Given] = deque()

    def items() -> Iterator[Item]:
        index = -1
        for index, array in enumerate(arrays):
            waiting.append(Given(array, index, rate, order))
            yield Item.of(waiting[-1].frame)
        if index == 0 and lonely:
            warnings.warn(f"{lonely} Give sf.stream the whole clip, or sf.Cleaner each frame in turn.", stacklevel=1)

    for item in run_chain(items(), steps, threads):
        yield waiting.popleft().like(item.frame)


class Cleaner:
    """Cleans one frame for each call, and gives that same frame back. It draws on past frames only.

    `filters`, `order` and `rate` are as for `stream`. The filters run as they do live: with `lookahead` 0, and with
    `effort` fast unless you set it. Use one `Cleaner` for each camera, from one thread at a time.
    """

    def __init__(self, filters: Stages = ("auto",), *, order: Order = "rgb", rate: float = 25) -> None:
        self._order, self._rate = _ORDER.parse(order), _RATE.parse(rate)
        steps = validation.chain(Document.load({"filters": filters}), "filter")
        self._steps = ready(steps, Timecode(Fraction(self._rate)), live=True)
        self.reset()

    def reset(self) -> None:
        """Forget the frames so far, as before another clip."""
        self._windows = [SlidingWindow[Item](step.reach[0]) for step in self._steps]
        self._count = 0
        self._last: Item | None = None

    def __call__(self, frame: Any) -> Plane:
        """A new array of the frame's shape and type: uint8, uint16, or floats from 0 to 1."""
        given = Given(frame, self._count, self._rate, self._order)
        self._count += 1
        item = Item.of(given.frame)
        for step, window in zip(self._steps, self._windows):
            bare = Item.of(item.frame)  # without `before`, which a longer window would keep alive
            if neighbourhood := window.push(bare):
                item = advance(step, *neighbourhood)
        self._last = Item(item.frame, given.frame)
        return given.like(item.frame)

    @property
    def found(self) -> dict[str, float]:
        """How much of each kind of noise the filters found in the last frame, as in `{"weather": 0.04}`."""
        return self._last.frame.found if self._last else {}

    @property
    def mask(self) -> NDArray[np.bool_]:
        """H×W booleans: where any channel of the last frame was changed. It is computed when you ask for it."""
        if not self._last:
            return np.zeros((0, 0), bool)
        pairs = zip(self._last.before.planes, self._last.frame.planes)
        return np.logical_or.reduce([old != new for old, new in pairs])
