"""Other people's filters."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, overload

import numpy as np

from ..errors import PipelineError, StreamfiltError
from . import registry
from .frame import Frame, Plane, Window
from .parameters import Param, setting
from .stage import Stage

Function = Callable[..., Plane]
_MOST_FRAMES = 100  # on each side; every frame of a window is held in memory


@overload
def register_filter(function: Function, *, before: int = 0, after: int = 0) -> Stage: ...
@overload
def register_filter(*, before: int = 0, after: int = 0) -> Callable[[Function], Stage]: ...
def register_filter(
    function: Function | None = None, *, before: int = 0, after: int = 0
) -> Stage | Callable[[Function], Stage]:
    """Make `function(plane, *, parameters...)` a filter with the function's name, as a decorator.

    It is called for each plane or channel with a read-only H×W array of uint8 or uint16, and returns one of the same
    shape and type. Samples deeper than 8 bits come scaled to the whole 16-bit range. Several threads may call it at
    once. Each parameter needs a default, and the type int, float, bool, str or Literal; `Param` adds help and limits.

    With `before` or `after`, it is given that plane of `before + 1 + after` frames, as one T×H×W array in the order of
    time, and returns the H×W result for `planes[before]`. Where a frame is missing, the nearest is repeated.
    """
    frames = Annotated[int, Param("", 0, _MOST_FRAMES)]
    before, after = (setting(key, frames, 0).parse(value) for key, value in (("before", before), ("after", after)))
    if function is None:
        return functools.partial(register_filter, before=before, after=after)
    name = getattr(function, "__name__", "")
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise PipelineError(f"A filter cannot be called '{name}'. Name the function in lower case, from a letter.")
    for key in ("protect", *["lookahead"] * bool(after)):
        if key in inspect.signature(function).parameters:
            raise PipelineError(f"{name} has a parameter '{key}', which such a filter gets by itself. Rename it.")
    stage = _temporal(function, before, after) if before or after else _spatial(function)
    registry.add(stage)
    return stage


def _spatial(function: Function) -> Stage:
    @functools.wraps(function)
    def on_frame(frame: Frame, /, **values: Any) -> Frame:
        return frame.with_planes(_call(function, plane, frame.format.depth, values) for plane in frame.planes)

    return Stage("filter", on_frame)


def _temporal(function: Function, before: int, after: int) -> Stage:
    @functools.wraps(function)
    def on_window(window: Window, /, **values: Any) -> Frame:
        if after:
            del values["lookahead"]  # it has shortened the window
        places = np.clip(np.arange(-before, after + 1) + window.centre, 0, len(window.frames) - 1)
        stacks = map(np.stack, zip(*(window.frames[place].planes for place in places.tolist())))
        return window.frame.with_planes(_call(function, stack, window.frame.format.depth, values) for stack in stacks)

    stage = Stage("filter", on_window, reach=lambda values: (before, values["lookahead"] if after else 0))
    stage.detects = False
    if after:
        lookahead = Annotated[int, Param("Later frames to wait for. 0 adds no delay.", 0, after)]
        stage.settings["lookahead"] = setting("lookahead", lookahead, after)
    return stage


def _call(function: Function, samples: Plane, depth: int, values: dict[str, Any]) -> Plane:
    spare, shape = 8 * samples.itemsize - depth, samples.shape[-2:]
    given = (samples << spare) | (samples >> (depth - spare)) if spare else samples.view()
    given.flags.writeable = False
    result = function(given, **values)
    if not isinstance(result, np.ndarray) or (result.shape, result.dtype) != (shape, samples.dtype):
        got = f"{result.dtype} of shape {result.shape}" if isinstance(result, np.ndarray) else type(result).__name__
        raise StreamfiltError(f"{function.__name__} returned {got}. It must return {samples.dtype} of shape {shape}.")
    return np.array(result >> spare if spare else result, order="C")
