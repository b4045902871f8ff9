"""The classifier's cheap first stage: which samples lie further from their prediction than their neighbours do."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ....core.array_types import FloatPlane, Floats, Indices
from ....simd.interleaving import interleaved
from ....simd.jit import kernel
from ....simd.vectors import absolute, bits, load, store, vmin
from ..tiles import LANES

RIM = 3  # rows at the top and bottom of a tile, where the features would reach outside it
_ROUNDING = 0.7  # levels: a smaller error is never suspect
_MOST_SLACK = 10  # levels: a larger one always is


@kernel
def pack(
    given: FloatPlane, trust: FloatPlane, helped: FloatPlane, estimate: FloatPlane, records: Floats, misfit: FloatPlane
) -> None:
    """Fill `records` with each sample's level, trust, prediction error and estimate; `misfit` with trust × |error|."""
    for i in range(0, given.size, LANES):
        level, weight = load(given, i), load(trust, i)
        error = load(helped, i) - level
        store(records, 4 * i, interleaved(level, weight, error, load(estimate, i)))
        store(misfit, i, weight * absolute(error))


@kernel
def find(given: FloatPlane, helped: FloatPlane, misfit: FloatPlane, slack: float, places: Indices) -> int:
    """List in `places` the samples whose error is over `slack` times their neighbours' mean misfit, and count them."""
    width, count = given.shape[1], 0
    for i in range(RIM * width, given.size - RIM * width, LANES):
        around = load(misfit, i - 1) + load(misfit, i + 1)
        for row in (i - width, i + width):
            around += load(misfit, row - 1) + load(misfit, row) + load(misfit, row + 1)
        allowed = vmin(around * (slack / 8) + _ROUNDING, _MOST_SLACK)
        left = bits(absolute(load(helped, i) - load(given, i)) > allowed)
        while left:
            places[count] = i + np.int64(trailing_zeros(left))
            count += 1
            left &= left - np.uint64(1)
    return count
