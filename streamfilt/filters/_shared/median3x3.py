"""The 3×3 median and fuzzy median, method A: every window is read from the input."""

from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.jit import inline, kernel
from ...simd.vectors import lanes, load, push_first, push_last, store, vmax, vmin
from .fuzzy_ramp import Ramp, fuzzy


@inline
def sort3(a: Any, b: Any, c: Any) -> Any:
    low, high = vmin(a, b), vmax(a, b)
    return vmin(low, c), vmax(low, vmin(high, c)), vmax(high, c)


@inline
def middle(a: Any, b: Any, c: Any) -> Any:
    return vmax(vmin(a, b), vmin(vmax(a, b), c))


@inline
def _sorted_row(source: Any, at: int, left: bool, right: bool) -> Any:
    """The samples at `at`, and each sorted with its neighbours in the row. At an end of the row, one stands twice."""
    centre = load(source, at)
    flat = source.flat
    west = push_first(centre, flat[at]) if left else load(source, at - 1)
    east = push_last(centre, flat[at + lanes(source) - 1]) if right else load(source, at + 1)
    return centre, sort3(west, centre, east)


@inline
def _two_rows(source: Any, out: Any, y: int, x: int, left: bool, right: bool, ramp: Any) -> None:
    """Rows y and y + 1 share two of their three rows, and half of the work."""
    height, width = source.shape
    below = min(y + 1, height - 1)
    _, a = _sorted_row(source, max(y - 1, 0) * width + x, left, right)
    upper, b = _sorted_row(source, y * width + x, left, right)
    lower, c = _sorted_row(source, below * width + x, left, right)
    _, d = _sorted_row(source, min(y + 2, height - 1) * width + x, left, right)
    shared = vmax(b[0], c[0]), vmin(b[1], c[1]), vmax(b[1], c[1]), vmin(b[2], c[2]), vmin(b[0], c[0]), vmax(b[2], c[2])
    store(out, below * width + x, _one_row(lower, shared, d, ramp))
    store(out, y * width + x, _one_row(upper, shared, a, ramp))


@inline
def _one_row(centre: Any, shared: Any, row: Any, ramp: Any) -> Any:
    most_low, low_middle, high_middle, least_high, least, most = shared
    median = middle(vmax(most_low, row[0]), vmax(low_middle, vmin(high_middle, row[1])), vmin(least_high, row[2]))
    return fuzzy(centre, median, vmin(least, row[0]), vmax(most, row[2]), ramp)


@kernel
def _filter(source: Any, out: Any, ramp: Any) -> None:
    height, width = source.shape
    step = lanes(source)
    for y in range(0, height, 2):
        for x in range(0, width, step):
            at = min(x, width - step)
            if at > 0 and at < width - step:
                _two_rows(source, out, y, at, False, False, ramp)
            else:
                _two_rows(source, out, y, at, at == 0, at == width - step, ramp)


def median_a(plane: Plane, ramp: Ramp = None) -> Plane:
    width, least = plane.shape[1], 64 // plane.itemsize
    if width < least:  # narrower than one vector
        return median_a(np.pad(plane, ((0, 0), (0, least - width)), "edge"), ramp)[:, :width].copy()
    out = np.empty_like(plane)
    _filter(plane, out, ramp)
    return out
