"""The classifier's cheap first stage: which samples lie further from their prediction than their neighbours do."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ....core.frame import Plane
from ....simd.interleaving import interleaved
from ....simd.jit import kernel
from ....simd.vectors import absolute, bits, load, store, vmin
from ..tiles import LANES

RIM = 3  # rows at the top and bottom of a tile, where the features would reach outside it
_ROUNDING, _MOST_SLACK = 0.7, 10  # levels: an error under the first is never suspect, and one over the second always


@kernel
def pack(given: Plane, trust: Plane, helped: Plane, estimate: Plane, records: Plane, misfit: Plane) -> None:
    """Fill `records` with each sample's level, trust, prediction error and estimate; `misfit` with trust × |error|."""
    for i in range(0, given.size, LANES):
        level, weight = load(given, i), load(trust, i)
        error = load(helped, i) - level
        store(records, 4 * i, interleaved(level, weight, error, load(estimate, i)))
        store(misfit, i, weight * absolute(error))


@kernel
def find(given: Plane, helped: Plane, misfit: Plane, slack: float, places: Plane) -> int:
    """List in `places` the samples whose error is over `slack` times their neighbours' mean misfit, and count them."""
    width, count = given.shape[1], 0
    for i in range(RIM * width, given.size - RIM * width, LANES):
        around = load(misfit, i - 1) + load(misfit, i + 1)
        for row in (i - width, i + width):
            around += load(misfit, row - 1) + load(misfit, row) + load(misfit, row + 1)
        left = bits(absolute(load(helped, i) - load(given, i)) > vmin(around * (slack / 8) + _ROUNDING, _MOST_SLACK))
        while left:
            places[count] = i + np.int64(trailing_zeros(left))
            count += 1
            left &= left - np.uint64(1)
    return count
