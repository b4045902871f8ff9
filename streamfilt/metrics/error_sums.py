"""The exact sum of squared differences (SSD) of two flat arrays, and their count of unequal samples."""

from typing import Any

import numpy as np

from ..core.array_types import Samples
from ..simd.jit import inline, kernel
from ..simd.vectors import AnyVector, SampleVector, convert, lanes, load, splat, total, view, vmax, vmin


@kernel
def count_unequal(a: Samples, b: Samples) -> int:
    step = lanes(a)
    whole = a.size - a.size % step
    count = 0
    for start in range(0, whole, 255 * step):  # a lane of bytes can count so far
        part = splat(load(a, 0), 0)
        for i in range(start, min(whole, start + 255 * step), step):
            part += convert(load(a, i) != load(b, i), a.dtype)
        count += total(convert(part, np.uint16))
    for i in range(whole, a.size):
        count += a[i] != b[i]
    return count


@inline
def _paired_squares(distances: SampleVector, bits: int, wide: type, wider: type) -> AnyVector:
    """The squares of lanes of so many `bits`, summed by fours into lanes four times as wide, without any shuffle."""
    pairs = view(distances, wide)
    even, odd = pairs & ((1 << bits) - 1), pairs >> bits
    a, b = view(even * even, wider), view(odd * odd, wider)
    lower_half = (1 << 2 * bits) - 1
    return (a & lower_half) + (a >> 2 * bits) + (b & lower_half) + (b >> 2 * bits)


@kernel
def ssd(a: Samples, b: Samples) -> int:
    step = lanes(a)
    whole = a.size - a.size % step
    result: Any = 0
    for start in range(0, whole, 1024 * step):  # the squares of 65536 bytes just fit in 32 bits
        shallow = splat(view(load(a, 0), np.uint32), 0)
        deep = splat(view(load(a, 0), np.int64), 0)
        for i in range(start, min(whole, start + 1024 * step), step):
            distances = vmax(load(a, i), load(b, i)) - vmin(load(a, i), load(b, i))
            if a.itemsize == 1:
                shallow += _paired_squares(distances, 8, np.uint16, np.uint32)
            else:
                deep += view(_paired_squares(distances, 16, np.uint32, np.uint64), np.int64)
        result += total(shallow) + total(deep)
    for i in range(whole, a.size):
        difference = np.int64(a[i]) - np.int64(b[i])
        result += difference * difference
    return result
