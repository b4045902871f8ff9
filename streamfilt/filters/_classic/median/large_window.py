"""The median of a window of any odd size, from a sliding two-level histogram."""

import numpy as np

from ....core.array_types import Counts
from ....core.frame import Plane
from ....simd.jit import inline, kernel


@inline
def _count(padded: Plane, y: int, x: int, size: int, change: int, fine: Counts, coarse: Counts) -> None:
    """Add a column of the window to the histograms, or take it out."""
    for row in range(y, y + size):
        fine[padded[row, x]] += change
        coarse[padded[row, x] >> 8] += change


@inline
def _find(counts: Counts, first: int, rank: int) -> tuple[int, int]:
    """The bin from `first` on that holds the sample of this rank, and its rank within that bin."""
    while rank >= counts[first]:
        rank -= counts[first]
        first += 1
    return first, rank


@kernel
def _sliding(padded: Plane, out: Plane, size: int, fine: Counts, coarse: Counts) -> None:
    height, width = out.shape
    for y in range(height):
        for x in range(width + size):
            if x >= size:
                _count(padded, y, x - size, size, -1, fine, coarse)
            if x < width + size - 1:
                _count(padded, y, x, size, 1, fine, coarse)
                if x >= size - 1:
                    high, rank = _find(coarse, 0, size * size // 2)
                    out[y, x - size + 1] = _find(fine, high << 8, rank)[0]
        for x in range(width, width + size - 1):
            _count(padded, y, x, size, -1, fine, coarse)


def large_median(plane: Plane, size: int) -> Plane:
    if plane.dtype == np.uint8 or size <= 5:
        import cv2

        return cv2.medianBlur(plane, size)
    out = np.empty_like(plane)  # OpenCV has no large window for 16 bits
    fine, coarse = np.zeros(65536, np.int32), np.zeros(256, np.int32)
    _sliding(np.pad(plane, size // 2, "edge"), out, size, fine, coarse)
    return out
