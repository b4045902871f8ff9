"""Compiles ahead of time, by running each stage on short drawn clips that hold whatever it looks for."""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import replace
from functools import cache
from typing import Any

import cv2
import numpy as np

from ..core import registry
from ..core.frame import Format, Frame, Window
from ..core.stage import Stage, Step
from ..demo import Street
from ..errors import PipelineError, suggest
from ..metrics import measures
from ..metrics.catalog import MEASURES
from .machine_limits import cores, memory
from .opencv_threads import leave_threads_to_us

DEPTHS = (8, 10)
"""Samples of 9 to 16 bits share their kernels."""
_MEASURES = "measures"
_FRAMES = 9  # so that the middle one has all eight neighbours of `weather`
_SMALL, _LARGE = (256, 144), (1920, 1080)
_WORKER_MEMORY = 400e6  # bytes; compiling added 70 MB to a run that needs 250
_MOST_WORKERS = 8
_NOISES: list[tuple[str, dict[str, Any]]] = [
    ("snow", {}),
    ("dirt", {}),
    ("gaussian", {}),
    ("salt_pepper", {"density": 0.1}),
    ("salt_pepper", {"density": 0.7}),
    ("impulse", {}),
    ("uniform", {}),
]
_OTHER_WAYS: dict[str, list[dict[str, Any]]] = {
    "median": [{"size": 5}, {"size": 9}],
    "fuzzy_median": [{"method": method, "t1": 10.5, "t2": t2} for method in "AB" for t2 in (10.5, 30)],
}
"""Numbers that lead to other kernels than the defaults do. Each of a parameter's choices is tried without saying."""


def parts(names: Sequence[str] = ()) -> list[str]:
    """The built-in stages that `names` stand for, or all of them. The slowest to compile come first."""
    known = {**registry.built_in("noise"), **registry.built_in("filter")}
    for name in names:
        if name not in (*known, _MEASURES):
            raise PipelineError(f"There is no built-in stage '{name[:100]}'. {suggest(name, [*known, _MEASURES])}")
    steps = [part for name in names or known if name in known for part in known[name].bind().parts()]
    steps.sort(key=lambda step: -sum(step.reach))
    return [*dict.fromkeys(step.name for step in steps), _MEASURES]


def warm_up(names: Sequence[str], workers: int | None = None) -> Iterator[tuple[str, int]]:
    """Fill the cache, and yield each name and depth when it is done. numba compiles one kernel at a time a process."""
    tasks = [(name, depth) for name in names for depth in DEPTHS]
    count = int(min(workers or cores(), _MOST_WORKERS, len(tasks), max(1, memory() / _WORKER_MEMORY)))
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), leave_threads_to_us)
    try:
        pending = {pool.submit(rehearse, *task): task for task in tasks}
        for done in as_completed(pending):
            done.result()
            yield pending[done]
    finally:
        pool.shutdown(cancel_futures=True)


def rehearse(name: str, depth: int) -> None:
    for _ in results(name, depth):
        pass


def results(name: str, depth: int) -> Iterator[Any]:
    for model in ("yuv", "rgb"):
        form = Format("yuv", depth, False) if model == "yuv" else Format("rgb", 8 if depth == 8 else 16)
        clean = _street(form, _SMALL)[0]
        if name == _MEASURES:
            noisy = _spoilt(form, _SMALL, -1)[0]
            yield measures.score(MEASURES, noisy, noisy, clean), measures.changed(clean, noisy)
            yield measures.quality_maps(clean, noisy)
        if name in registry.built_in("noise"):
            for step in _steps(registry.find("noise", name), seed=0):
                yield step.apply(Window([clean]))
        if name in registry.built_in("filter"):
            yield from _filtered(registry.built_in("filter")[name], form)


def _filtered(stage: Stage, form: Format) -> Iterator[Frame]:
    clips = [_spoilt(form, _SMALL, number) for number in range(len(_NOISES))]
    clips.append([_smeared(frame) for frame in clips[-1]])
    for step in _steps(stage):
        for clip in clips:
            for window in (Window(clip, _FRAMES // 2), Window(clip, _FRAMES - 1), Window(clip[:1])):
                yield step.apply(window.around(0, *step.reach))
    if stage.detector:  # its noise may be none of those above
        step = stage.bind(force=True)
        yield step.apply(Window(clips[0], _FRAMES // 2).around(0, *step.reach))
    if any((step := stage.bind()).reach) and form.model == "yuv":  # large pictures are looked at in a smaller size
        step = step.with_values(effort="fast", force=True) if stage.needs_clip else step
        yield step.apply(Window(_spoilt(form, _LARGE, 0), _FRAMES // 2).around(0, *step.reach))


def _steps(stage: Stage, **fixed: Any) -> list[Step]:
    choices = [
        {name: choice} for name, s in stage.settings.items() for choice in s.choices or () if choice != s.default
    ]
    return [stage.bind(**values, **fixed) for values in ({}, *choices, *_OTHER_WAYS.get(stage.name, ()))]


@cache
def _street(form: Format, size: tuple[int, int]) -> list[Frame]:
    street, frames = Street(*_SMALL), []
    for index in range(_FRAMES):
        picture = cv2.resize(street.frame(index), size)
        planes = list(cv2.split(picture if form.model == "rgb" else cv2.cvtColor(picture, cv2.COLOR_RGB2YUV)))
        if form.model == "yuv":
            planes = [np.clip(plane[::step, ::step], 16, 235) for plane, step in zip(planes, (1, 2, 2))]
        if form.depth > 8:
            planes = [plane.astype(np.uint16) * int(form.unit) for plane in planes]
        frames.append(Frame(tuple(planes), form, index, index / 25))
    return frames


def _spoilt(form: Format, size: tuple[int, int], number: int) -> list[Frame]:
    name, values = _NOISES[number]
    step = registry.find("noise", name).bind(seed=0, **values)
    return [step.apply(Window([frame])) for frame in _street(form, size)]


def _smeared(frame: Frame) -> Frame:
    """Impulses as a codec leaves them."""
    return replace(frame, planes=tuple(cv2.GaussianBlur(plane, (3, 3), 0.45) for plane in frame.planes))
