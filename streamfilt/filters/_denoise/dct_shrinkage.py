"""Motion-compensated DCT shrinkage in two passes, as in BM3D: a pilot estimate, then an empirical Wiener filter.

The first merges the neighbours into the frame, coefficient by coefficient, and makes the pilot by dropping the
coefficients that do not stand out. The second, on blocks that lie between the first's, is a Wiener filter that
takes the pilot for the truth. A `power` is a squared coefficient over the variance that noise gives it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.float_vectors import fma
from ...simd.jit import inline, kernel, routine
from ...simd.vectors import aligned_empty, splat, store, vmax
from . import block_dct as dct
from .block_dct import BLOCK, BORDER, LANES, floats

# All fitted for PSNR, on four clips with normal noise of σ=3 to 20.
# A neighbour loses weight as the mean power of its difference, which noise alone makes 1, passes each limit:
# over the whole block, and over its lowest 4×4 frequencies.
_WHOLE_LIMIT, _WHOLE_SLOPE = 1.12, 4.0
_COARSE_LIMIT, _COARSE_SLOPE = 1.15, 1.8
# It starts with this weight against the frame's own, and in each coefficient loses so much for each unit of power.
_FULL_WEIGHT, _SINGLE_SLOPE = 1.1, 0.04
# How much a coefficient's own power, and the mean of the four beside it, speak for keeping it.
_PILOT_OWN, _PILOT_BESIDE = 0.058, 0.225
_WIENER_OWN, _WIENER_BESIDE = 0.6, 0.47
_LEAST_KEPT = 0.3
"""A block's weight is 1 over the sum of this and its squared gains: the less noise it keeps, the more it counts."""
_ENTRY = BLOCK + LANES
"""The floats in the spectra of a neighbour's difference, with its weight after them."""


@routine
def _compare(halves: Plane, column: int, own: Plane, inverse: Plane, quiet: Any, count: float, out: Plane) -> None:
    """Fill `out` with the entry of a neighbour that is the mean of `count` frames."""
    whole = coarse = splat(quiet, 0)
    for v in range(8):
        theirs = dct.along_row(halves, column, v)
        left = right = splat(quiet, 0)
        for u in range(8):
            at = (8 * v + u) * LANES
            difference = theirs[u] - floats(own, at)
            store(out, at, difference)
            if u < 4:
                left = fma(difference * difference, floats(inverse, at), left)
            else:
                right = fma(difference * difference, floats(inverse, at), right)
        whole += left + right
        if v < 4:
            coarse += left
    scale = quiet * (count / (count + 1))  # the difference holds the noise of both
    doubt = vmax(whole * scale * (1 / 64) - _WHOLE_LIMIT, 0) * _WHOLE_SLOPE + 1
    doubt += vmax(coarse * scale * (1 / 16) - _COARSE_LIMIT, 0) * _COARSE_SLOPE
    store(out, BLOCK, _FULL_WEIGHT * count / doubt)


@inline
def _admit(total: Any, difference: Any, slope: Any, weight: Any) -> Any:
    """Add one neighbour's coefficient to the weighted sum and the sum of weights."""
    share = vmax(fma(difference * difference, slope, weight), 0)
    return fma(difference, share, total[0]), total[1] + share


@routine
def _average(differences: Plane, inverse: Plane, quiet: Any, own: Plane, powers: Plane) -> Any:
    """Merge the neighbours into `own`, and fill `powers`. Returns the share of the noise that is left."""
    rest, slope = splat(quiet, 0), quiet * -_SINGLE_SLOPE
    for at in range(0, BLOCK, 4 * LANES):
        a = b = c = d = splat(quiet, 0), splat(quiet, 1)
        p, q = floats(inverse, at) * slope, floats(inverse, at + LANES) * slope
        r, s = floats(inverse, at + 2 * LANES) * slope, floats(inverse, at + 3 * LANES) * slope
        for entry in range(0, differences.size, _ENTRY):
            weight, first = floats(differences, entry + BLOCK), entry + at
            a = _admit(a, floats(differences, first), p, weight)
            b = _admit(b, floats(differences, first + LANES), q, weight)
            c = _admit(c, floats(differences, first + 2 * LANES), r, weight)
            d = _admit(d, floats(differences, first + 3 * LANES), s, weight)
        to = at
        for sums, shares in (a, b, c, d):
            share = 1 / shares
            value = fma(sums, share, floats(own, to))
            store(own, to, value)
            store(powers, to, value * value * (floats(inverse, to) * quiet * shares))
            rest, to = rest + share, to + LANES
    return rest * (1 / 64)


@inline
def _shrink(spectra: Plane, powers: Plane, own: float, beside: float, hard: bool, out: Plane) -> Any:
    """Fill `out` with `spectra`, each as far as its power and those beside it speak for it. Returns a block weight."""
    mean, kept = floats(spectra, 0), splat(floats(powers, 0), _LEAST_KEPT)
    store(powers, 0, splat(kept, 0))
    for v in range(8):  # the spectrum is mirrored at its ends
        row, above, below = 8 * LANES * v, 8 * LANES * abs(v - 1), 8 * LANES * (7 - abs(6 - v))
        for u in range(8):
            across = floats(powers, row + LANES * abs(u - 1)) + floats(powers, row + LANES * (7 - abs(6 - u)))
            along = floats(powers, above + LANES * u) + floats(powers, below + LANES * u)
            odds = fma(floats(powers, row + LANES * u), own, (across + along) * (beside / 4))
            gain = 1 - 1 / (fma(odds * odds, odds * odds, 1) if hard else odds + 1)
            store(out, row + LANES * u, floats(spectra, row + LANES * u) * gain)
            kept = fma(gain, gain, kept) if u or v else kept
    store(out, 0, mean)
    return 1 / kept


