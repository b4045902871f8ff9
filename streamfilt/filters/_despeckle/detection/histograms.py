"""The impulse detector's histograms, over a sample of a plane's rows. Levels are the samples' top eight bits."""

from typing import Any

import cv2
import numpy as np

from ....core.array_types import Counts, Indices, Samples
from ....core.frame import Plane
from ....simd.jit import inline, kernel
from .limits import QUIET_SIGMAS

REGIONS = 4
"""The plane is cut into this many parts each way, to tell noise that is everywhere from a patch of glints."""
LEAST_GAP = 20  # levels beyond all eight neighbours, from which a sample is lone
QUIET, ALONE = 1, 2  # degrees of `_solitude`
_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)


def sampled_rows(height: int, width: int, samples: int) -> Indices:
    """One inner row from each of enough stripes, at a place that falls in step with no codec's blocks."""
    stripes = np.arange(min(height - 2, max(2 * REGIONS, samples // width)))
    within = stripes * 0.618 % 1  # the golden ratio's multiples never repeat
    return 1 + ((stripes + within) * ((height - 2) / len(stripes))).astype(np.int64)


@inline
def _solitude(plane: Plane, shift: int, strips: Plane, middle: int, y: int, x: Any, gap: Any) -> int:
    """`QUIET` if the gap is `QUIET_SIGMAS` times the mean horizontal step within 13×3, as that of a glint is not.

    `ALONE` if, besides, at most one sample within 7×7 is like it: the dots of text have strokes beside them.
    """
    height, width = plane.shape
    level = np.int64(strips[middle, x])
    first, last = max(x - 6, 0), min(x + 6, width - 1)
    # The sample's own two steps do not count.
    steps = -abs(level - np.int64(strips[middle, x - 1])) - abs(level - np.int64(strips[middle, x + 1]))
    for line in range(middle - 1, middle + 2):
        for i in range(first, last):
            steps += abs(np.int64(strips[line, i + 1]) - np.int64(strips[line, i]))
    if QUIET_SIGMAS * steps > gap * (3 * (last - first) - 2):
        return 0
    alike = -1
    for row in range(max(y - 3, 0), min(y + 4, height)):
        for column in range(max(x - 3, 0), min(x + 4, width)):
            alike += 2 * abs(np.int64(plane[row, column] >> shift) - level) <= gap
    return ALONE if alike <= 1 else QUIET


def histograms(plane: Plane, rows: Indices, shift: int, black: int, white: int) -> tuple[Counts, Counts]:
    """Four histograms for each region, and the samples that lie `LEAST_GAP` beyond all eight neighbours.

    The histograms are of the darkest neighbour, the brightest, their difference, and the step from the sample on the
    left where neither is clipped. A lone sample is a column of: its level, its gap (negative if it is dark), the span
    of its neighbours, its region, and its `_solitude`.
    """
    width = plane.shape[1]
    counts = np.zeros((4, REGIONS * REGIONS, 256), np.int32)
    lone = np.empty((5, len(rows) * width), np.int16)
    unclipped = np.ones(256, np.uint8)
    unclipped[[0, black, white, 255]] = 0
    strips = plane[np.add.outer(rows, (-1, 0, 1)).ravel()]
    if strips.dtype != np.uint8 or shift:
        strips = np.minimum(strips >> shift, 255).astype(np.uint8)
    around = cv2.erode(strips, _RING), cv2.dilate(strips, _RING)
    found = _count(plane, rows, shift, unclipped, strips, around, counts, lone)
    return counts, lone[:, :found].astype(np.int64)


@kernel
def _count(
    plane: Plane,
    rows: Indices,
    shift: int,
    unclipped: Samples,
    strips: Plane,
    around: Any,
    counts: Counts,
    lone: Counts,
) -> int:
    """`strips` has three lines for each of the `rows`. `around` is their darkest and brightest neighbours."""
    height, width = plane.shape
    found = 0
    for number in range(len(rows)):
        y = rows[number]
        line = 3 * number + 1
        middle, low, high = strips[line], around[0][line], around[1][line]
        for part in range(REGIONS):
            region = y * REGIONS // height * REGIONS + part
            lows, highs, spans, steps = counts[0, region], counts[1, region], counts[2, region], counts[3, region]
            first, end = 1 + (width - 2) * part // REGIONS, 1 + (width - 2) * (part + 1) // REGIONS
            for at in range(np.uint64(first), np.uint64(end)):  # an unsigned index needs no check for wrapping
                left, centre = middle[at - np.uint64(1)], middle[at]
                level, darkest, brightest = np.int64(centre), np.int64(low[at]), np.int64(high[at])
                lows[np.uint8(darkest)] += 1
                highs[np.uint8(brightest)] += 1
                spans[np.uint8(brightest - darkest)] += 1
                steps[np.uint8(abs(level - np.int64(left)))] += unclipped[centre] & unclipped[left]
                if max(darkest - level, level - brightest) < LEAST_GAP:
                    continue
                gap = level - (darkest if level < darkest else brightest)
                lone[0, found], lone[1, found], lone[2, found] = level, gap, brightest - darkest
                lone[3, found] = region
                lone[4, found] = _solitude(plane, shift, strips, line, y, np.int64(at), abs(gap))
                found += 1
    return found
