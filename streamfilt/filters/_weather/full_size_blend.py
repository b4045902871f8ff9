"""Carries a decision that was made on the proxy over to a plane of any size.

Luma moves by a `share` of the way to what two aligned neighbours show, which restores the scene's fine detail, and
then by a smooth `rest`, which makes up the brightness that was decided on.

Weather is grey, so it pales the colour behind it by as much as it covers. Chroma gets that `gain` back, and then moves
by the `share` towards the neighbours. A `limit` on this move weakens the trail that badly aligned colours leave.
"""

from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.float_vectors import floats, fma, pick, samples
from ...simd.jit import inline, kernel
from ...simd.vectors import load, load_lanes, splat, store, vmax, vmin

_FAINT, _CLEAR = 0.5, 2.0
"""A change of up to `_FAINT` levels is dropped; from `_CLEAR`, detail and colour are replaced in full."""
_WHITE, _MOST_GAIN, _TINT = 240, 2, 0.3
"""`_TINT` is the most colour that weather may have, for each level of brightness that it adds."""


@inline
def _sorted_pair(others: Plane, at: int) -> Any:
    p, q = floats(others, at), floats(others, others.shape[1] * others.shape[2] + at)
    return vmin(p, q), vmax(p, q)


@kernel
def split(picture: Plane, others: Plane, change: Plane, trust: Plane, strength: float, out: Plane) -> None:
    """Fill `out` with the maps of rest, share, gain and limit, given the proxies of the `others` that will lend."""
    size = picture.size
    for at in range(0, size, 16):
        step, seen = load(change, at), floats(picture, at)
        amount = vmax(vmax(step, splat(step, 0) - step) - _FAINT, 0)
        share = vmin(load(trust, at) * vmin(amount * (1 / (_CLEAR - _FAINT)), 1) * strength, 1)
        step *= vmin(amount * 4, 1) * strength
        taken = vmax(splat(step, 0) - step, 0)
        if len(others):
            step -= share * (_sorted_pair(others, at)[0] - seen)
        store(out, at, step)
        store(out, size + at, share)
        store(out, 2 * size + at, vmin(taken / vmax(splat(seen, _WHITE) - seen, 30), _MOST_GAIN))
        store(out, 3 * size + at, taken * _TINT)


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
def blend(plane: Plane, others: Plane, maps: Plane, pace: Any, unit: float, peak: int, out: Plane) -> None:
    """Fill `out` from `plane` and its aligned `others`: two, or for luma none.

    `maps` are the rest and share for luma, or the share, gain and limit for chroma. They count in `unit`s, which are
    negative for dark weather's luma. They have `pace` (across, down) samples for each of the plane's; across, no more
    than one. The plane is at least 16 wide, and the maps at least 9.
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
    rows, ready = np.empty(6 * span, np.float32), -1
    for y in range(height):
        place = min(max((y + 0.5) * pace[1] - 0.5, 0.0), tall - 1.0)
        first, part = int(place), np.float32(place - int(place))
        for row in range(max(ready + 1, first), first + 2):
            for which in range(len(maps)):
                at = (which * tall + min(row, tall - 1)) * wide
                _widen(maps, at, (starts, order, parts), rows, (2 * which + (row & 1)) * span)
        ready, upper, lower = first + 1, (first & 1) * span, (~first & 1) * span
        for start in range(0, width, 16):
            x = min(start, width - 16)
            value = floats(plane, y * width + x)
            first_map = _between(rows, upper + x, lower + x, part)
            second_map = _between(rows, 2 * span + upper + x, 2 * span + lower + x, part)
            if len(maps) == 3:
                limit = _between(rows, 4 * span + upper + x, 4 * span + lower + x, part) * unit
                value = fma(value - (peak + 1) / 2, second_map, value)
                low, high = _sorted_pair(others, y * width + x)
                move = (vmin(vmax(value, low), high) - value) * first_map
                value += vmin(vmax(move, splat(limit, 0) - limit), limit)
            else:
                if len(others):
                    low, high = _sorted_pair(others, y * width + x)
                    value = fma((high if unit < 0 else low) - value, second_map, value)
                value = fma(first_map, unit, value)
            store(out, y * width + x, samples(value, peak, out))
