"""The filter chain: a sliding window of frames for each step, and a thread pool that keeps the frames in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ..core.frame import Frame, Window
from ..core.frame_in_flight import Item
from ..core.stage import Step
from ..errors import StreamfiltError
from .sliding_window import Neighbourhood, windows
from .timing import since, work_clock

T = TypeVar("T")


def flatten(steps: Iterable[Step]) -> list[Step]:
    return [part for step in steps for part in step.parts()]


def total_reach(steps: Iterable[Step]) -> tuple[int, int]:
    """How many source frames before and after it one frame of the result depends on."""
    reaches = [step.reach for step in flatten(steps)]
    return sum(r[0] for r in reaches), sum(r[1] for r in reaches)


@contextmanager
def blaming(step: Step, frame: Frame) -> Iterator[None]:
    """Turn a stage's own failure, as that of a plug-in, into an error that names it and the frame."""
    try:
        yield
    except (StreamfiltError, MemoryError):
        raise
    except Exception as error:
        name = step.name.lstrip("_")
        raise StreamfiltError(f"{name} failed on frame {frame.index}: {type(error).__name__}: {error}") from error


def advance(step: Step, items: Sequence[Item], centre: int = 0) -> Item:
    """`items[centre]` after one more step, with the others as its window."""
    item = items[centre]
    began = work_clock()
    with blaming(step, item.frame):
        frame = step.apply(Window([i.frame for i in items], centre))
    seconds = (*item.seconds, since(began))
    if step.stage.kind == "noise":
        return Item(frame, frame, item.reference or item.frame, seconds)
    return replace(item, frame=frame, seconds=seconds)


def run_chain(
    items: Iterable[Item], steps: Iterable[Step], threads: int = 1, finish: Callable[[Item], Any] = lambda item: item
) -> Generator[Any, None, None]:
    """`finish(item)` for each item after all the steps, lazily and in order. The threads never change a result.

    Context frames go only through the steps whose results a wanted frame depends on, and do not come out.
    """
    groups: list[list[Step]] = []
    for step in flatten(steps):
        # A step without a window runs straight after the one before it, while the frame is still in cache.
        if groups and step.reach == (0, 0):
            groups[-1].append(step)
        else:
            groups.append([step])
    groups = groups or [[]]
    pool = ThreadPoolExecutor(threads, "streamfilt-filter")
    ahead = threads + (len(groups) == 1)  # a thread that finishes finds more work: this spare, or another group's
    try:
        for place, group in enumerate(groups):
            task = partial(_run_group, group, finish if group is groups[-1] else lambda item: item)
            later = total_reach(step for rest in groups[place + 1 :] for step in rest)
            neighbourhoods = _needed(windows(items, *total_reach(group), _ageing(group)), *later)
            items = map(task, neighbourhoods) if threads == 1 else _in_order(pool, task, neighbourhoods, ahead)
        yield from items
    finally:
        pool.shutdown(cancel_futures=True)


def _ageing(group: list[Step]) -> list[tuple[int, Callable[[Item], Item]]]:
    """What the group's window keeps of a frame from each age on: once it has had its turn, only the picture."""
    found: list[tuple[int, Callable[[Item], Item]]] = [(1, lambda item: Item.of(item.frame.bare()))]
    if group and group[0].stage.distant:
        beyond, reduce = group[0].stage.distant
        values = group[0].values
        found.append((beyond(values) + 1, lambda item: Item.of(reduce(item.frame, values))))
    return found


def _needed(neighbourhoods: Iterable[Neighbourhood[Item]], before: int, after: int) -> Iterator[Neighbourhood[Item]]:
    return ((items, centre) for items, centre in neighbourhoods if -before <= items[centre].frame.context <= after)


def _run_group(group: list[Step], finish: Callable[[Item], Any], window: Neighbourhood[Item]) -> Any:
    items, centre = window
    for step in group:
        items, centre = (advance(step, items, centre),), 0
    return finish(items[centre])


def _in_order(pool: ThreadPoolExecutor, task: Callable[[T], Any], inputs: Iterable[T], ahead: int) -> Iterator[Any]:
    pending: deque[Future[Any]] = deque()
    for value in inputs:
        pending.append(pool.submit(task, value))
        while pending and (len(pending) >= ahead or pending[0].done()):
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
