"""Hwang and Haddad's adaptive median.

A median lies strictly between its window's least and greatest samples unless one of those fills more than half of
the window. So counting them finds each sample's window, and a median is taken only once, and only where it is output.
"""

from ...core.frame import Frame, Plane
from ...core.stage import frame_filter
from ...simd.jit import inline, kernel
from ...simd.vectors import SampleVector, convert, lanes, load, splat, store, vmax, vmin, where
from .._shared.sorting_networks import middle_of_3x3, middle_of_5x5
from .._shared.suspect_masks import NOTHING, first, mark, mean_of_two, output_for, pad, ring_offset, widen
from .._shared.switching_parameters import MaxSize


@frame_filter()
def adaptive_median(frame: Frame, *, max_size: MaxSize = 15) -> Frame:
    """Median whose window grows with the noise, for impulses of any level.

    The window grows until its median is neither its least nor its greatest sample. The centre becomes that median
    if it is one of those two, and otherwise stays. So it also flattens every true peak and dip, and fine texture
    with them. Flat areas are slowest, as the window grows to max_size there.

    Hwang and Haddad's filter, a baseline in the salt and pepper papers.
    """

    return frame.with_planes(_filtered(plane, max_size // 2, frame.format.depth) for plane in frame.planes)


def _filtered(plane: Plane, reach: int, depth: int) -> Plane:
    """`reach` is at most 31, so that the counts over one rim fit their lanes."""
    values, out = pad(plane, reach), output_for(plane)
    _filter(values, mark(values, NOTHING, NOTHING, reach), out, reach, depth)
    return out


@inline
def _ranked(
    values: Plane, outside: Plane, at: int, radii: SampleVector, reach: int, rank: SampleVector, depth: int
) -> SampleVector:
    """In each lane's own window, the sample that has `rank` others below it, found a bit at a time."""
    found = splat(radii, 0)
    for bit in range(depth - 1, -1, -1):
        trial = found | (1 << bit)
        below = convert(load(values, at) < trial, rank)
        for radius in range(1, reach + 1):
            count = splat(radii, 0)
            for k in range(2 * radius):
                for offset in ring_offset(radius, k, values.shape[1]):
                    count += convert((load(values, at + offset) | load(outside, at + offset)) < trial, radii)
            below += widen(where(radii >= radius, count, 0))
        found = where(below <= rank, trial, found)
    return found


@kernel
def _filter(values: Plane, outside: Plane, out: Plane, reach: int, depth: int) -> None:
    height, width = out.shape
    stride = values.shape[1]
    for y in range(height):
        for x in range(0, width, lanes(values)):
            at = (y + reach) * stride + x + reach
            result = centre = least = most = load(values, at)
            radii = zero = splat(centre, 0)  # of the window whose median is output; 0 for none
            size = sizes = widen(zero) + 1  # the samples in the window so far, and in the one whose median is output
            lows = highs = size  # how many of them are the least, and the greatest
            waiting = load(outside, at) == 0
            radius = 0
            while radius < reach and first(waiting, width - x):
                radius += 1
                was_least, was_most = least, most
                for k in range(2 * radius):
                    for offset in ring_offset(radius, k, stride):
                        least, most = vmin(least, load(values, at + offset)), vmax(most, load(values, at + offset))
                count = low = high = zero
                for k in range(2 * radius):
                    for offset in ring_offset(radius, k, stride):
                        sample = load(values, at + offset)
                        inside = load(outside, at + offset) + 1  # all bits set wrap to 0
                        count += inside
                        low += where(sample == least, inside, 0)
                        high += where(sample == most, inside, 0)
                size += widen(count)
                lows = where(least == was_least, lows, 0) + widen(low)
                highs = where(most == was_most, highs, 0) + widen(high)
                swamped = vmax(lows, highs) > size >> 1
                settled = waiting & (vmax(lows, highs) <= size >> 1) & ((centre == least) | (centre == most))
                radii = where(settled, splat(zero, radius), radii)
                sizes = where(settled, size, sizes)
                waiting = waiting & swamped
            result = where(waiting, where(lows > highs, least, most), result)
            lower = upper = result
            if first(radii > 2, width - x):
                upper = lower = _ranked(values, outside, at, radii, radius, sizes >> 1, depth)
                if first((sizes & 1) == 0, width - x):  # only a window that is cut off can be even
                    lower = _ranked(values, outside, at, radii, radius, (sizes - 1) >> 1, depth)
            else:
                if first(radii == 2, width - x):
                    lower, upper, _ = middle_of_5x5(values, outside, at)
                if first(radii == 1, width - x):
                    a, b, _ = middle_of_3x3(values, outside, at)
                    lower, upper = where(radii == 1, a, lower), where(radii == 1, b, upper)
            store(out, y * width + x, where(radii > 0, mean_of_two(lower, upper), result))
