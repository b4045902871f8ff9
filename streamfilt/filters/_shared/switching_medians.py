"""The switching medians: each suspect sample moves towards the median of the clean ones around it."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...core.frame import Plane
from ...simd.jit import inline, kernel
from ...simd.vectors import FloatVector, SampleVector, lanes, load, splat, store, vmax, vmin, where
from .sorting_networks import Middle, middle_of_3x3, middle_of_5x5, middle_of_rim_3, middle_of_rim_5, middle_of_rim_7
from .suspect_masks import blend, distance, first, mean_of_two, real, ring_offset

REACH = 3
"""The padding of `growing_median`'s planes."""
WHOLE, RAMP, SIMILARITY = range(3)
"""How far a suspect moves: all the way, by NAFSM's rule, or by NASBSM's."""


@inline
def _largest_step(values: Plane, at: int) -> SampleVector:
    least = most = centre = load(values, at)
    for k in range(2):
        for offset in ring_offset(1, k, values.shape[1]):
            least, most = vmin(least, load(values, at + offset)), vmax(most, load(values, at + offset))
    return vmax(most - centre, centre - least)


@inline
def _similarity(values: Plane, at: int, largest: FloatVector, whole: float) -> FloatVector:
    """NASBSM's F, times `whole`, which is nine times the peak. In those units, T is 1.5 times the largest step."""
    centre = load(values, at)
    mean = splat(largest, whole)
    for k in range(2):
        for offset in ring_offset(1, k, values.shape[1]):
            mean -= real(distance(centre, load(values, at + offset)))
    return where(mean < largest * 1.5, 0, where(mean < largest * 3, mean, whole))


@inline
def _earlier_median(values: Plane, out: Plane, y: int, x: int) -> np.float32:
    """The median of the outputs at NW, N, NE and W. Outside the frame, the nearest input sample stands in."""
    row, column = y + REACH, x + REACH
    a = np.float32(out[y - 1, x - 1] if y and x else values[row - 1, column - 1])
    b = np.float32(out[y - 1, x] if y else values[row - 1, column])
    c = np.float32(out[y - 1, x + 1] if y and x + 1 < out.shape[1] else values[row - 1, column + 1])
    d = np.float32(out[y, x - 1] if x else values[row, column - 1])
    return (max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))) * np.float32(0.5)


@inline
def _grown(inner: Middle, rim: Middle) -> Middle:
    """The middle of a window, or that of the rim around it in the lanes where it holds only holes."""
    lower, upper, count = inner
    return where(count == 0, rim[0], lower), where(count == 0, rim[1], upper), count | rim[2]


@kernel
def growing_median(values: Plane, holes: Plane, out: Plane, rule: int, t1: float, whole: float) -> None:
    """NAFSM's window. `whole` is the length of the ramp from `t1`, or what `_similarity` takes."""
    height, width = out.shape
    stride = values.shape[1]
    parts = np.empty(64, np.float32)
    for y in range(height):
        for x in range(0, width, lanes(values)):
            at = (y + REACH) * stride + x + REACH
            centre, suspect = load(values, at), load(holes, at) != 0
            if not first(suspect, width - x):
                store(out, y * width + x, centre)
                continue
            # A window grows only while it holds nothing but holes, so its rim is all that counts.
            lower, upper, count = middle_of_rim_3(values, holes, at)
            if first(suspect & (count == 0), width - x):
                lower, upper, count = _grown((lower, upper, count), middle_of_rim_5(values, holes, at))
            if first(suspect & (count == 0), width - x):
                lower, upper, count = _grown((lower, upper, count), middle_of_rim_7(values, holes, at))
            part = splat(real(centre), whole)
            if rule != WHOLE:
                largest = real(_largest_step(values, at))
                part = vmin(vmax(largest - t1, 0), whole) if rule == RAMP else _similarity(values, at, largest, whole)
            mended = blend(centre, (real(lower) + real(upper)) * 0.5, part, whole)
            store(out, y * width + x, where(suspect & (count != 0), mended, centre))
            # Where even 7×7 holds no clean sample, the earlier outputs serve, so those lanes go one by one.
            left = first(suspect & (count == 0) & (part > 0), width - x)
            if left:
                store(parts, 0, part)
            while left:
                k = np.int64(trailing_zeros(left))
                sample = np.float32(out[y, x + k])
                step = (_earlier_median(values, out, y, x + k) - sample) * parts[k] / whole
                out[y, x + k] = np.int32(sample + np.float32(0.5) + step)
                left &= left - np.uint64(1)


@kernel
def weigh_repairs(values: Plane, repaired: Plane, out: Plane, whole: float) -> None:
    """NASBSM's blend from `values` to `repaired`, with the similarity taken on `repaired`. `out` starts as that."""
    height, width = out.shape
    stride = values.shape[1]
    mended = np.empty(64, out.dtype)
    # F is 1 unless some step exceeds nine elevenths of the peak.
    steep = np.int64(whole / 11)
    for y in range(height):
        for x in range(0, width, lanes(values)):
            at = (y + REACH) * stride + x + REACH
            largest = _largest_step(repaired, at)
            if first(largest > steep, width - x):
                part = _similarity(repaired, at, real(largest), whole)
                store(mended, 0, blend(load(values, at), real(load(repaired, at)), part, whole))
                for k in range(min(lanes(values), width - x)):
                    out[y, x + k] = mended[k]


@kernel
def fixed_median(values: Plane, holes: Plane, out: Plane, large: bool, t3: float) -> None:
    """The Otsu median's switch in a 3×3 or (`large`) 5×5 window, on planes padded by 2."""
    height, width = out.shape
    stride = values.shape[1]
    for y in range(height):
        for x in range(0, width, lanes(values)):
            at = (y + 2) * stride + x + 2
            centre, suspect = load(values, at), load(holes, at) != 0
            if first(suspect, width - x):
                lower, upper, _ = middle_of_5x5(values, holes, at) if large else middle_of_3x3(values, holes, at)
                far = real(centre) - (real(lower) + real(upper)) * 0.5
                centre = where(suspect & (far * far > t3 * t3), mean_of_two(lower, upper), centre)
            store(out, y * width + x, centre)
