"""`run` and `stream`."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .config import validation
from .config.document import Document
from .config.model import Pipeline, plain_settings, seeded
from .core.chain_item import Item
from .core.frame import Frame, Plane
from .core.stage import Step
from .core.timecode import Timecode
from .pipeline import opencv_threads
from .pipeline.chain import run_chain
from .pipeline.frame_work import ready
from .pipeline.job import run_job
from .pipeline.summary import Summary

Stages = Sequence[str | Mapping[str, Any]]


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
    arrays: Iterable[Any], filters: Stages = ("auto",), *, noise: Stages = (), seed: int = 0, threads: int = 1
) -> Iterator[Plane]:
    """Filter any iterable of H×W or H×W×C arrays, lazily: one new array out for each one in.

    `filters` and `noise` are written as in a pipeline file or with `-f`: `["weather", {"median": {"size": 5}}]`.
    It reads only as far ahead as the filters look, and a few frames more with several `threads`.
    """
    settings = plain_settings(Pipeline)
    document = Document.load({"filters": filters, "noise": noise})
    added = seeded(validation.chain(document, "noise"), settings["seed"].parse(seed))
    return _stream(
        arrays,
        ready([*added, *validation.chain(document, "filter")], Timecode()),
        settings["threads"].parse(threads) or 1,
    )


def _stream(arrays: Iterable[Any], steps: list[Step], threads: int) -> Iterator[Plane]:
    given: deque[Plane] = deque()

    def items() -> Iterator[Item]:
        for index, array in enumerate(arrays):
            # A copy, because a camera loop may fill the same buffer again while a window still needs it.
            given.append(np.array(array))
            yield Item.of(Frame.from_array(given[-1], index))

    for item in run_chain(items(), steps, threads):
        yield item.frame.to_array(given.popleft())
