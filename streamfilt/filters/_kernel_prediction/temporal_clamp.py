"""A temporal clamp: a thin stroke that stands in one place in all the neighbours is not dimmed.

The network keeps most captions by itself, but can take a lone word of stems for rain. An opaque stroke keeps its
level. A translucent one changes with the scene, and keeps its contrast.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.array_types import Luma8, Stack8
from ...simd.buffer_pool import pooled
from ...simd.float_vectors import floats, samples
from ...simd.jit import inline, kernel
from ...simd.vectors import add_sat, bits, convert, load, splat, store, sub_sat, vmax, vmin, where
from .unet import Map

_REACH = 3  # pixels from a stroke to the scene beside it. Wider strokes do not look like weather
_STANDS_OUT = 16  # levels: more than the ridges that a pan leaves in the darkest of eight frames
_NOISE = 8  # levels by which a stroke differs from frame to frame, and by which grain stands out
_MOST_HIDDEN = 1  # neighbours in which it may not show, as something bright lies behind it. Two let fine texture in


@inline
def _beside(picture: Luma8, at: int, inversion: int) -> Any:
    """The level of the scene on both sides of a thin stroke, whether that runs across or down."""
    level = splat(load(picture, at), 255)
    for step in (1, picture.shape[1]):
        near, far = (_REACH - 1) * step, _REACH * step
        before = vmin(load(picture, at - near) ^ inversion, load(picture, at - far) ^ inversion)
        after = vmin(load(picture, at + near) ^ inversion, load(picture, at + far) ^ inversion)
        level = vmin(level, vmax(before, after))
    return level


@inline
def _usual_contrast(others: Any, at: int, inversion: int, strokes: Any) -> Any:
    """The mean of the levels by which each of the `strokes` stands out in the `others`, or 0 if too many lack it."""
    none = splat(load(others[0], at), 0)
    hidden = where(strokes, none, _MOST_HIDDEN + 1)
    sums = convert(none, np.uint16)
    for other in others:
        contrast = sub_sat(load(other, at) ^ inversion, _beside(other, at, inversion))
        hidden += convert(contrast <= _NOISE, np.uint8)
        sums += convert(contrast, np.uint16)
        if not bits(hidden <= _MOST_HIDDEN):
            break
    return where(hidden <= _MOST_HIDDEN, convert(sums / len(others), np.uint8), none)


@kernel
def _clamp(picture: Luma8, others: Any, inversion: int, scratch: Stack8, change: Map) -> None:
    floor, result, limits = scratch[0], scratch[1], scratch[2]
    for at in range(0, picture.size, 64):
        least = splat(load(picture, at), 255)
        for other in others:
            least = vmin(least, load(other, at) ^ inversion)
        store(floor, at, least)
    for at in range(0, picture.size, 16):
        store(result, at, samples(floats(picture, at) + floats(change, at), 255, result))

    margin = _REACH * picture.shape[1]
    for start in range(margin, picture.size - margin, 64):
        at = min(start, picture.size - margin - 64)
        seen = load(picture, at)
        level = load(floor, at)
        stands_out = sub_sat(level, _beside(floor, at, 0)) > _STANDS_OUT
        opaque = stands_out & (vmax(seen, level) - vmin(seen, level) <= _NOISE)
        limit = where(opaque, level, splat(seen, 0))
        dimmed = stands_out & (vmax(load(result, at), limit) < seen)
        if bits(dimmed):
            contrast = _usual_contrast(others, at, inversion, dimmed)
            limit = where(contrast > 0, vmax(limit, add_sat(_beside(result, at, 0), contrast)), limit)
        store(limits, 0, vmin(limit, seen))
        for x in range(0, 64, 16):
            store(change, at + x, vmax(floats(change, at + x), floats(limits, x) - floats(picture, at + x)))


def clamp(change: Map, picture: Luma8, others: Sequence[Luma8], dark: bool) -> None:
    """Limit the `change` to a `picture`, which is inverted for `dark` weather, as the unaligned `others` are not."""
    _clamp(picture, tuple(others), 255 * dark, pooled((3, *picture.shape), np.uint8), change)
