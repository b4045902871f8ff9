"""Declipping (after Foi, 2009): undoes the lift that noise gives to shadows when it is clipped at black.

Clipped noise has a mean above zero, which a denoiser keeps. For normal noise that mean follows from σ, and σ from how
many samples lie at black, so noise that was not clipped brings no change. Highlights are treated likewise.
"""

import math

import cv2
import numpy as np

from ...core.frame import Plane

_Z = np.linspace(0, 4, 81)
"""How many σ the scene lies above black."""
_CLIPPED = np.array([math.erfc(z / math.sqrt(2)) / 2 for z in _Z])
_LIFT = np.exp(-(_Z**2) / 2) / math.sqrt(2 * math.pi) - _Z * _CLIPPED
"""At each of `_Z`: the share of the samples that are clipped, and by how many σ that raises their mean."""
_TRIALS = np.linspace(0.05, 2, 40)
"""The σ that are tried, as multiples of the measured one, which clipping has lowered."""
_SAMPLES = 30_000  # that are read of a plane
_NEAREST = 0.3  # measured σ from black: nearer lie bars without noise
_FURTHEST = 2.5  # and further, next to nothing is clipped
_FEWEST = 20  # clipped samples; their count is added to it, so that the correction fades in and does not flicker


def _unclipped_sigma(given: Plane, cleaned: Plane, measured: float) -> float:
    """The σ that would clip as many samples as are clipped. Both arrays hold distances from black."""
    near = (cleaned > _NEAREST * measured) & (cleaned < _FURTHEST * measured)
    clipped = np.count_nonzero(near & (given <= 0))
    if not clipped:
        return 0.0
    counts, edges = np.histogram(cleaned[near], 32)
    sigmas = measured * _TRIALS
    shares = np.interp((edges[1:] + edges[:-1]) / 2 / sigmas[:, None], _Z + _LIFT, _CLIPPED)
    return float(np.interp(clipped, shares @ counts, sigmas)) * clipped / (clipped + _FEWEST)


def declipped(given: Plane, cleaned: Plane, sigma: float, black: int, white: int, peak: int) -> Plane:
    """`cleaned` without the bias of clipping. `sigma` is the noise that was measured in `given`, in its own units."""
    step = max(math.isqrt(given.size // _SAMPLES), 1)
    before, after = (plane[::step, ::step].astype(np.int32) for plane in (given, cleaned))
    low = black if before.min() >= black else 0
    high = white if before.max() <= white else peak
    levels = table = np.arange(np.iinfo(given.dtype).max + 1)
    for end, inwards in ((low, 1), (high, -1)):
        if found := _unclipped_sigma((before - end) * inwards, (after - end) * inwards, sigma):
            distance = np.maximum((levels - end) * inwards, 0)
            lift = found * np.interp(distance / found, _Z + _LIFT, _LIFT)
            table = table - inwards * np.minimum(lift, distance)
    if table is levels:
        return cleaned
    table = np.rint(table).astype(given.dtype)
    return cv2.LUT(cleaned, table) if given.itemsize == 1 else table.take(cleaned)
