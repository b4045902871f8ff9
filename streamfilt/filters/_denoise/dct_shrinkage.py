"""Motion-compensated DCT shrinkage in two passes, as in BM3D: a pilot estimate, then an empirical Wiener filter.

The first merges the neighbours into the frame, coefficient by coefficient, and makes the pilot by dropping the
coefficients that do not stand out. The second, on blocks that lie between the first's, is a Wiener filter that
takes the pilot for the truth. A `power` is a squared coefficient over the variance that noise gives it, and `quiet`
is 1 over a block's level of noise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.array_types import FloatPlane, Floats, Samples, Stack
from ...core.frame import Plane
from ...simd.float_vectors import fma
from ...simd.jit import inline, kernel, routine
from ...simd.vectors import FloatVector, aligned_empty, splat, store, vmax
from . import block_dct as dct
from .block_dct import BLOCK, BORDER, LANES, Ring, floats

# All fitted for PSNR, on four clips with normal noise of σ=3 to 20.
_WHOLE_LIMIT = 1.12  # a neighbour loses weight as the mean power of its difference, which noise makes 1, passes this
_WHOLE_SLOPE = 4.0
_COARSE_LIMIT = 1.15  # the same over its lowest 4×4 frequencies
_COARSE_SLOPE = 1.8
_FULL_WEIGHT = 1.1  # what it starts with, against the frame's own 1
_SINGLE_SLOPE = 0.04  # what it loses in each coefficient, for each unit of power
_PILOT_OWN = 0.058  # how much a coefficient's own power speaks for keeping it
_PILOT_BESIDE = 0.225  # and the mean of the four beside it
_WIENER_OWN = 0.6
_WIENER_BESIDE = 0.47
_LEAST_KEPT = 0.3
"""A block's weight is 1 over the sum of this and its squared gains: the less noise it keeps, the more it counts."""
_ENTRY = BLOCK + LANES
"""The floats in the spectra of a neighbour's difference, with its weight after them."""


class _Noise(NamedTuple):
    inverse: Floats  # for each coefficient and lane, 1 over its variance
    levels: FloatPlane  # what that variance is multiplied by, for each block
    counts: Floats  # how many frames each neighbour is the mean of


class _Picture(NamedTuple):
    """One that blocks are added into."""

    ring: Ring
    weights: FloatPlane  # of each block
    carry: Floats


class _Scratch(NamedTuple):
    rings: Ring  # one for each frame
    line: Samples
    halves: Floats  # for each frame, and for the pilot
    differences: Floats  # an entry for each neighbour
    own: Floats
    shrunk: Floats
    powers: Floats
    remaining: FloatPlane  # the level of the noise that is left in each merged block


@routine
def _compare(
    halves: Floats, column: int, own: Floats, inverse: Floats, quiet: FloatVector, count: float, out: Floats
) -> None:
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
def _admit(
    total: tuple[FloatVector, FloatVector], difference: FloatVector, slope: FloatVector, weight: FloatVector
) -> tuple[FloatVector, FloatVector]:
    """Add one neighbour's coefficient to the weighted sum and the sum of weights."""
    share = vmax(fma(difference * difference, slope, weight), 0)
    return fma(difference, share, total[0]), total[1] + share


@routine
def _average(differences: Floats, inverse: Floats, quiet: FloatVector, own: Floats, powers: Floats) -> FloatVector:
    """Merge the neighbours into `own`, and fill `powers`. Returns the share of the noise that is left."""
    rest = splat(quiet, 0)
    slope = quiet * -_SINGLE_SLOPE
    for at in range(0, BLOCK, 4 * LANES):  # four coefficients at a time, whose sums do not wait for each other
        a = b = c = d = splat(quiet, 0), splat(quiet, 1)
        p, q = floats(inverse, at) * slope, floats(inverse, at + LANES) * slope
        r, s = floats(inverse, at + 2 * LANES) * slope, floats(inverse, at + 3 * LANES) * slope
        for entry in range(0, differences.size, _ENTRY):
            weight = floats(differences, entry + BLOCK)
            first = entry + at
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
            rest += share
            to += LANES
    return rest * (1 / 64)


