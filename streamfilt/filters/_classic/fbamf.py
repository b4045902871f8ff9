"""The fuzzy based adaptive mean filter (FBAMF) of Patel, Jena, Majhi and Tripathy, 2012."""

from typing import Annotated, Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...core.array_types import Counts
from ...core.frame import Frame, Plane
from ...core.parameters import Param
from ...core.stage import frame_filter
from ...simd.jit import inline, kernel
from ...simd.vectors import lanes, load, splat, store, vmax, vmin, where
from .._shared.suspect_masks import STEEPEST, Span, blend, first, mark, output_for, pad, real, ring_offset, widen
from .._shared.switching_parameters import MaxSize, RampEnd, RampStart, check_order, down_to, up_to


@frame_filter(check=check_order)
def fbamf(
    frame: Frame,
    *,
    max_size: MaxSize = 15,
    t1: RampStart = 15,
    t2: RampEnd = 25,
    low: Annotated[float | None, Param("Samples at or below it are suspect. Unset, it is black.", 0, 255)] = None,
    high: Annotated[float | None, Param("Samples at or above it are suspect. Unset, it is white.", 0, 255)] = None,
) -> Frame:
    """Fuzzy adaptive mean, for salt and pepper up to 90%.

    Only black and white samples change. The window grows until it holds a sample that is neither, and the suspect
    moves towards the mean of those. For `impulse` noise, set low=9 and high=246. True black or white areas, such as
    letterbox bars, count as noise: their edges are smeared by up to half of max_size, and noise inside them turns grey.

    Patel, Jena, Majhi and Tripathy, IJCVSP, 2012.
    """

    format, planes = frame.format, []
    for number, plane in enumerate(frame.planes):
        black, white = format.extremes(number)
        dark = (0, black) if low is None else up_to(low, format)
        bright = (white, format.peak) if high is None else down_to(high, format)
        planes.append(_adaptive_mean(plane, dark, bright, max_size // 2, t1 * format.unit, t2 * format.unit))
    return frame.with_planes(planes)


def _adaptive_mean(plane: Plane, dark: Span, bright: Span, reach: int, t1: float, t2: float) -> Plane:
    """`reach` is at most 31, so that the sums over one rim fit their lanes."""
    values, out = pad(plane, reach), output_for(plane)
    holes = mark(values, dark, bright, reach)
    sums = np.zeros(plane.shape[1] + 1, np.uint32)
    _fill(plane, values, holes, out, sums, reach, np.float32(t1), np.float32(max(t2 - t1, STEEPEST)))
    return out


@inline
def _running_sums(plane: Plane, top: int, bottom: int, sums: Counts) -> None:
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
    plane: Plane, values: Plane, holes: Plane, out: Plane, sums: Counts, reach: int, t1: float, span: float
) -> None:
    height, width = out.shape
    stride = values.shape[1]
    for y in range(height):
        top, bottom = max(0, y - reach), min(height, y + reach + 1)
        summed = False
        for x in range(0, width, lanes(values)):
            at = (y + reach) * stride + x + reach
            result = centre = least = most = load(values, at)
            waiting = load(holes, at) != 0
            left: Any = first(waiting, width - x)
            radius = 0
            while left and radius < reach:
                # The window so far holds only holes, so its rim is all that is new.
                radius += 1
                count = splat(centre, 8 * radius)
                total = widen(splat(centre, 0))
                for k in range(2 * radius):
                    for offset in ring_offset(radius, k, stride):
                        sample, hole = load(values, at + offset), load(holes, at + offset)
                        least, most = vmin(least, sample), vmax(most, sample)
                        count += hole  # all bits set, which is −1
                        total += widen(sample & (hole ^ -1))
                part = vmin(vmax(real(vmax(most - centre, centre - least)) - t1, 0), span)
                mended = blend(centre, real(total) / real(vmax(count, 1)), part, span)
                result = where(waiting & (count != 0), mended, result)
                waiting = waiting & (count == 0)
                left = first(waiting, width - x)
            store(out, y * width + x, result)
            # A largest window of nothing but suspects gives its plain mean, unless they are all alike.
            left &= first(least != most, 64)
            while left:
                if not summed:
                    _running_sums(plane, top, bottom, sums)
                    summed = True
                column: Any = x + np.int64(trailing_zeros(left))
                begin, end = max(0, column - reach), min(width, column + reach + 1)
                out[y, column] = np.uint32(sums[end] - sums[begin]) / ((end - begin) * (bottom - top)) + 0.5
                left &= left - np.uint64(1)
