"""The two passes over a plane. All their tests are on a coefficient's power over that of the noise in it."""

from collections.abc import Sequence

import numpy as np

from ...frame import Plane
from ...kernels.jit import inline, kernel
from ...kernels.simd import splat, store, vmax
from ...motion.lanes import floats, fma
from .blocks import BLOCK, BORDER, LANES, add_back, aligned, deal, dealt_shape, gather, forward, normalise, routine, wipe

P = np.array([1.2, 5.76, 1.35, 2.096, 3.6, 0.6, 0.067, 0.187, 0.596, 0.413, 0.03, 0.0, 0.425, 0.0], np.float32)


@routine
def _blend(own: Plane, other: Plane, inverse: Plane, sums: Plane, shares: Plane, scratch: Plane, P) -> None:
    """Add a neighbour's difference to `sums`, and its weight to `shares`, as far as noise explains that difference."""
    whole = coarse = splat(floats(own, 0), 0)
    for v in range(8):
        left = right = splat(whole, 0)
        for u in range(8):
            at = (8 * v + u) * LANES
            difference = floats(other, at) - floats(own, at)
            power = difference * difference * floats(inverse, at)
            store(other, at, difference)
            store(scratch, at, power)
            if u < 4:
                left += power
            else:
                right += power
        whole += left + right
        if v < 4:
            coarse += left
    doubt = vmax(whole * (1 / 128) - P[0], 0) * P[1] + vmax(coarse * (1 / 32) - P[2], 0) * P[3]
    doubt = fma(doubt, doubt * P[10], doubt) + 1
    slope = doubt * (P[5] / 2)
    for at in range(0, BLOCK, LANES):
        share = 1 / fma(vmax(floats(scratch, at) - 2 * P[4], 0), slope, doubt)
        store(sums, at, fma(floats(other, at), share, floats(sums, at)))
        store(shares, at, floats(shares, at) + share)


@inline
def _around(powers: Plane, k: int):
    """The sum over the four coefficients next to one, mirrored at the ends."""
    left, right = (k - 1 if k & 7 else k + 1), (k + 1 if k & 7 < 7 else k - 1)
    up, down = (k - 8 if k >= 8 else k + 8), (k + 8 if k < 56 else k - 8)
    return floats(powers, left * LANES) + floats(powers, right * LANES) + floats(powers, up * LANES) + floats(powers, down * LANES)


@routine
def _merge(stack, spectrum, levels, merged, sketch, left, weights, sketch_weights, scratch, P) -> None:
    own, other, inverse, sums, shares, powers = scratch
    rows, columns = levels.shape
    span = merged.shape[2]
    wipe(merged, 0, 4), wipe(sketch, 0, 4)
    for row in range(rows):
        wipe(merged, 4 * row + 4, 4), wipe(sketch, 4 * row + 4, 4)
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
                _blend(own, other, inverse, sums, shares, powers, P)
            rest = zero
            for at in range(0, BLOCK, LANES):
                share = 1 / floats(shares, at)
                value = fma(floats(sums, at), share, floats(own, at))
                store(own, at, value)
                store(powers, at, value * value * floats(inverse, at) * floats(shares, at))
                rest += share
            rest *= 1 / 64
            store(powers, 0, zero + P[11])
            store(other, 0, floats(own, 0))
            kept = zero + P[12]
            for k in range(1, 64):
                evidence = fma(floats(powers, k * LANES), P[6], _around(powers, k) * (P[7] / 4))
                evidence *= evidence
                evidence *= evidence
                gain = 1 - 1 / (evidence + 1)
                store(other, k * LANES, floats(own, k * LANES) * gain)
                kept = fma(gain, gain, kept)
            at = (row + 1) * span + LANES + column
            store(left, row * span + column, rest * level)
            store(weights, at, 1 / rest)
            store(sketch_weights, at, 1 / (rest * kept))
            add_back(own, weights, row, column, merged)
            add_back(other, sketch_weights, row, column, sketch)
        normalise(merged, weights, row)
        normalise(sketch, sketch_weights, row)
    wipe(merged, 4 * rows, 8), wipe(sketch, 4 * rows, 8)


@routine
def _refine(merged, sketch, spectrum, left, out, weights, scratch, P) -> None:
    own, guide, _, _, _, powers = scratch
    span = merged.shape[2]
    wipe(out, 0, 4)
    for row in range(len(left) - 1):
        wipe(out, 4 * row + 4, 4)
        for column in range(0, span - LANES, LANES):
            at = row * span + column
            level = floats(left, at) + floats(left, at + 1) + floats(left, at + span) + floats(left, at + span + 1)
            quiet = 4 / level
            forward(merged, 4 * row + 2, 4 * column + 2, own)
            forward(sketch, 4 * row + 2, 4 * column + 2, guide)
            for k in range(1, 64):
                value = floats(guide, k * LANES)
                store(powers, k * LANES, value * value * (quiet * spectrum[k]))
            store(powers, 0, splat(level, P[11]))
            kept = splat(level, P[12])
            for k in range(1, 64):
                evidence = fma(floats(powers, k * LANES), P[8], fma(_around(powers, k), P[9] / 4, P[13]))
                gain = 1 - 1 / (evidence + 1)
                store(own, k * LANES, floats(own, k * LANES) * gain)
                kept = fma(gain, gain, kept)
            store(weights, at + span + LANES, 1 / kept)
            add_back(own, weights, row, column, out)
        normalise(out, weights, row)


@kernel
def _both(stack, spectrum, levels, pictures, maps, scratch, P) -> None:
    merged, sketch, out = pictures
    left, weights, sketch_weights = maps
    _merge(stack, spectrum, levels, merged, sketch, left, weights, sketch_weights, scratch, P)
    _refine(merged, sketch, spectrum, left[:-1], out, weights, scratch, P)


def clean(planes: Sequence[Plane], depth: int, spectrum: Plane, levels: Plane) -> Plane:
    shape = dealt_shape(planes[0].shape)
    stack = aligned((len(planes), *shape), np.uint16)
    for plane, dealt in zip(planes, stack):
        deal(plane, 16 - depth, dealt)
    pictures = tuple(aligned(shape) for _ in range(3))
    maps = tuple(np.zeros((len(levels) + 1, shape[2]), np.float32) for _ in range(3))
    inverse = (1 / spectrum).astype(np.float32).ravel()
    _both(stack.reshape(-1, *shape[1:]), inverse, levels, pictures, maps, tuple(aligned((6, BLOCK))), P)
    out = np.empty_like(planes[0])
    gather(pictures[2], BORDER - 2, 2.0 ** (depth - 16), (1 << depth) - 1, out)
    return out
