"""Exposure matching: a gain and offset that even out fades, flicker and flashes between aligned frames."""

from collections.abc import Iterable

import cv2
import numpy as np

from ...core.array_types import Counts, Luma8
from ...simd.jit import kernel, routine

_SAMPLES = 2000  # pixels that are compared, which puts a median within a tenth of a level
_LEAST = 1.5  # levels. A smaller difference is left alone, as it cannot be measured well enough to do good
_RIDGE = 300  # levels²: keeps the gain near one in a picture of little contrast


@routine
def _median(counts: Counts, row: int) -> float:
    """Of a histogram whose bins are one wide and centred on their numbers; -1 if it is empty."""
    left = 0.0
    for value in range(counts.shape[1]):
        left += counts[row, value] / 2
    for value in range(counts.shape[1]):
        if counts[row, value] >= left and counts[row, value]:
            return value - 0.5 + left / counts[row, value]
        left -= counts[row, value]
    return -1.0


@kernel
def _medians(picture: Luma8, other: Luma8, every: int, counts: Counts) -> tuple[float, float, float, float]:
    """For the darker and the brighter half of the picture: the median of `other`, then of the difference plus 255."""
    height, width = picture.shape
    for y in range(0, height, every):
        for x in range(y // every % every, width, every):
            counts[4, min(picture[y, x], other[y, x])] += 1
    middle = _median(counts, 4)
    for y in range(0, height, every):
        for x in range(y // every % every, width, every):
            half = int(min(picture[y, x], other[y, x]) > middle)
            counts[half, other[y, x]] += 1
            counts[2 + half, np.int64(picture[y, x]) - np.int64(other[y, x]) + 255] += 1
    return _median(counts, 0), _median(counts, 1), _median(counts, 2), _median(counts, 3)


def drift(picture: Luma8, other: Luma8) -> tuple[float, float]:
    """The gain and offset that turn the 8-bit `other` into `picture`.

    They follow from the median difference in the darker and in the brighter half, which weather does not move.
    """
    every = 1 + int(np.sqrt(picture.size / _SAMPLES))
    low, high, in_dark, in_light = _medians(picture, other, every, np.zeros((5, 511), np.int64))
    in_dark -= 255
    in_light -= 255
    if min(low, high) == -1 or max(abs(in_dark), abs(in_light)) < _LEAST:
        return 1.0, 0.0
    slope = (in_light - in_dark) * (high - low) / ((high - low) ** 2 + _RIDGE)
    return 1 + slope, (in_dark + in_light - slope * (low + high)) / 2


def even_out(picture: Luma8, aligned: Iterable[Luma8]) -> None:
    """Bring each of the 8-bit `aligned` to the exposure of `picture`, in place."""
    for other in aligned:
        gain, offset = drift(picture, other)
        if (gain, offset) != (1, 0):
            cv2.addWeighted(other, gain, other, 0, offset, other)
