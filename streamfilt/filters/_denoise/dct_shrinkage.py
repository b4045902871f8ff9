"""Motion-compensated DCT shrinkage in two passes, as in BM3D: a pilot estimate, then an empirical Wiener filter.

The first merges the neighbours into the frame, coefficient by coefficient, and makes the pilot by dropping the
coefficients that do not stand out. The second, on blocks that lie between the first's, is a Wiener filter that
takes the pilot for the truth. A `power` is a squared coefficient over the variance that noise gives it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.float_vectors import floats, fma
from ...simd.jit import inline, kernel, routine
from ...simd.vectors import aligned_empty, splat, store, vmax
from .block_dct import BLOCK, BORDER, LANES, add_back, deal, dealt_shape, forward, gather, normalise, wipe

# A neighbour loses weight as the power of its difference, which noise alone makes 1, passes each limit:
# over the whole block, over its lowest 4×4 frequencies, and in the one coefficient.
_WHOLE_LIMIT, _WHOLE_SLOPE = 1.12, 6.0
_COARSE_LIMIT, _COARSE_SLOPE = 1.25, 1.8
_SINGLE_LIMIT, _SINGLE_SLOPE = 2.8, 0.5
# How much a coefficient's own power, and the mean of the four beside it, speak for keeping it.
_PILOT_OWN, _PILOT_BESIDE = 0.058, 0.225
_WIENER_OWN, _WIENER_BESIDE = 0.6, 0.47
_LEAST_KEPT = 0.3
"""A block's weight is 1 over the sum of this and its squared gains: the less noise it keeps, the more it counts."""


@routine
def _blend(own: Plane, other: Plane, inverse: Plane, sums: Plane, shares: Plane, powers: Plane) -> None:
    """Add a neighbour's difference to `sums`, and its weight to `shares`, as far as noise explains that difference."""
    whole = coarse = splat(floats(own, 0), 0)
    for v in range(8):
        left = right = splat(whole, 0)
        for u in range(8):
            at = (8 * v + u) * LANES
            difference = floats(other, at) - floats(own, at)
            power = difference * difference * floats(inverse, at)  # twice too large: it holds two frames' noise
            store(other, at, difference)
            store(powers, at, power)
            if u < 4:
                left += power
            else:
                right += power
        whole += left + right
        if v < 4:
            coarse += left
    doubt = vmax(whole * (1 / 128) - _WHOLE_LIMIT, 0) * _WHOLE_SLOPE + 1
    doubt += vmax(coarse * (1 / 32) - _COARSE_LIMIT, 0) * _COARSE_SLOPE
    slope = doubt * (_SINGLE_SLOPE / 2)
    for at in range(0, BLOCK, LANES):
        share = 1 / fma(vmax(floats(powers, at) - 2 * _SINGLE_LIMIT, 0), slope, doubt)
        store(sums, at, fma(floats(other, at), share, floats(sums, at)))
        store(shares, at, floats(shares, at) + share)


@inline
def _evidence(powers: Plane, k: int, own: float, beside: float) -> Any:
    """What speaks for coefficient `k`. The spectrum is mirrored at its ends."""
    left, right = (k - 1 if k & 7 else k + 1), (k + 1 if k & 7 < 7 else k - 1)
    up, down = (k - 8 if k >= 8 else k + 8), (k + 8 if k < 56 else k - 8)
    across = floats(powers, left * LANES) + floats(powers, right * LANES)
    along = floats(powers, up * LANES) + floats(powers, down * LANES)
    return fma(floats(powers, k * LANES), own, (across + along) * (beside / 4))


