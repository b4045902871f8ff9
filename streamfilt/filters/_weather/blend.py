"""Carries a decision that was made on the sketch over to a plane of any size.

A pixel moves by a `share` of the way to what its aligned neighbours show, which restores the scene's fine detail
and colour, and then by a smooth `rest`, which makes up the brightness that was decided on.
"""

from typing import Any

import numpy as np

from ...frame import Plane
from ...kernels.jit import inline, kernel
from ...kernels.simd import load, load_lanes, splat, store, vmax, vmin
from ...motion.lanes import floats, fma, pick, samples

_FAINT, _CLEAR = 0.5, 2.0
"""A change of up to `_FAINT` levels is dropped; from `_CLEAR`, detail and colour are replaced in full."""


@inline
def _lent(others: Plane, at: int, lean: float) -> Any:
    """Between the lower (`lean` 0) and the higher (1) of two planes, or of the middle two of four."""
    size = others.shape[1] * others.shape[2]
    p, q = floats(others, at), floats(others, size + at)
    if len(others) == 4:
        r, s = floats(others, 2 * size + at), floats(others, 3 * size + at)
        p, q = vmax(vmin(p, q), vmin(r, s)), vmin(vmax(p, q), vmax(r, s))
    return fma(vmax(p, q) - vmin(p, q), lean, vmin(p, q))


@kernel
def split(picture: Plane, others: Plane, change: Plane, trust: Plane, strength: float) -> None:
    """Turn `trust` into the share, and `change` into the rest, given the sketches of the `others` that will lend."""
    for at in range(0, picture.size, 16):
        step = load(change, at)
        amount = vmax(vmax(step, splat(step, 0) - step) - _FAINT, 0)
        share = vmin(load(trust, at) * vmin(amount * (1 / (_CLEAR - _FAINT)), 1) * strength, 1)
        step *= vmin(amount * 4, 1) * strength
        if len(others):
            step -= share * (_lent(others, at, 0.0) - floats(picture, at))
        store(trust, at, share)
        store(change, at, step)


@inline
def _widen(maps: Plane, at: int, columns: Any, out: Plane, to: int) -> None:
    starts, order, parts = columns
    for i in range(len(starts)):
        which = load_lanes(order, 8 * i, 8)
        left = pick(load_lanes(maps, at + starts[i], 8), which)
        right = pick(load_lanes(maps, at + starts[i] + 1, 8), which)
        store(out, to + 8 * i, fma(right - left, load_lanes(parts, 8 * i, 8), left))


@inline
def _between(rows: Plane, upper: int, lower: int, part: float) -> Any:
    first = load(rows, upper)
    return fma(load(rows, lower) - first, part, first)


@kernel
def blend(plane: Plane, others: Plane, maps: Plane, pace: Any, lean: float, unit: float, peak: int, out: Plane) -> None:
    """Fill `out` from `plane`, none, two or four aligned `others`, and `maps`: the share, and the rest in `unit`s.

    The maps have `pace` (across, down) samples for each of the plane's; across, no more than one. The plane is at
    least 16 wide, and the maps at least 9.
    """
    height, width = plane.shape
    tall, wide = maps.shape[1:]
    span = (width + 7) // 8 * 8
    starts, order, parts = np.empty(span // 8, np.int32), np.empty(span, np.int32), np.empty(span, np.float32)
    for x in range(span):
        place = min(max((x + 0.5) * pace[0] - 0.5, 0.0), wide - 1.0)
        left = min(int(place), wide - 2)
        if x % 8 == 0:
            starts[x // 8] = min(left, wide - 9)
        order[x], parts[x] = left - starts[x // 8], place - left
    rows, ready = np.empty(4 * span, np.float32), -1
    for y in range(height):
        place = min(max((y + 0.5) * pace[1] - 0.5, 0.0), tall - 1.0)
        first, part = int(place), np.float32(place - int(place))
        for row in range(max(ready + 1, first), first + 2):
            for which in range(2 if unit else 1):
                at = (which * tall + min(row, tall - 1)) * wide
                _widen(maps, at, (starts, order, parts), rows, (2 * which + (row & 1)) * span)
        ready, upper, lower = first + 1, (first & 1) * span, (~first & 1) * span
        for start in range(0, width, 16):
            x = min(start, width - 16)
            value = floats(plane, y * width + x)
            if len(others):
                share = _between(rows, upper + x, lower + x, part)
                value = fma(_lent(others, y * width + x, lean) - value, share, value)
            if unit:
                value = fma(_between(rows, 2 * span + upper + x, 2 * span + lower + x, part), unit, value)
            store(out, y * width + x, samples(value, peak, out))
