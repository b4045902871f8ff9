"""3×3 convolution by Winograd's F(2×2, 3×3) (Lavin and Gray, 2016): 16 products for four pixels, in place of 36.

A tile of 4×4 inputs and the weights are each transformed to 16 terms. Each term is then a 1×1 convolution, and the
results are transformed back. In integers this is exact.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...simd.float_vectors import prefetch
from ...simd.jit import inline, kernel
from ...simd.pairs import parted, rejoined
from ...simd.vectors import load_lanes, store, view, vmax, vmin
from .pointwise import GROUP, LANES, Plan, activated, sums
from .tensors import Tensor, close_row, row_start

TERMS = 16
SHARED_TERM = 5
"""The one that all four pixels take with a plus sign, and which so carries the bias."""
EXTRA_BITS = 2
"""The transform halves the weights each way. They get so many more fractional bits instead."""
LARGEST_INPUT = 8191
"""A term is the sum of four inputs, and has to fit in int16. Larger ones, beyond ±32, are held at this."""

_TWICE_G = np.array([[2, 0, 0], [1, 1, 1], [1, -1, 1], [0, 0, 2]])
_REGISTER = LANES // 2  # tiles that are transformed at a time, as 16 terms of twice as many would not fit in registers
_AHEAD = 3 * LANES  # columns, to beyond what the next tiles' neighbours have already touched


def transformed(weight: NDArray[Any]) -> NDArray[Any]:
    """From outputs × inputs × 3 × 3 to outputs × `TERMS` × inputs."""
    terms = _TWICE_G @ weight @ _TWICE_G.T
    return terms.reshape(*weight.shape[:2], TERMS).transpose(0, 2, 1)


@inline
def _two_columns(source: Tensor, at: int) -> Any:
    even, odd = parted(load_lanes(source, at, _REGISTER), load_lanes(source, at + _REGISTER, _REGISTER))
    first = vmin(vmax(view(even, np.int16), -LARGEST_INPUT), LARGEST_INPUT)
    second = vmin(vmax(view(odd, np.int16), -LARGEST_INPUT), LARGEST_INPUT)
    return first, second


@inline
def _spread(a: Any, b: Any, c: Any, d: Any) -> Any:
    """The transform of the inputs, along one side of a tile."""
    return a - c, b + c, c - b, b - d


@inline
def _spread_row(source: Tensor, at: int) -> Any:
    a, b = _two_columns(source, at - 1)
    c, d = _two_columns(source, at + 1)
    return _spread(a, b, c, d)


@inline
def _enter_tiles(source: Tensor, starts: Any, x: int, terms: Tensor) -> None:
    """Fill `terms` from `LANES` tiles, whose four rows begin at `starts`."""
    step = terms.shape[1] * LANES
    for part in range(2 * terms.shape[1]):
        at = (part >> 1) * source.shape[2] + x + (part & 1) * LANES
        a = _spread_row(source, starts[0] + at)
        b = _spread_row(source, starts[1] + at)
        c = _spread_row(source, starts[2] + at)
        d = _spread_row(source, starts[3] + at)
        for start in starts:  # too many rows and pairs for the processor to guess what comes next
            for line in range(0, LANES, 16):
                prefetch(source, start + at + _AHEAD + line)
        for column in range(4):
            down = _spread(a[column], b[column], c[column], d[column])
            for row in range(4):
                store(terms, (4 * row + column) * step + part * _REGISTER, view(down[row], np.int32))


@inline
def _gathered(a: Any, b: Any, c: Any, d: Any) -> Any:
    """The transform of the results, along one side of a tile."""
    return a + b + c, b - c - d


@inline
def _gathered_row(products: Tensor, at: int) -> Any:
    step = GROUP * LANES
    a = load_lanes(products, at, _REGISTER)
    b = load_lanes(products, at + step, _REGISTER)
    c = load_lanes(products, at + 2 * step, _REGISTER)
    d = load_lanes(products, at + 3 * step, _REGISTER)
    return _gathered(a, b, c, d)


@inline
def _pixels(products: Tensor, at: int) -> Any:
    """One channel's left and right columns, each as its upper and its lower pixel."""
    step = 4 * GROUP * LANES
    a = _gathered_row(products, at)
    b = _gathered_row(products, at + step)
    c = _gathered_row(products, at + 2 * step)
    d = _gathered_row(products, at + 3 * step)
    return _gathered(a[0], b[0], c[0], d[0]), _gathered(a[1], b[1], c[1], d[1])


@inline
def _leave_tiles(products: Tensor, bits: int, floor: int, out: Tensor, starts: Any, to: int) -> None:
    """Write a `GROUP` of channels to the two rows that begin at `starts`, from the offset `to` within them."""
    for part in range(GROUP):
        pair, half = part >> 1, part & 1
        first = _pixels(products, 2 * pair * LANES + half * _REGISTER)
        second = _pixels(products, (2 * pair + 1) * LANES + half * _REGISTER)
        for line in range(2):
            left = activated(first[0][line], second[0][line], bits, floor)
            right = activated(first[1][line], second[1][line], bits, floor)
            columns = rejoined(left, right)
            place = starts[line] + to + pair * out.shape[2] + half * LANES
            store(out, place, columns[0])
            store(out, place + _REGISTER, columns[1])


@kernel
def convolve(
    source: Tensor, plan: Plan, terms: Tensor, products: Tensor, out: Tensor, first: int, end: int, width: int
) -> None:
    """Those rows of `out`, two at a time. The scratch is `TERMS` × pairs × `LANES`, and `TERMS` × `GROUP` × `LANES`."""
    taps, weights, bits, floor = plan
    for y in range(first, end, 2):
        reading = row_start(source, y - 1), row_start(source, y), row_start(source, y + 1), row_start(source, y + 2)
        writing = row_start(out, y), row_start(out, y + 1)
        for x in range(0, width, 2 * LANES):
            _enter_tiles(source, reading, x, terms)
            for group in range(2 * out.shape[1] // GROUP):
                for term in range(TERMS):
                    four = sums(terms, term * len(taps) * LANES, taps, weights, group * TERMS + term)
                    for channel in range(GROUP):
                        store(products, (term * GROUP + channel) * LANES, four[channel])
                _leave_tiles(products, bits, floor, out, writing, 2 * group * out.shape[2] + x)
        close_row(out, y, width)
        close_row(out, y + 1, width)