@routine
def _merge(rings: Plane, row: int, noise: Any, pictures: Any, maps: Any, scratch: Any) -> None:
    """The first pass over a row of blocks. `left` gets the level of the noise that is left in each merged block."""
    (merged, pilot, _), (left, weights, pilot_weights) = pictures, maps
    (inverse, levels, counts), (own, shrunk, powers, carry, pilot_carry, halves, differences) = noise, scratch
    columns, span = levels.shape[1], merged.shape[2]
    dct.wipe(merged, 4 * row + 4), dct.wipe(pilot, 4 * row + 4)
    for column in range(0, columns, LANES):
        quiet = 1 / floats(levels, row * columns + column)
        dct.forward(rings[0], 4 * row, 0, column, halves[0], own)
        for other in range(len(counts)):
            dct.down_columns(rings[other + 1], 4 * row, 0, column, halves[other + 1])
            _compare(halves[other + 1], column, own, inverse, quiet, counts[other], differences[other])
        rest = _average(differences, inverse, quiet, own, powers)
        weight = _shrink(own, powers, _PILOT_OWN, _PILOT_BESIDE, True, shrunk)
        store(left, row * span + column, rest / quiet)
        store(weights, (row + 1) * span + LANES + column, 1 / rest)
        store(pilot_weights, (row + 1) * span + LANES + column, weight / rest)
        dct.add_back(own, weights, row, column, carry, merged)
        dct.add_back(shrunk, pilot_weights, row, column, pilot_carry, pilot)
    dct.normalise(merged, weights, row)
    dct.normalise(pilot, pilot_weights, row)


@routine
def _refine(row: int, inverse: Plane, pictures: Any, maps: Any, scratch: Any) -> None:
    """The second pass. Its blocks start 2 samples further on, so its result lies 2 samples further back."""
    (merged, pilot, out), (left, weights, _) = pictures, maps
    own, _, powers, carry, _, halves, _ = scratch
    span = merged.shape[2]
    dct.wipe(out, 4 * row + 4)
    for column in range(0, span - LANES, LANES):
        at = row * span + column
        level = floats(left, at) + floats(left, at + 1) + floats(left, at + span) + floats(left, at + span + 1)
        quiet = 4 / level
        dct.forward(merged, 4 * row + 2, 2, column, halves[0], own)
        dct.forward(pilot, 4 * row + 2, 2, column, halves[1], powers)
        for k in range(0, BLOCK, LANES):
            store(powers, k, floats(powers, k) * floats(powers, k) * (floats(inverse, k) * quiet))
        store(weights, at + span + LANES, _shrink(own, powers, _WIENER_OWN, _WIENER_BESIDE, False, own))
        dct.add_back(own, weights, row, column, carry, out)
    dct.normalise(out, weights, row)


@kernel
def _both(planes: Plane, depth: int, noise: Any, pictures: Any, maps: Any, scratch: Any, rows: Any, out: Plane) -> None:
    """The second pass follows two rows of blocks behind the first."""
    rings, line = rows
    for row in range(-1, len(noise[1])):
        for number in range(len(planes)):
            for y in range(4 * row + 4, 4 * row + 8):
                dct.deal(planes[number], 16 - depth, y, line, rings[number])
        if row >= 0:
            _merge(rings, row, noise, pictures, maps, scratch)
        if row >= 2:
            _refine(row - 2, noise[0], pictures, maps, scratch)
            for y in range(4 * row - 8, 4 * row - 4):
                dct.gather(pictures[2], y, BORDER - 2, depth, line, out)


def clean(planes: Plane, counts: Sequence[int], depth: int, spectrum: Plane, levels: Plane) -> Plane:
    """The first of a stack of aligned planes, without its noise. Each of the others is the mean of `counts` frames.

    `spectrum` is the noise's variance in each of the 64 coefficients, for samples that span 16 bits. `levels` has
    the shape that `block_dct.grid` gives, and multiplies it block by block.
    """
    span, inverse = levels.shape[1] + LANES, aligned_empty(64, LANES)
    inverse[:] = (dct.SCALES**2 / spectrum)[:, None]
    pictures, maps = aligned_empty(3, 16, 4, span), np.zeros((3, len(levels) + 1, span), np.float32)
    pictures.fill(0)
    scratch = *aligned_empty(5, BLOCK), aligned_empty(len(planes) + 1, BLOCK), aligned_empty(len(counts), _ENTRY)
    rows = aligned_empty(len(planes), 8, 4, span, dtype=np.uint16), np.zeros(4 * span, planes.dtype)
    noise, out = (inverse, levels, np.array(counts, np.float32)), np.empty_like(planes[0])
    _both(planes, depth, noise, tuple(pictures), tuple(maps), scratch, rows, out)
    return out
