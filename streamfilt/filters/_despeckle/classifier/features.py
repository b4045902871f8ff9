"""The classifier's features: how a sample fits the trusted ones in its 5×5 window, eight samples at a time.

The weights were trained on exactly these numbers: after a change, run `training/despeckle` again.
"""

import math

import numpy as np

from ....core.array_types import FloatPlane, Floats, Indices
from ....simd.float_vectors import fma
from ....simd.interleaving import load_records
from ....simd.jit import inline, kernel
from ....simd.vectors import FloatVector, absolute, convert, splat, store, view, vmax, vmin
from ..detection.estimator import Finding
from ..tiles import LANES

INPUTS = 26
COUNT = INPUTS + 3
"""The last three features are no inputs: they are how far three candidates lie from the sample."""
DETECTED = [22, 23, 25]
"""The inputs that are the detector's density, floor and ringing."""
_FAR_SHARE = 0.3  # the weight of the outer twelve neighbours against the inner eight
_TWIN = 8  # levels within which an inner neighbour is nearly the same
_KIN = 32  # those within which it is alike
_FAR_KIN = 16  # the same for an outer neighbour
_NEAR_END = 48  # levels from black or white
_DENSITY, _FLOOR, _CHROMA, _ENDS, _BLACK, _WHITE, _RINGING, _ALIGNED = range(8)  # the places in `context`


def context(finding: Finding, black: float, white: float, chroma: bool, aligned: bool) -> Floats:
    """What the detector found, as `extract` takes it, each brought to about ±1."""
    density = math.log(finding.density + 0.005) / 2 + 1
    floor = math.log(finding.floor + 1) - 1
    ringing = min(max(math.log(finding.ringing), -0.5), 1)
    return np.array([density, floor, chroma, finding.ends, black, white, ringing, aligned], np.float32)


@inline
def _log(vector: FloatVector) -> FloatVector:
    """Half of log2(1 + |vector|), less 1.5; it is linear between powers of two."""
    return fma(convert(view(absolute(vector) + 1, np.int32), np.float32), 2.0**-24, -65)


@inline
def _alike(step: FloatVector, within: float) -> FloatVector:
    return vmax(fma(absolute(step), -1 / within, 1), 0)


@inline
def _eight(places: Indices, first: int, scale: int) -> tuple[int, ...]:
    """From `first` on. The last place stands in for those past the end."""
    last = len(places) - 1
    a, b, c = places[min(first, last)], places[min(first + 1, last)], places[min(first + 2, last)]
    d, e, f = places[min(first + 3, last)], places[min(first + 4, last)], places[min(first + 5, last)]
    g, h = places[min(first + 6, last)], places[min(first + 7, last)]
    return a * scale, b * scale, c * scale, d * scale, e * scale, f * scale, g * scale, h * scale


@kernel
def extract(records: Floats, other: FloatPlane, facts: Floats, places: Indices, out: Floats) -> None:
    """Fill `out`, which is vectors × features × lanes, for the samples of one plane at the flat `places`."""
    down = 4 * records.shape[1]  # a record has four floats, so the next in a row lies 4 on
    for first in range(0, -(-len(places) // LANES) * LANES, 8):
        at = _eight(places, first, 4)
        own, trust, to_first, estimate = load_records(records, at, 0)
        support = pull = square = misfit = bias = unrest = twins = kin = kin_pull = splat(own, 0)
        straightest = flattest = lowest = splat(own, 255)
        highest = splat(own, -255)
        for half in (4, down, down + 4, down - 4):  # the inner eight, in opposite pairs
            bend = steepest = splat(own, 0)
            for offset in (half, -half):
                level, weight, error, filled = load_records(records, at, offset)
                step = level - own
                alike = weight * _alike(step, _KIN)
                barred = fma(weight, -255, 255)  # keeps a hole out of the extremes
                support += weight
                pull = fma(weight, step, pull)
                square = fma(weight * step, step, square)
                misfit = fma(weight, absolute(error), misfit)
                bias = fma(weight, error, bias)
                unrest += absolute(error)
                twins = fma(weight, _alike(step, _TWIN), twins)
                kin += alike
                kin_pull = fma(alike, step, kin_pull)
                lowest = vmin(lowest, step + barred)
                highest = vmax(highest, step - barred)
                bend += filled - own
                steepest = vmax(steepest, absolute(filled - own))
            straightest = vmin(straightest, absolute(bend))
            flattest = vmin(flattest, steepest)
        far_support = far_pull = far_square = far_misfit = far_kin = splat(own, 0)
        for half in (8, down - 8, down + 8, 2 * down - 4, 2 * down, 2 * down + 4):  # the outer twelve
            for offset in (half, -half):
                level, weight, error, _ = load_records(records, at, offset)
                step = level - own
                alike = weight * _alike(step, _FAR_KIN)
                far_support += weight
                far_pull = fma(weight, step, far_pull)
                far_square = fma(weight * step, step, far_square)
                far_misfit = fma(weight, absolute(error), far_misfit)
                far_kin += alike
                kin_pull = fma(alike, step, kin_pull)
        share = 1 / (fma(far_support, _FAR_SHARE, support) + 1e-3)
        near_share = 1 / (support + 0.01)
        to_mean = fma(far_pull, _FAR_SHARE, pull) * share
        to_similar = kin_pull / (kin + far_kin + 1)
        variance = vmax(fma(far_square, _FAR_SHARE, square) * share - to_mean * to_mean, 0)
        to_other = load_records(other, _eight(places, first, 1), 0)[0] - own
        to_end = vmin(own - facts[_BLACK], facts[_WHITE] - own)
        features = (
            _log(to_first),
            _log(to_mean),
            _log(to_first - to_mean),
            _log(to_other),
            _log(to_other - to_first),
            _log(estimate - own),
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
            _alike(vmax(to_end, 0), _NEAR_END) * facts[_ENDS] * 2 - facts[_ENDS],
            splat(own, facts[_DENSITY]),
            splat(own, facts[_FLOOR]),
            splat(own, facts[_CHROMA]),
            splat(own, facts[_RINGING]),
            to_first,
            to_other if facts[_ALIGNED] else to_mean,
            to_similar,
        )
        for number in range(COUNT):
            store(out, (first // LANES * COUNT + number) * LANES + first % LANES, features[number])
