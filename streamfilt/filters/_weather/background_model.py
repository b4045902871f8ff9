"""The scene as a fixed camera sees it in the long run. Under dense weather, eight neighbours are too few to show it."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.frame import Plane, Window
from ...simd.jit import kernel
from ...simd.vectors import load, store, vmax, vmin
from .features import BACKGROUND, LOW, LOWEST, PICTURE
from .luma_proxy import proxy

FRAMES = 16
_MOST_STEADYING, _OUTLYING = 0.75, 2.5


def _sorting_network(size: int) -> Plane:
    """Batcher's merge exchange: the pairs of places to put in order, one after the other."""
    pairs = []
    for run in (1 << power for power in range(size.bit_length() - 1)):
        for gap in (run >> power for power in range(run.bit_length())):
            lower = (low for start in range(gap % run, size - gap, 2 * gap) for low in range(start, start + gap))
            pairs += [(low, low + gap) for low in lower if low // (2 * run) == (low + gap) // (2 * run)]
    return np.array(pairs)


_PAIRS = _sorting_network(FRAMES)


@kernel
def lower_middle(pictures: Plane, pairs: Plane, out: Plane) -> None:
    """The mean of the 6th to 9th darkest of sixteen 8-bit pictures, whose size is a multiple of 128."""
    ranks = np.empty(FRAMES * 128, np.uint8)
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


def long_run(window: Window, shot: Sequence[int], dark: bool) -> Plane:
    """From the proxies of the frames at the offsets in `shot`, as they stand. It is inverted for `dark` weather.

    If the camera moves it is a smear, which the network sees for itself.
    """
    offsets = sorted(shot)
    spread = (offsets[(2 * i + 1) * len(offsets) // (2 * FRAMES)] for i in range(FRAMES))
    pictures = np.stack([proxy(window.frames[window.centre + offset]) for offset in spread])
    if dark:
        np.invert(pictures, pictures)
    lower_middle(pictures, _PAIRS, out := np.empty_like(pictures[0]))
    return out


def steady(planes: Plane, change: Plane) -> None:
    """Move `change` towards the background where the weather is so dense that what the network leaves still flickers.

    That is where it differs from the result by less than the weather that was taken out, and by no more than
    the darkest neighbours differ among themselves. A patch that differs far more than is usual around it is something
    that passes by, and stays.
    """
    picture, background, low, lowest = planes[[PICTURE, BACKGROUND, LOW, LOWEST], 2::4, 2::4].astype(np.float32)
    step = change[2::4, 2::4]
    taken, gap, flicker = (
        cv2.blur(np.abs(each), (13, 13)) for each in (step, background - picture - step, low - lowest)
    )
    weight = np.clip(taken / (gap + 0.5) * 1.4 - 1.2, 0, 1) * np.clip(flicker / (gap + 0.5) * 2 - 1.5, 0, 1)
    if weight.any():
        weight, usual = (cv2.resize(each, change.shape[::-1]) for each in (_MOST_STEADYING * weight, gap + 0.5))
        move = cv2.subtract(planes[BACKGROUND], planes[PICTURE], dtype=cv2.CV_32F) - change
        change += weight * move * np.clip(_OUTLYING - np.abs(cv2.blur(move, (5, 5))) / usual, 0, 1)