@inline
def _shrink(spectra: Floats, powers: Floats, own: float, beside: float, hard: bool, out: Floats) -> FloatVector:
    """Fill `out` with `spectra`, each as far as its power and those beside it speak for it. Returns a block weight."""
    mean = floats(spectra, 0)  # it is kept whole, and does not speak for its neighbours
    kept = splat(mean, _LEAST_KEPT)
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
def _merge(row: int, noise: _Noise, merged: _Picture, pilot: _Picture, scratch: _Scratch) -> None:
    """The first pass over a row of blocks."""
    inverse, levels, counts = noise
    rings, _, halves, differences, own, shrunk, powers, remaining = scratch
    columns, span = levels.shape[1], merged.ring.shape[2]
    dct.wipe(merged.ring, 4 * row + 4)
    dct.wipe(pilot.ring, 4 * row + 4)
    for column in range(0, columns, LANES):
        quiet = 1 / floats(levels, row * columns + column)
        dct.forward(rings[0], 4 * row, 0, column, halves[0], own)
        for other in range(len(counts)):
            dct.down_columns(rings[other + 1], 4 * row, 0, column, halves[other + 1])
            _compare(halves[other + 1], column, own, inverse, quiet, counts[other], differences[other])
        rest = _average(differences, inverse, quiet, own, powers)
        weight = _shrink(own, powers, _PILOT_OWN, _PILOT_BESIDE, True, shrunk)
        store(remaining, row * span + column, rest / quiet)
        store(merged.weights, (row + 1) * span + LANES + column, 1 / rest)
        store(pilot.weights, (row + 1) * span + LANES + column, weight / rest)
        dct.add_back(own, merged.weights, row, column, merged.carry, merged.ring)
        dct.add_back(shrunk, pilot.weights, row, column, pilot.carry, pilot.ring)
    dct.normalise(merged.ring, merged.weights, row)
    dct.normalise(pilot.ring, pilot.weights, row)


@routine
def _refine(row: int, inverse: Floats, merged: Ring, pilot: Ring, result: _Picture, scratch: _Scratch) -> None:
    """The second pass. Its blocks start 2 samples further on, so its result lies 2 samples further back."""
    _, _, halves, _, own, _, powers, remaining = scratch
    span = merged.shape[2]
    dct.wipe(result.ring, 4 * row + 4)
    for column in range(0, span - LANES, LANES):
        at = row * span + column
        upper = floats(remaining, at) + floats(remaining, at + 1)
        quiet = 4 / (upper + floats(remaining, at + span) + floats(remaining, at + span + 1))
        dct.forward(merged, 4 * row + 2, 2, column, halves[0], own)
        dct.forward(pilot, 4 * row + 2, 2, column, halves[1], powers)
        for k in range(0, BLOCK, LANES):
            store(powers, k, floats(powers, k) * floats(powers, k) * (floats(inverse, k) * quiet))
        weight = _shrink(own, powers, _WIENER_OWN, _WIENER_BESIDE, False, own)
        store(result.weights, at + span + LANES, weight)
        dct.add_back(own, result.weights, row, column, result.carry, result.ring)
    dct.normalise(result.ring, result.weights, row)


@kernel
def _both(
    planes: Stack, depth: int, noise: _Noise, pictures: tuple[_Picture, ...], scratch: _Scratch, out: Plane
) -> None:
    """The second pass follows two rows of blocks behind the first."""
    merged, pilot, result = pictures
    for row in range(-1, len(noise.levels)):
        for number in range(len(planes)):
            for y in range(4 * row + 4, 4 * row + 8):
                dct.deal(planes[number], 16 - depth, y, scratch.line, scratch.rings[number])
        if row >= 0:
            _merge(row, noise, merged, pilot, scratch)
        if row >= 2:
            _refine(row - 2, noise.inverse, merged.ring, pilot.ring, result, scratch)
            for y in range(4 * row - 8, 4 * row - 4):
                dct.gather(result.ring, y, BORDER - 2, depth, scratch.line, out)


def clean(planes: Stack, counts: Sequence[int], depth: int, spectrum: Floats, levels: FloatPlane) -> Plane:
    """The first of a stack of aligned planes, without its noise. Each of the others is the mean of `counts` frames.

    `spectrum` is the noise's variance in each of the 64 coefficients, for samples that span 16 bits. `levels` has
    the shape that `block_dct.grid` gives, and multiplies it block by block.
    """
    span = levels.shape[1] + LANES
    inverse = aligned_empty(64, LANES)
    inverse[:] = (dct.SCALES**2 / spectrum)[:, None]
    noise = _Noise(inverse, levels, np.array(counts, np.float32))
    rings = aligned_empty(3, 16, 4, span)
    rings.fill(0)
    remaining, *weights = np.zeros((4, len(levels) + 1, span), np.float32)
    pictures = tuple(map(_Picture, rings, weights, aligned_empty(3, BLOCK)))
    scratch = _Scratch(
        rings=aligned_empty(len(planes), 8, 4, span, dtype=np.uint16),
        line=np.zeros(4 * span, planes.dtype),
        halves=aligned_empty(len(planes) + 1, BLOCK),
        differences=aligned_empty(len(counts), _ENTRY),
        own=aligned_empty(BLOCK),
        shrunk=aligned_empty(BLOCK),
        powers=aligned_empty(BLOCK),
        remaining=remaining,
    )
    out = np.empty_like(planes[0])
    _both(planes, depth, noise, pictures, scratch, out)
    return out
