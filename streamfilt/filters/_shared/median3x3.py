"""The 3×3 median and fuzzy median, method A: every window is read from the input."""

import numpy as np

from ...core.frame import Plane
from ...simd.jit import inline, kernel
from ...simd.vectors import SampleVector, lanes, load, push_first, push_last, store, vmax, vmin
from .fuzzy_ramp import Ramp, fuzzy

Sorted = tuple[SampleVector, SampleVector, SampleVector]  # the low, middle and high of three samples


@inline
def sort3(a: SampleVector, b: SampleVector, c: SampleVector) -> Sorted:
    low, high = vmin(a, b), vmax(a, b)
    return vmin(low, c), vmax(low, vmin(high, c)), vmax(high, c)


@inline
def middle(a: SampleVector, b: SampleVector, c: SampleVector) -> SampleVector:
    return vmax(vmin(a, b), vmin(vmax(a, b), c))


@inline
def _sorted_row(source: Plane, at: int, left: bool, right: bool) -> tuple[SampleVector, Sorted]:
    """The samples at `at`, and each sorted with its neighbours in the row. At an end of the row, one stands twice."""
    centre = load(source, at)
    flat = source.flat
    west = push_first(centre, flat[at]) if left else load(source, at - 1)
    east = push_last(centre, flat[at + lanes(source) - 1]) if right else load(source, at + 1)
    return centre, sort3(west, centre, east)


@inline
def _two_rows(source: Plane, out: Plane, y: int, x: int, left: bool, right: bool, ramp: Ramp) -> None:
    """Rows y and y + 1 share two of their three rows. The compiler does the work on those just once."""
    height, width = source.shape
    below = min(y + 1, height - 1)
    _, a = _sorted_row(source, max(y - 1, 0) * width + x, left, right)
    upper, b = _sorted_row(source, y * width + x, left, right)
    lower, c = _sorted_row(source, below * width + x, left, right)
    _, d = _sorted_row(source, min(y + 2, height - 1) * width + x, left, right)
    store(out, below * width + x, of_rows(lower, b, c, d, ramp))
    store(out, y * width + x, of_rows(upper, b, c, a, ramp))


@inline
def of_rows(centre: SampleVector, a: Sorted, b: Sorted, c: Sorted, ramp: Ramp) -> SampleVector:
    """The median of nine is the middle of the rows' largest low, their middle middle and their least high."""
    largest_low = vmax(vmax(a[0], b[0]), c[0])
    least_high = vmin(vmin(a[2], b[2]), c[2])
    median = middle(largest_low, middle(a[1], b[1], c[1]), least_high)
    return fuzzy(centre, median, vmin(vmin(a[0], b[0]), c[0]), vmax(vmax(a[2], b[2]), c[2]), ramp)


@kernel
def _filter(source: Plane, out: Plane, ramp: Ramp) -> None:
    height, width = source.shape
    step = lanes(source)
    for y in range(0, height, 2):
        for x in range(0, width, step):
            at = min(x, width - step)
            if at > 0 and at < width - step:  # with constants, the inner vectors are spared the tests for the ends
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
