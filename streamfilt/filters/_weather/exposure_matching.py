"""Evens out fades, flicker and flashes between a frame and its aligned neighbours."""

from collections.abc import Iterable

import cv2
import numpy as np

from ...core.frame import Plane
from ...simd.jit import inline, kernel

_SAMPLES = 2000
_LEAST = 1.5
"""A smaller difference in levels is left alone, as it cannot be measured well enough to do good."""


@inline
def _median(counts: Plane) -> float:
    """Of a histogram whose bins are one wide and centred on their numbers; -1 if it is empty."""
    left = 0.0
    for count in counts:
        left += count / 2
    for value in range(len(counts)):
        if counts[value] >= left and counts[value]:
            return value - 0.5 + left / counts[value]
        left -= counts[value]
    return -1.0


@kernel
def drift(picture: Plane, other: Plane) -> tuple[float, float]:
    """The gain and offset that turn the 8-bit `other` into `picture`.

    They follow from the median difference in the darker and in the brighter half, which weather does not move.
    """
    height, width = picture.shape
    every = 1 + int(np.sqrt(picture.size / _SAMPLES))
    levels, differences = np.zeros((3, 256), np.int64), np.zeros((2, 511), np.int64)
    for y in range(0, height, every):
        for x in range(y // every % every, width, every):
            levels[2, min(picture[y, x], other[y, x])] += 1
    middle = _median(levels[2])
    for y in range(0, height, every):
        for x in range(y // every % every, width, every):
            half = int(min(picture[y, x], other[y, x]) > middle)
            levels[half, other[y, x]] += 1
            differences[half, np.int64(picture[y, x]) - np.int64(other[y, x]) + 255] += 1
    low, high = _median(levels[0]), _median(levels[1])
    in_dark, in_light = _median(differences[0]) - 255, _median(differences[1]) - 255
    if min(low, high) == -1 or max(abs(in_dark), abs(in_light)) < _LEAST:
        return 1.0, 0.0
    slope = (in_light - in_dark) * (high - low) / ((high - low) ** 2 + 300)
    return 1 + slope, (in_dark + in_light - slope * (low + high)) / 2


def even_out(picture: Plane, aligned: Iterable[Plane]) -> None:
    """Bring each of the 8-bit `aligned` to the exposure of `picture`, in place."""
    for other in aligned:
        gain, offset = drift(picture, other)
        if (gain, offset) != (1, 0):
            cv2.addWeighted(other, gain, other, 0, offset, other)
