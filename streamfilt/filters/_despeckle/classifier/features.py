"""The classifier's features: how a sample fits the trusted ones in its 5×5 window, eight samples at a time."""

import math
from typing import Any

import numpy as np

from ....core.frame import Plane
from ....simd.float_vectors import fma
from ....simd.interleaving import load_records
from ....simd.jit import inline, kernel
from ....simd.vectors import absolute, convert, splat, store, view, vmax, vmin
from ..detection.estimator import Finding
from ..tiles import LANES

INPUTS, COUNT = 26, 29
"""The last three features are no inputs: they are how far three candidates lie from the sample."""
DETECTED = [22, 23, 25]
"""The inputs that are the detector's density, floor and ringing."""
_FAR_SHARE = 0.3  # the weight of the outer twelve neighbours against the inner eight
_TWIN, _KIN, _FAR_KIN = 8, 32, 16  # levels within which a neighbour counts as alike
_NEAR_END = 48  # levels from black or white


def context(finding: Finding, black: float, white: float, chroma: bool, aligned: bool) -> Plane:
    """What the detector found, as `extract` takes it, each brought to about ±1."""
    density, floor = math.log(finding.density + 0.005) / 2 + 1, math.log(finding.floor + 1) - 1
    ringing = min(max(math.log(finding.ringing), -0.5), 1)
    return np.array([density, floor, chroma, finding.ends, black, white, ringing, aligned], np.float32)


@inline
def _log(vector: Any) -> Any:
    """Half of log2(1 + |vector|), less 1.5; it is linear between powers of two."""
    return fma(convert(view(absolute(vector) + 1, np.int32), np.float32), 2.0**-24, -65)


@inline
def _alike(step: Any, within: float) -> Any:
    return vmax(fma(absolute(step), -1 / within, 1), 0)


@inline
def _eight(places: Plane, first: int, scale: int) -> Any:
    """From `first` on. The last place stands in for those past the end."""
    last = len(places) - 1
    a, b, c = places[min(first, last)], places[min(first + 1, last)], places[min(first + 2, last)]
    d, e, f = places[min(first + 3, last)], places[min(first + 4, last)], places[min(first + 5, last)]
    g, h = places[min(first + 6, last)], places[min(first + 7, last)]
    return a * scale, b * scale, c * scale, d * scale, e * scale, f * scale, g * scale, h * scale


@kernel
def extract(records: Plane, other: Plane, facts: Plane, places: Plane, out: Plane) -> None:
    """Fill `out`, which is vectors × features × lanes, for the samples of one plane at the flat `places`."""
    down = 4 * records.shape[1]
    for first in range(0, -(-len(places) // LANES) * LANES, 8):
        at = _eight(places, first, 4)
        y, trust, to_first, estimate = load_records(records, at, 0)
        support = pull = square = misfit = bias = unrest = twins = kin = kin_pull = splat(y, 0)
        straightest = flattest = lowest = splat(y, 255)
        highest = splat(y, -255)
        for half in (4, down, down + 4, down - 4):
            bend = steepest = splat(y, 0)
            for offset in (half, -half):
                level, weight, error, filled = load_records(records, at, offset)
                step, alike, barred = level - y, weight * _alike(level - y, _KIN), fma(weight, -255, 255)
                support, pull, square = support + weight, fma(weight, step, pull), fma(weight * step, step, square)
                misfit, bias = fma(weight, absolute(error), misfit), fma(weight, error, bias)
                unrest, twins = unrest + absolute(error), fma(weight, _alike(step, _TWIN), twins)
                kin, kin_pull = kin + alike, fma(alike, step, kin_pull)
                lowest, highest = vmin(lowest, step + barred), vmax(highest, step - barred)
                bend, steepest = bend + (filled - y), vmax(steepest, absolute(filled - y))
            straightest, flattest = vmin(straightest, absolute(bend)), vmin(flattest, steepest)
        far_support = far_pull = far_square = far_misfit = far_kin = splat(y, 0)
        for half in (8, down - 8, down + 8, 2 * down - 4, 2 * down, 2 * down + 4):
            for offset in (half, -half):
                level, weight, error, _ = load_records(records, at, offset)
                step, alike = level - y, weight * _alike(level - y, _FAR_KIN)
                far_support, far_pull = far_support + weight, fma(weight, step, far_pull)
                far_square, far_misfit = fma(weight * step, step, far_square), fma(weight, absolute(error), far_misfit)
                far_kin, kin_pull = far_kin + alike, fma(alike, step, kin_pull)
        share, near_share = 1 / (fma(far_support, _FAR_SHARE, support) + 1e-3), 1 / (support + 0.01)
        to_mean, to_similar = fma(far_pull, _FAR_SHARE, pull) * share, kin_pull / (kin + far_kin + 1)
        variance = vmax(fma(far_square, _FAR_SHARE, square) * share - to_mean * to_mean, 0)
        to_other = load_records(other, _eight(places, first, 1), 0)[0] - y
        to_end = vmin(y - facts[4], facts[5] - y)
        features = (
            _log(to_first),
            _log(to_mean),
            _log(to_first - to_mean),
            _log(to_other),
            _log(to_other - to_first),
            _log(estimate - y),
            _log(to_similar),
            _log(to_first - bias * near_share),
            _log(vmax(vmax(lowest, 0 - highest), 0)),
            _log(variance) * 0.5 - 0.75,
            _log(misfit * near_share),
            _log(far_misfit / (far_support + 0.01)),
            _log(unrest * (1 / 8)),
            _log(straightest),
            _log(flattest),
            _log(twins * 16),
            _log(kin * 8),
            _log(far_kin * 8),
            support * 0.25 - 1,
            far_support * (1 / 6) - 1,
            trust * 2 - 1,
            _alike(vmax(to_end, 0), _NEAR_END) * facts[3] * 2 - facts[3],
            splat(y, facts[0]),
            splat(y, facts[1]),
            splat(y, facts[2]),
            splat(y, facts[6]),
            to_first,
            to_other if facts[7] else to_mean,
            to_similar,
        )
        for number in range(COUNT):
            store(out, (first // LANES * COUNT + number) * LANES + first % LANES, features[number])
