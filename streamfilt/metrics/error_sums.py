"""The exact sum of squared differences (SSD) of two flat arrays, and their count of unequal samples."""

from typing import Any

import numpy as np

from ..core.frame import Plane
from ..simd.jit import inline, kernel
from ..simd.vectors import convert, lanes, load, splat, total, view, vmax, vmin


@kernel
def count_unequal(a: Plane, b: Plane) -> int:
    step = lanes(a)
    whole = a.size - a.size % step
    count = 0
    for start in range(0, whole, 255 * step):
        part = splat(load(a, 0), 0)
        for i in range(start, min(whole, start + 255 * step), step):
            part += convert(load(a, i) != load(b, i), a.dtype)
        count += total(convert(part, np.uint16))
    for i in range(whole, a.size):
        count += a[i] != b[i]
    return count


@inline
def _distance(a: Plane, b: Plane, i: int) -> Any:
    x, y = load(a, i), load(b, i)
    return vmax(x, y) - vmin(x, y)


@kernel
def ssd(a: Plane, b: Plane) -> int:
    step = lanes(a)
    whole = a.size - a.size % step
    result: Any = 0
    # The squares are 16 bits wide (32 for deep samples), and are added in pairs into lanes twice as wide.
    for start in range(0, whole, 1024 * step):
        narrow, wide = splat(view(load(a, 0), np.uint32), 0), splat(view(load(a, 0), np.int64), 0)
        for i in range(start, min(whole, start + 1024 * step), step):
            if a.itemsize == 1:
                pairs = view(_distance(a, b, i), np.uint16)
                even, odd = pairs & 255, pairs >> 8
                p, q = view(even * even, np.uint32), view(odd * odd, np.uint32)
                narrow += (p & 0xFFFF) + (p >> 16) + (q & 0xFFFF) + (q >> 16)
            else:
                deep = view(_distance(a, b, i), np.uint32)
                low, high = deep & 0xFFFF, deep >> 16
                r, s = view(low * low, np.uint64), view(high * high, np.uint64)
                wide += view((r & 0xFFFFFFFF) + (r >> 32) + (s & 0xFFFFFFFF) + (s >> 32), np.int64)
        result += total(narrow) + total(wide)
    for i in range(whole, a.size):
        difference = np.int64(a[i]) - np.int64(b[i])
        result += difference * difference
    return result
