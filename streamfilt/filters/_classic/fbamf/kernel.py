"""The fuzzy based adaptive mean, for a vector of samples at a time."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ....core.frame import Plane
from ....simd.jit import inline, kernel
from ....simd.vectors import lanes, load, splat, store, vmax, vmin, where
from ..._shared.suspect_masks import Span, blend, first, mark, output_for, pad, real, ring_offset, widen


def adaptive_mean(plane: Plane, dark: Span, bright: Span, reach: int, t1: float, t2: float) -> Plane:
    """`reach` is at most 31, so that the sums over one rim fit their lanes."""
    values, out = pad(plane, reach), output_for(plane)
    holes, sums = mark(values, dark, bright, reach), np.zeros(plane.shape[1] + 1, np.uint32)
    _fill(plane, values, holes, out, sums, reach, np.float32(t1), np.float32(max(t2 - t1, 2**-10)))
    return out


@inline
def _running_sums(plane: Plane, top: int, bottom: int, sums: Plane) -> None:
    """`sums[x]` becomes the sum of those rows left of x. It may wrap, since only differences are used."""
    columns = sums[1:]
    for x in range(len(columns)):
        columns[x] = 0
    for y in range(top, bottom):
        for x in range(len(columns)):
            columns[x] += plane[y, x]
    for x in range(len(columns)):
        sums[x + 1] += sums[x]


@kernel
def _fill(
    plane: Plane, values: Plane, holes: Plane, out: Plane, sums: Plane, reach: int, t1: float, span: float
) -> None:
    (height, width), stride = out.shape, values.shape[1]
    for y in range(height):
        top, bottom, summed = max(0, y - reach), min(height, y + reach + 1), False
        for x in range(0, width, lanes(values)):
            at = (y + reach) * stride + x + reach
            result = centre = least = most = load(values, at)
            waiting = load(holes, at) != 0
            left, radius = first(waiting, width - x), 0
            while left and radius < reach:
                # The window so far holds only holes, so its rim is all that is new.
                radius += 1
                count, total = splat(centre, 8 * radius), widen(splat(centre, 0))
                for k in range(2 * radius):
                    for offset in ring_offset(radius, k, stride):
                        sample, hole = load(values, at + offset), load(holes, at + offset)
                        least, most = vmin(least, sample), vmax(most, sample)
                        count += hole
                        total += widen(sample & (hole ^ -1))
                part = vmin(vmax(real(vmax(most - centre, centre - least)) - t1, 0), span)
                mended = blend(centre, real(total) / real(vmax(count, 1)), part, span)
                result = where(waiting & (count != 0), mended, result)
                waiting = waiting & (count == 0)
                left = first(waiting, width - x)
            store(out, y * width + x, result)
            left &= first(least != most, 64)
            while left:
                if not summed:
                    _running_sums(plane, top, bottom, sums)
                    summed = True
                column: Any = x + np.int64(trailing_zeros(left))
                begin, end = max(0, column - reach), min(width, column + reach + 1)
                out[y, column] = np.uint32(sums[end] - sums[begin]) / ((end - begin) * (bottom - top)) + 0.5
                left &= left - np.uint64(1)
