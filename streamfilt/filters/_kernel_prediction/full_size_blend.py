"""Applies the network's maps to a plane of any size and depth, with bilinear upsampling.

A luma plane of the proxy's size just gains the change. A larger one moves by a share of the way to the darker of two
aligned neighbours, which restores the scene's fine detail, and then by a smooth rest, which makes up the brightness
that was decided on. Chroma is mixed from its three candidates.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.float_vectors import floats, fma, pick, samples
from ...simd.jit import inline, kernel
from ...simd.vectors import absolute, load, load_lanes, store, vmax, vmin
from .unet import CHROMA_BOOST

_CHROMA_SLACK = 4
"""Levels by which one neighbour may pull chroma further than the other would. More is a thing that has passed by."""
_MOST_BOOST = 6
"""Times its saturation that a colour may gain: enough to undo a flake that is 85% opaque."""


@inline
def _within(vector: Any, limit: Any) -> Any:
    return vmin(vmax(vector, 0 - limit), limit)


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


def blend(plane: Plane, others: Plane, maps: Plane, pace: Any, unit: float, peak: int, out: Plane) -> None:
    """Fill `out` from `plane` and its aligned `others`: two, or for luma at the maps' size none.

    `maps` are the change, or the rest and the share, or chroma's three shares. Levels count in `unit`s, which are
    negative for dark weather. They have `pace` (across, down) samples for each of the plane's; across, no more
    than one. For chroma, a `unit` other than 0 lets a colour only grow more saturated.
    The plane is at least 16 wide, and the maps at least 9.
    """
    wide, span = maps.shape[2], plane.shape[1] + -plane.shape[1] % 8
    _blend(plane, others, maps, _columns(span, wide, pace[0]), pace[1], unit, peak, np.empty(6 * span, np.float32), out)


@lru_cache
def _columns(span: int, wide: int, pace: float) -> tuple[Plane, Plane, Plane]:
    """Where each eight samples start in a row of the maps; and each one's place from there, whole and fractional."""
    places = np.clip((np.arange(span) + 0.5) * pace - 0.5, 0, wide - 1)
    lefts = np.minimum(places.astype(np.int32), wide - 2)
    starts = np.minimum(lefts[::8], wide - 9)
    return starts, lefts - starts.repeat(8), (places - lefts).astype(np.float32)


@kernel
def _blend(
    plane: Plane, others: Plane, maps: Plane, columns: Any, pace: float, unit: float, peak: int, rows: Plane, out: Plane
) -> None:
    height, width = plane.shape
    tall, wide, span = maps.shape[1], maps.shape[2], len(rows) // 6
    ready = -1
    for y in range(height):
        place = min(max((y + 0.5) * pace - 0.5, 0.0), tall - 1.0)
        first, part = int(place), np.float32(place - int(place))
        for row in range(max(ready + 1, first), first + 2):
            for which in range(len(maps)):
                at = (which * tall + min(row, tall - 1)) * wide
                _widen(maps, at, columns, rows, (2 * which + (row & 1)) * span)
        ready, upper, lower = first + 1, (first & 1) * span, (~first & 1) * span
        for start in range(0, width, 16):
            x = min(start, width - 16)
            value = floats(plane, y * width + x)
            first_map = _between(rows, upper + x, lower + x, part)
            if len(others):
                past, future = floats(others, y * width + x), floats(others, (height + y) * width + x)
                second_map = _between(rows, 2 * span + upper + x, 2 * span + lower + x, part)
                if len(maps) == 3:
                    boost = _between(rows, 4 * span + upper + x, 4 * span + lower + x, part) * CHROMA_BOOST
                    back, forth, slack = past - value, future - value, (peak + 1) * (_CHROMA_SLACK / 256)
                    back, forth = _within(back, absolute(forth) + slack), _within(forth, absolute(back) + slack)
                    moved = fma(back, first_map, fma(forth, second_map, value))
                    colour = value - (peak + 1) / 2
                    moved = fma(colour, boost, moved)
                    if unit:
                        room = colour * _MOST_BOOST
                        moved = vmin(vmax(moved, value + vmin(room, 0) - slack), value + vmax(room, 0) + slack)
                    store(out, y * width + x, samples(moved, peak, out))
                    continue
                value = fma((vmax(past, future) if unit < 0 else vmin(past, future)) - value, second_map, value)
            store(out, y * width + x, samples(fma(first_map, unit, value), peak, out))
