"""Finds the levels of impulse noise in a plane's histogram.

A letterbox bar or a clipped sky makes a peak as tall as any noise does, and a dark coat can bury the pepper's. So the
peaks are sought among the samples that stand out from all four of their neighbours, as an impulse does.
"""

import cv2
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...core.array_types import Counts, Floats
from ...core.frame import Format, Plane
from ...simd.jit import kernel
from ...simd.vectors import BYTES, lanes, load, vmin
from .suspect_masks import distance, first

_STANDS_OUT = 10
"""8-bit levels by which a sample must differ from each neighbour."""
_RAREST = 1 / 20000
"""A peak with a smaller share of the plane is taken for chance."""


def lone_histogram(values: Plane, reach: int, format: Format) -> Counts:
    """How many samples of a padded plane stand out, at each sample value."""
    counts = np.zeros(format.peak + 1, np.int64)
    _count_lone(values, reach, round(_STANDS_OUT * format.unit), counts)
    return counts


@kernel
def _count_lone(values: Plane, reach: int, gap: int, counts: Counts) -> None:
    flat = values.ravel()
    stride = values.shape[1]
    width = stride - 2 * reach - BYTES
    for y in range(reach, len(values) - reach):
        for x in range(0, width, lanes(values)):
            at = y * stride + reach + x
            v = load(values, at)
            across = vmin(distance(v, load(values, at - 1)), distance(v, load(values, at + 1)))
            down = vmin(distance(v, load(values, at - stride)), distance(v, load(values, at + stride)))
            left = first(vmin(across, down) > gap, width - x)
            while left:
                level = flat[np.uint64(at) + trailing_zeros(left)]
                counts[min(np.uint64(level), np.uint64(len(counts) - 1))] += 1
                left &= left - np.uint64(1)


def outer_peak(counts: Counts, end: int, samples: int) -> int | None:
    """The outermost lone peak in the first quarter of a histogram. `end` is where black lies in it."""
    coarse = counts.reshape(256, -1)
    totals = coarse.sum(1).tolist()
    for level in range(64):  # a peak is three times as tall as the three levels on each side
        around = max(totals[max(0, level - 3) : level] + totals[level + 1 : level + 4])
        if totals[level] > 3 * around + _margin(level == end // coarse.shape[1], samples):
            return level * coarse.shape[1] + int(coarse[level].argmax())
    return None


def spike_edge(counts: Counts, end: int, limit: int, samples: int) -> int | None:
    """The last of the 256 levels, up to `limit`, of the outermost spike or band: where the counts fall off a cliff."""
    coarse = counts.reshape(256, -1)
    totals = coarse.sum(1).tolist()
    for level in range(min(limit, 127) + 1):
        if totals[level] > 3 * max(totals[level + 1 : level + 4]):
            band, beyond = sum(totals[max(0, level - 9) : level + 1]), sum(totals[level + 1 : level + 11])
            if band > 3 * beyond + _margin(level == end // coarse.shape[1], samples):
                return level
    return None


def _margin(expected: bool, samples: int) -> float:
    """A peak needs more evidence where no noise is expected than at black or white."""
    return samples * _RAREST + (0 if expected else 8)


def otsu_thresholds(plane: Plane, format: Format) -> tuple[int, int]:
    """The last level of the darkest class and the first of the brightest, of the three that differ most, in 8 bits."""
    # A few rows at a time, as OpenCV counts in float32.
    rows = max(1, 2**24 // plane.shape[1])
    counts = sum(
        cv2.calcHist([plane[y : y + rows]], [0], None, [256], [0, format.peak + 1]).ravel().astype(np.float64)
        for y in range(0, len(plane), rows)
    )
    return _best_split(np.cumsum(counts), np.cumsum(counts * np.arange(256)))


@kernel
def _best_split(count: Floats, mass: Floats) -> tuple[int, int]:
    """The split with the most variance between its classes, from the running sums of samples and of their levels."""
    best, low, high = -1.0, 0, 255
    for a in range(254):
        dark = mass[a] ** 2 / max(count[a], 1.0)
        for b in range(254, a, -1):
            middle = (mass[b] - mass[a]) ** 2 / max(count[b] - count[a], 1.0)
            merit = dark + middle + (mass[255] - mass[b]) ** 2 / max(count[255] - count[b], 1.0)
            if merit > best:
                best, low, high = merit, a, b + 1
    return low, high
