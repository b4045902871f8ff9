"""Other people's filters."""

from __future__ import annotations

import functools
import inspect
import math
import re
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Annotated, Any, overload

import numpy as np

from ..errors import PipelineError, StreamfiltError
from . import registry
from .detection import Detector, Finding, NoiseKind
from .frame import Frame, Plane, Window
from .parameters import Param, setting, settings_of, show
from .stage import Stage, Values

Function = Callable[..., Plane]
Detect = Callable[..., float]
_MOST_FRAMES = 100  # on each side; every frame of a window is held in memory
_SIDE = Annotated[int, Param("", 0, _MOST_FRAMES)]


@overload
def register_filter(
    function: Function, *, before: int = 0, after: int = 0, detect: Detect | None = None, finds: str | None = None
) -> Stage: ...
@overload
def register_filter(
    *, before: int = 0, after: int = 0, detect: Detect | None = None, finds: str | None = None
) -> Callable[[Function], Stage]: ...
def register_filter(
    function: Function | None = None,
    *,
    before: int = 0,
    after: int = 0,
    detect: Detect | None = None,
    finds: str | None = None,
) -> Stage | Callable[[Function], Stage]:
    """Make `function(plane, *, parameters...)` a filter with the function's name, as a decorator.

    It is called for each plane or channel with a read-only H×W array of uint8 or uint16, and returns one of the same
    shape and type. Samples deeper than 8 bits come scaled to the whole 16-bit range. Several threads may call it at
    once. Each parameter needs a default, and the type int, float, bool, str or Literal; `Param` adds help and limits.

    With `before` or `after`, it is given that plane of `before + 1 + after` frames, as one T×H×W array in the order of
    time, and returns the H×W result for `planes[before]`. Where a frame is missing, the nearest is repeated.

    With `detect`, the filter looks first. `detect` is called in the same way, but not for chroma, and with those of the
    parameters that it names. It returns how much noise there is, or 0 to leave the frame alone. `finds` words that
    amount for people, as in "hot pixels in {:.2%} of the picture".
    """
    before = setting("before", _SIDE, 0).parse(before)
    after = setting("after", _SIDE, 0).parse(after)
    if function is None:
        return functools.partial(register_filter, before=before, after=after, detect=detect, finds=finds)
    name = getattr(function, "__name__", "")
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise PipelineError(f"A filter cannot be called '{name}'. Name the function in lower case, from a letter.")
    for key, provided in {"protect": True, "lookahead": after > 0, "force": detect is not None}.items():
        if provided and key in inspect.signature(function).parameters:
            raise PipelineError(f"{name} has a parameter '{key}', which such a filter gets by itself. Rename it.")
    if finds is not None and not callable(detect):
        raise PipelineError(f"{name} says what it finds, but has no detector. Give a function as `detect` too.")
    detector = _detector(detect, _kind(name, finds), before, after) if detect else None
    stage = _stage(function, before, after, detector)
    for key in detector.parameters if detector else ():
        if key not in stage.settings:
            raise PipelineError(f"The detector of {name} takes '{key}', and {name} does not. Declare it there too.")
    registry.add(stage)
    return stage


def _stage(function: Function, before: int, after: int, detector: Detector | None) -> Stage:
    def repair(window: Window, finding: object = None, /, **values: Any) -> Frame:
        if after:
            del values["lookahead"]  # it has shortened the window
        frame = window.frame
        planes = [_samples(window, number, before, after) for number in range(len(frame.planes))]
        return frame.with_planes(_checked(function, function(plane, **values), plane, frame) for plane in planes)

    def reach(values: Values) -> tuple[int, int]:
        return before, values["lookahead"] if after else 0

    settings = settings_of(function, 1)
    if after:
        lookahead = Annotated[int, Param("Later frames to wait for. 0 adds no delay.", 0, after)]
        settings["lookahead"] = setting("lookahead", lookahead, after)
    return Stage("filter", functools.wraps(function)(repair), reach=reach, detector=detector, settings=settings)


def _kind(name: str, finds: str | None) -> NoiseKind:
    """A plug-in's noise goes by the filter's name."""
    kind = NoiseKind.called(name)
    if finds is None:
        return kind
    try:
        kind = replace(kind, phrase=finds)
        kind.figure(0.5)
        kind.described(0.5)
    except (LookupError, ValueError, TypeError, AttributeError):
        raise PipelineError(
            f"`finds` of {name} cannot be {show(finds)}. It needs one place for the amount, as in 'dust over {{:.1%}}'."
        ) from None
    return kind


def _detector(detect: Detect, kind: NoiseKind, before: int, after: int) -> Detector:
    @functools.wraps(detect)
    def on_window(window: Window, /, **values: Any) -> Finding[None]:
        frame = window.frame
        numbers = [number for number in range(len(frame.planes)) if not frame.format.is_chroma(number)]
        amounts = [detect(_samples(window, number, before, after), **values) for number in numbers]
        for amount in amounts:
            if not isinstance(amount, Real | np.bool_) or not 0 <= float(amount) < math.inf:
                raise StreamfiltError(
                    f"The detector of {kind.name} returned {show(amount)}. It must return a number of 0 or more."
                )
        return Finding(float(max(amounts)), None)

    return Detector(kind, on_window)


def _samples(window: Window, number: int, before: int, after: int) -> Plane:
    """One plane as a plug-in gets it: read-only, filling its type's range, and stacked in time if it asked for that."""
    if before or after:
        places = np.clip(np.arange(-before, after + 1) + window.centre, 0, len(window.frames) - 1)
        samples = np.stack([window.frames[place].planes[number] for place in places.tolist()])
    else:
        samples = window.frame.planes[number].view()
    depth = window.frame.format.depth
    spare_bits = 8 * samples.itemsize - depth
    if spare_bits:
        samples = (samples << spare_bits) | (samples >> (depth - spare_bits))
    samples.flags.writeable = False
    return samples


def _checked(function: Function, result: Any, given: Plane, frame: Frame) -> Plane:
    """A plug-in's `result` for the samples `given`, as a plane of `frame`."""
    shape = given.shape[-2:]
    if not isinstance(result, np.ndarray) or (result.shape, result.dtype) != (shape, given.dtype):
        got = f"{result.dtype} of shape {result.shape}" if isinstance(result, np.ndarray) else type(result).__name__
        raise StreamfiltError(f"{function.__name__} returned {got}. It must return {given.dtype} of shape {shape}.")
    spare_bits = 8 * given.itemsize - frame.format.depth
    return np.array(result >> spare_bits if spare_bits else result, order="C")
