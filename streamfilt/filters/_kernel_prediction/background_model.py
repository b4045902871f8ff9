"""A background model: the trimmed temporal median of sixteen frames, without motion compensation.

Under dense weather, eight neighbours are too few to show the scene. If the camera moves, the model is a smear, which
the network sees for itself.
"""

import cv2
import numpy as np

from ... import motion
from ...core.frame import Plane, Window
from ...simd.buffer_pool import pooled
from ...simd.jit import kernel
from ...simd.vectors import load, store, vmax, vmin
from .._shared.sorting_networks import comparisons
from .candidates import BACKGROUND, LOW, LOWEST, PICTURE
from .luma_proxy import proxy

FRAMES = 16
_REACH = 22
"""Frames on each side that the sixteen are spread over, as far as the window and the shot go."""

# For `steady`, in multiples of the mean gap between the result and the model. Set by hand on a real blizzard.
_TAKEN, _FLICKER = (0.86, 1.57), (0.75, 1.25)  # the ranges over which it fades in
_OUTLYING = 2.5  # a patch that differs by so much is left alone
_MOST_STEADYING = 0.75  # the share of the way that a pixel moves

_PAIRS = np.array(list(comparisons(FRAMES)))


def lower_middle(pictures: Plane, out: Plane) -> None:
    """The mean of the 6th to 9th darkest of sixteen 8-bit pictures, whose size is a multiple of 128."""
    _lower_middle(pictures, _PAIRS, np.empty(FRAMES * 128, np.uint8), out)


@kernel
def _lower_middle(pictures: Plane, pairs: Plane, ranks: Plane, out: Plane) -> None:
    for at in range(0, out.size, 128):
        for place in range(FRAMES):
            for x in (0, 64):
                store(ranks, 128 * place + x, load(pictures, place * out.size + at + x))
        for pair in range(len(pairs)):
            for x in (0, 64):
                low, high = 128 * pairs[pair, 0] + x, 128 * pairs[pair, 1] + x
                a, b = load(ranks, low), load(ranks, high)
                store(ranks, low, vmin(a, b))
                store(ranks, high, vmax(a, b))
        for x in (0, 64):
            a, b = load(ranks, 5 * 128 + x), load(ranks, 6 * 128 + x)
            c, d = load(ranks, 7 * 128 + x), load(ranks, 8 * 128 + x)
            lower, upper = a + ((b - a) >> 1), c + ((d - c) >> 1)
            store(out, at + x, upper - ((upper - lower) >> 1))


def background(window: Window, factor: int, dark: bool) -> Plane:
    """From the proxies of the frames of the centre's shot. It is inverted for `dark` weather."""
    shot = sorted([0, *(n.offset for n in motion.neighbours(window, _REACH, _REACH))])
    spread = (shot[(2 * i + 1) * len(shot) // (2 * FRAMES)] for i in range(FRAMES))
    proxies = [proxy(window.frames[window.centre + offset], factor) for offset in spread]
    pictures = np.stack(proxies, out=pooled((FRAMES, *proxies[0].shape), np.uint8))
    if dark:
        np.invert(pictures, pictures)
    lower_middle(pictures, out := np.empty_like(pictures[0]))
    return out


def steady(luma: Plane, change: Plane) -> None:
    """Move `change` towards the background model where the weather is so dense that the result still flickers.

    That is where the model differs from the result by less than the weather that was taken out, and by no more than
    the darkest neighbours differ among themselves. A patch that differs far more than is usual around it is something
    that passes by, and stays.
    """
    picture, model, low, lowest = (luma[p, 2::4, 2::4].astype(np.float32) for p in (PICTURE, BACKGROUND, LOW, LOWEST))
    step = change[2::4, 2::4]
    taken, gap, flicker = (cv2.blur(np.abs(each), (13, 13)) for each in (step, model - picture - step, low - lowest))
    gap = gap + 0.5
    weight = _ramp(taken / gap, *_TAKEN) * _ramp(flicker / gap, *_FLICKER) * np.float32(_MOST_STEADYING)
    if weight.any():
        move, spread = pooled((2, *change.shape), np.float32)
        cv2.subtract(luma[BACKGROUND], luma[PICTURE], move, dtype=cv2.CV_32F)
        move -= change
        small = cv2.resize(cv2.resize(move, None, fx=0.5, fy=0.5), step.shape[::-1])
        weight *= np.clip(_OUTLYING - np.abs(small) / gap, 0, 1)
        cv2.accumulateProduct(move, cv2.resize(weight, change.shape[::-1], spread), change)


def _ramp(value: Plane, low: float, high: float) -> Plane:
    return np.clip((value - low) / (high - low), 0, 1)
