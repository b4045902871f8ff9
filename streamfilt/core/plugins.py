"""Other people's filters."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import PipelineError, StreamfiltError
from . import registry
from .frame import Frame, Plane
from .stage import Stage


def register_filter(function: Callable[..., Plane]) -> Stage:
    """Make `function(plane, *, parameters...)` a filter with the function's name, as a decorator.

    It is called for each plane or channel with a read-only H×W array of uint8 or uint16, and returns one of the same
    shape and type. Samples deeper than 8 bits come scaled to the whole 16-bit range. Several threads may call it at
    once. Each parameter needs a default, and the type int, float, bool, str or Literal; `Param` adds help and limits.
    """
    name = getattr(function, "__name__", "")
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise PipelineError(f"A filter cannot be called '{name}'. Name the function in lower case, from a letter.")
    if "protect" in inspect.signature(function).parameters:
        raise PipelineError(f"{name} has a parameter 'protect', which every filter gets by itself. Rename it.")

    def on_plane(plane: Plane, depth: int, values: dict[str, Any]) -> Plane:
        spare = 8 * plane.itemsize - depth
        given = (plane << spare) | (plane >> (depth - spare)) if spare else plane.view()
        given.flags.writeable = False
        result = function(given, **values)
        if not isinstance(result, np.ndarray) or (result.shape, result.dtype) != (plane.shape, plane.dtype):
            got = f"{result.dtype} of shape {result.shape}" if isinstance(result, np.ndarray) else type(result).__name__
            raise StreamfiltError(f"{name} returned {got}. It must return {plane.dtype} of shape {plane.shape}.")
        return np.array(result >> spare if spare else result, order="C")

    @functools.wraps(function)
    def on_frame(frame: Frame, /, **values: Any) -> Frame:
        return frame.with_planes(on_plane(plane, frame.format.depth, values) for plane in frame.planes)

    stage = Stage("filter", on_frame)
    registry.add(stage)
    return stage
