"""A per-sample impulse classifier: a small multilayer perceptron (MLP) on local features says how far to trust each.

It takes turns with the inpainting, with a network for each round. `training/` makes the weights.
"""

import math
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.frame import Plane
from ...simd.float_vectors import fma
from ...simd.jit import inline, kernel
from ...simd.vectors import absolute, aligned_empty, bits, convert, load, splat, store, view, vmax, vmin
from .detection.estimator import Finding
from .tiles import LANES

FEATURES, HIDDEN = 25, 16
"""The last two features are no inputs: they are how far the prediction and a second candidate lie from the sample."""
NETWORKS = Path(__file__).with_name("classifier.npz")
Network = tuple[Plane, Plane, Plane]
"""Each layer is inputs × outputs, with the biases as a last row. Only three outputs of the last layer are used."""


@cache
def networks(kind: str) -> list[Network]:
    with np.load(NETWORKS) as stored:
        return list(zip(*(stored[f"{kind}{layer}"] for layer in range(3))))


def context(finding: Finding, black: float, white: float, chroma: bool, aligned: bool) -> Plane:
    """What the detector found, as `extract` takes it."""
    density, floor = math.log(finding.density + 0.005) / 2 + 1, math.log(finding.floor + 1) - 1
    ringing = min(max(math.log(finding.ringing), -0.5), 1)
    return np.array([density, floor, chroma, finding.ends, black, white, ringing, aligned], np.float32)


@inline
def _log(vector: Any) -> Any:
    """Half of log2(1 + vector), less 1.5; it is linear between powers of two."""
    return convert(view(vector + 1, np.int32), np.float32) * 2.0**-24 - 65


@inline
def _logistic(vector: Any) -> Any:
    """From log2 of the odds, again linear between powers of two, to the chance."""
    odds = view(convert((vmin(vmax(vector, -20), 20) + 127) * 2.0**23, np.int32), np.float32)
    return odds / (odds + 1)


@kernel
def extract(
    given: Plane, trust: Plane, estimate: Plane, other: Plane, helped: Plane, facts: Plane, places: Plane, out: Plane
) -> None:
    """Fill `out`, which is vectors × features × lanes, for the vectors of one plane that start at `places`.

    `helped` is the best prediction. `other` is that from the same plane alone, or in video that of the other frames.
    """
    width, size = given.shape[1], given.size
    near = (-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1)
    far = (-2 * width - 1, -2 * width, -2 * width + 1, -width - 2, -width + 2, -2)
    for block in range(len(places)):
        at = min(max(places[block], 3 * width), size - 3 * width - LANES)
        y = load(given, at)
        support = pull = square = misfit = unrest = twins = kin = splat(y, 0)
        for offset in near:
            weight, level = load(trust, at + offset), load(given, at + offset)
            step, error = level - y, absolute(level - load(helped, at + offset))
            support, pull, square = support + weight, pull + weight * step, square + weight * step * step
            misfit, unrest = misfit + weight * error, unrest + error
            twins += weight * vmax(1 - absolute(step) * (1 / 8), 0)
            kin += weight * vmax(1 - absolute(step) * (1 / 32), 0)
        far_support = far_pull = far_square = far_misfit = far_kin = splat(y, 0)
        for half in far:
            for offset in (half, -half):
                weight, level = load(trust, at + offset), load(given, at + offset)
                step = level - y
                far_support, far_pull = far_support + weight, far_pull + weight * step
                far_square += weight * step * step
                far_misfit += weight * absolute(level - load(helped, at + offset))
                far_kin += weight * vmax(1 - absolute(step) * (1 / 16), 0)
        straightest = flattest = splat(y, 255)
        for step in (1, width, width + 1, width - 1):
            one, two = load(estimate, at - step) - y, load(estimate, at + step) - y
            straightest = vmin(straightest, absolute(one + two))
            flattest = vmin(flattest, vmax(absolute(one), absolute(two)))
        share = 1 / (support + far_support * 0.3 + 1e-3)
        to_mean, to_first = (pull + far_pull * 0.3) * share, load(helped, at) - y
        variance = vmax((square + far_square * 0.3) * share - to_mean * to_mean, 0)
        to_other = load(other, at) - y
        to_end = vmin(y - facts[4], facts[5] - y)
        features = (
            _log(absolute(to_first)),
            _log(absolute(to_mean)),
            _log(absolute(to_first - to_mean)),
            _log(absolute(to_other)),
            _log(absolute(to_other - to_first)),
            _log(absolute(load(estimate, at) - y)),
            _log(variance) * 0.5 - 0.75,
            _log(misfit / (support + 0.01)),
            _log(far_misfit / (far_support + 0.01)),
            _log(unrest * (1 / 8)),
            _log(straightest),
            _log(flattest),
            _log(twins * 16),
            _log(kin * 8),
            _log(far_kin * 8),
            support * 0.25 - 1,
            far_support * (1 / 6) - 1,
            load(trust, at) * 2 - 1,
            vmin(vmax(1 - to_end * (1 / 48), 0), 1) * facts[3] * 2 - facts[3],
            splat(y, facts[0]),
            splat(y, facts[1]),
            splat(y, facts[2]),
            splat(y, facts[6]),
            to_first,
            to_other if facts[7] else to_mean,
        )
        for number in range(FEATURES):
            store(out, (block * FEATURES + number) * LANES, features[number])