@routine
def _merge(stack: Plane, spectrum: Plane, levels: Plane, pictures: Any, maps: Any, scratch: Any) -> None:
    """The first pass. `left` gets the level of the noise that is left in each merged block."""
    (merged, pilot, _), (left, weights, pilot_weights) = pictures, maps
    own, other, inverse, sums, shares, powers = scratch
    (rows, columns), span = levels.shape, merged.shape[2]
    wipe(merged, 0, 4), wipe(pilot, 0, 4)
    for row in range(rows):
        wipe(merged, 4 * row + 4, 4), wipe(pilot, 4 * row + 4, 4)
        for column in range(0, columns, LANES):
            level = floats(levels, row * columns + column)
            zero, quiet = splat(level, 0), 1 / level
            forward(stack, 4 * row, 4 * column, own)
            for k in range(64):
                store(inverse, k * LANES, quiet * spectrum[k])
                store(sums, k * LANES, zero)
                store(shares, k * LANES, zero + 1)
            for top in range(len(merged), len(stack), len(merged)):
                forward(stack, top + 4 * row, 4 * column, other)
                _blend(own, other, inverse, sums, shares, powers)
            rest = zero
            for at in range(0, BLOCK, LANES):
                share = 1 / floats(shares, at)
                value = fma(floats(sums, at), share, floats(own, at))
                store(own, at, value)
                store(powers, at, value * value * floats(inverse, at) * floats(shares, at))
                rest = fma(share, 1 / 64, rest)
            store(powers, 0, zero)
            store(other, 0, floats(own, 0))
            kept = zero + _LEAST_KEPT
            for k in range(1, 64):
                evidence = _evidence(powers, k, _PILOT_OWN, _PILOT_BESIDE)
                evidence *= evidence
                gain = 1 - 1 / fma(evidence, evidence, 1)
                store(other, k * LANES, floats(own, k * LANES) * gain)
                kept = fma(gain, gain, kept)
            store(left, row * span + column, rest * level)
            store(weights, (row + 1) * span + LANES + column, 1 / rest)
            store(pilot_weights, (row + 1) * span + LANES + column, 1 / (rest * kept))
            add_back(own, weights, row, column, merged)
            add_back(other, pilot_weights, row, column, pilot)
        normalise(merged, weights, row)
        normalise(pilot, pilot_weights, row)


@routine
def _refine(spectrum: Plane, rows: int, pictures: Any, maps: Any, scratch: Any) -> None:
    """The second pass. Its blocks start 2 samples further on, so its result lies 2 samples further back."""
    (merged, pilot, out), (left, weights, _) = pictures, maps
    own, guide, _, _, _, powers = scratch
    span = merged.shape[2]
    wipe(out, 0, 4)
    for row in range(rows):
        wipe(out, 4 * row + 4, 4)
        for column in range(0, span - LANES, LANES):
            at = row * span + column
            level = floats(left, at) + floats(left, at + 1) + floats(left, at + span) + floats(left, at + span + 1)
            quiet = 4 / level
            forward(merged, 4 * row + 2, 4 * column + 2, own)
            forward(pilot, 4 * row + 2, 4 * column + 2, guide)
            store(powers, 0, splat(level, 0))
            for k in range(1, 64):
                value = floats(guide, k * LANES)
                store(powers, k * LANES, value * value * (quiet * spectrum[k]))
            kept = splat(level, _LEAST_KEPT)
            for k in range(1, 64):
                gain = 1 - 1 / (_evidence(powers, k, _WIENER_OWN, _WIENER_BESIDE) + 1)
                store(own, k * LANES, floats(own, k * LANES) * gain)
                kept = fma(gain, gain, kept)
            store(weights, at + span + LANES, 1 / kept)
            add_back(own, weights, row, column, out)
        normalise(out, weights, row)


@kernel
def _both(stack: Plane, spectrum: Plane, levels: Plane, pictures: Any, maps: Any, scratch: Any) -> None:
    _merge(stack, spectrum, levels, pictures, maps, scratch)
    _refine(spectrum, len(levels) - 2, pictures, maps, scratch)


def clean(planes: Sequence[Plane], depth: int, spectrum: Plane, levels: Plane) -> Plane:
    """The first of some aligned planes, without its noise.

    `spectrum` is the noise's variance in each of the 64 coefficients, for samples that span 16 bits. `levels` has
    the shape that `block_dct.grid` gives, and multiplies it block by block.
    """
    shape = dealt_shape(planes[0].shape)
    stack = aligned_empty(len(planes), *shape, dtype=np.uint16)
    for plane, dealt in zip(planes, stack):
        deal(plane, 16 - depth, dealt)
    pictures = tuple(aligned_empty(*shape) for _ in range(3))
    maps = tuple(np.zeros((len(levels) + 1, shape[2]), np.float32) for _ in range(3))
    inverse = (1 / spectrum).astype(np.float32)
    _both(stack.reshape(-1, *shape[1:]), inverse, levels, pictures, maps, tuple(aligned_empty(6, BLOCK)))
    out = np.empty_like(planes[0])
    gather(pictures[2], BORDER - 2, 2.0 ** (depth - 16), (1 << depth) - 1, out)
    return out