@inline
def _add_four(sums: Any, value: Any, row: Plane, first: int) -> Any:
    a, b, c, d = sums
    return (
        fma(value, row[first], a),
        fma(value, row[first + 1], b),
        fma(value, row[first + 2], c),
        fma(value, row[first + 3], d),
    )


@inline
def _biases(weights: Plane, first: int, like: Any) -> Any:
    zero = splat(like, 0)
    return _add_four((zero, zero, zero, zero), splat(like, 1), weights[len(weights) - 1], first)


@inline
def _layer(weights: Plane, source: Plane, at: int, out: Plane) -> None:
    like = load(source, at)
    for first in range(0, HIDDEN, 8):
        low, high = _biases(weights, first, like), _biases(weights, first + 4, like)
        for number in range(len(weights) - 1):
            value, row = load(source, at + number * LANES), weights[number]
            low, high = _add_four(low, value, row, first), _add_four(high, value, row, first + 4)
        for number in range(4):
            store(out, (first + number) * LANES, vmax(low[number], 0))
            store(out, (first + 4 + number) * LANES, vmax(high[number], 0))


@kernel
def decide(features: Plane, network: Network, given: Plane, places: Plane, trust: Plane, repaired: Plane) -> None:
    """From `extract`'s features, each sample's trust and its best value."""
    one, two = np.empty(HIDDEN * LANES, np.float32), np.empty(HIDDEN * LANES, np.float32)
    for block in range(len(places)):
        at, i = block * FEATURES * LANES, places[block]
        _layer(network[0], features, at, one)
        _layer(network[1], one, 0, two)
        outputs = _biases(network[2], 0, load(two, 0))
        for number in range(HIDDEN):
            outputs = _add_four(outputs, load(two, number * LANES), network[2][number], 0)
        clean, change, mix, _ = outputs
        to_first, to_second = (
            load(features, at + (FEATURES - 2) * LANES),
            load(features, at + (FEATURES - 1) * LANES),
        )
        store(trust, i, _logistic(clean))
        store(
            repaired,
            i,
            load(given, i) + _logistic(change) * (to_first + _logistic(mix) * (to_second - to_first)),
        )


@kernel
def vectors_over(values: Plane, limit: float) -> Plane:
    """Where the vectors start that hold a value of more than `limit`, either way."""
    places, count = np.empty(values.size // LANES, np.int64), 0
    for i in range(0, values.size, LANES):
        places[count] = i
        count += bits(absolute(load(values, i)) > limit) != 0
    return places[:count]


class Case(NamedTuple):
    """A tile as it comes before the classifier; `extract` says what the parts are."""

    given: Plane
    trust: Plane
    estimate: Plane
    other: Plane
    helped: Plane
    unsure: Plane | None = None
    """1 for the samples to be classified, if not all are."""


def classify(network: Network, case: Case, facts: Plane, slack: float) -> tuple[Plane, Plane]:
    """Each sample's new trust and its best value. A vector that is all within `slack` of its prediction is clean."""
    trust, repaired = aligned_empty(*case.given.shape), case.given.copy()
    trust[:] = 1
    features = aligned_empty(128, FEATURES, LANES)
    for c, given in enumerate(case.given):
        places = (
            vectors_over(given - case.helped[c], slack) if case.unsure is None else vectors_over(case.unsure[c], 0.5)
        )
        for first in range(0, len(places), len(features)):
            some = places[first : first + len(features)]
            extract(given, case.trust[c], case.estimate[c], case.other[c], case.helped[c], facts, some, features)
            decide(features, network, given, some, trust[c], repaired[c])
    return trust, repaired
