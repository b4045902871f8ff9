"""How far to trust each sample, where impulses may have any level.

Each sample is described by a few measures of how it fits its surroundings, and a small fitted network weighs them.
The fill and the judgement take turns, with a network for each round. `fitting/despeckle.py` fits them.
"""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...frame import Plane
from ...kernels.jit import inline, kernel
from ...kernels.simd import convert, load, splat, store, view, vmax, vmin
from .fill import Fill, inside, size_of
from .survey import Finding
from .tiles import LANES, empty

MEASURES, HIDDEN = 22, 16
"""The last two measures are no inputs: they are how far the prediction and the local mean lie from the sample."""
NETWORKS = Path(__file__).with_name("judge.npz")
Network = tuple[Plane, Plane, Plane]
"""Each layer is inputs × outputs, with the biases as a last row. Only three outputs of the last layer are used."""


@cache
def networks(kind: str) -> list[Network]:
    with np.load(NETWORKS) as stored:
        return list(zip(*(stored[f"{kind}{layer}"] for layer in range(3))))


def context(finding: Finding, black: float, white: float, chroma: bool) -> Plane:
    """What the survey found, as `describe` takes it."""
    density, floor = math.log(finding.density + 0.005) / 2 + 1, math.log(finding.floor + 1) - 1
    return np.array([density, floor, chroma, finding.ends, black, white], np.float32)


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
def describe(
    given: Plane, trust: Plane, estimate: Plane, alone: Plane, helped: Plane, facts: Plane, first: int, out: Plane
) -> None:
    """Fill `out`, which is vectors × measures × lanes, for the samples of one plane from `first` on.

    `alone` is the prediction from the same plane, and `helped` also draws on other channels and frames.
    """
    width, size = given.shape[1], given.size
    near = (-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1)
    far = (-2 * width - 1, -2 * width, -2 * width + 1, -width - 2, -width + 2, -2)
    for block in range(len(out)):
        at = inside(first + block * LANES, width, size)
        y = load(given, at)
        support = pull = square = misfit = unrest = twins = kin = splat(y, 0)
        for offset in near:
            weight, other = load(trust, at + offset), load(given, at + offset)
            step, error = other - y, size_of(other - load(helped, at + offset))
            support, pull, square = support + weight, pull + weight * step, square + weight * step * step
            misfit, unrest = misfit + weight * error, unrest + error
            twins += weight * vmax(1 - size_of(step) * (1 / 8), 0)
            kin += weight * vmax(1 - size_of(step) * (1 / 32), 0)
        far_support = far_pull = far_square = far_misfit = far_kin = splat(y, 0)
        for half in far:
            for offset in (half, -half):
                weight, other = load(trust, at + offset), load(given, at + offset)
                step = other - y
                far_support, far_pull = far_support + weight, far_pull + weight * step
                far_square += weight * step * step
                far_misfit += weight * size_of(other - load(helped, at + offset))
                far_kin += weight * vmax(1 - size_of(step) * (1 / 16), 0)
        straightest = flattest = splat(y, 255)
        for step in (1, width, width + 1, width - 1):
            one, other = load(estimate, at - step) - y, load(estimate, at + step) - y
            straightest = vmin(straightest, size_of(one + other))
            flattest = vmin(flattest, vmax(size_of(one), size_of(other)))
        share = 1 / (support + far_support * 0.3 + 1e-3)
        to_mean, to_guess = (pull + far_pull * 0.3) * share, load(helped, at) - y
        variance = vmax((square + far_square * 0.3) * share - to_mean * to_mean, 0)
        to_end = vmin(y - facts[4], facts[5] - y)
        measures = (
            _log(size_of(to_guess)),
            _log(size_of(to_mean)),
            _log(size_of(to_guess - to_mean)),
            _log(size_of(load(alone, at) - y)),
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
            to_guess,
            to_mean,
        )
        for number in range(MEASURES):
            store(out, (block * MEASURES + number) * LANES, measures[number])


@inline
def _four(weights: Plane, first: int, source: Plane, at: int) -> Any:
    """Four outputs of a layer."""
    inputs = len(weights) - 1
    value, row = load(source, at), weights[inputs]
    a, b = splat(value, row[first]), splat(value, row[first + 1])
    c, d = splat(value, row[first + 2]), splat(value, row[first + 3])
    for number in range(inputs):
        value, row = load(source, at + number * LANES), weights[number]
        a, b = a + value * row[first], b + value * row[first + 1]
        c, d = c + value * row[first + 2], d + value * row[first + 3]
    return a, b, c, d


@inline
def _layer(weights: Plane, source: Plane, at: int, out: Plane) -> None:
    for first in range(0, HIDDEN, 4):
        a, b, c, d = _four(weights, first, source, at)
        store(out, first * LANES, vmax(a, 0))
        store(out, (first + 1) * LANES, vmax(b, 0))
        store(out, (first + 2) * LANES, vmax(c, 0))
        store(out, (first + 3) * LANES, vmax(d, 0))


@kernel
def decide(measures: Plane, network: Network, given: Plane, first: int, trust: Plane, repaired: Plane) -> None:
    """From `describe`'s measures, each sample's trust and its best value."""
    one, two = np.empty(HIDDEN * LANES, np.float32), np.empty(HIDDEN * LANES, np.float32)
    for block in range(len(measures)):
        at, i = block * MEASURES * LANES, first + block * LANES
        _layer(network[0], measures, at, one)
        _layer(network[1], one, 0, two)
        clean, change, mix, _ = _four(network[2], 0, two, 0)
        to_guess, to_mean = load(measures, at + (MEASURES - 2) * LANES), load(measures, at + (MEASURES - 1) * LANES)
        store(trust, i, _logistic(clean))
        store(repaired, i, load(given, i) + _logistic(change) * (to_guess + _logistic(mix) * (to_mean - to_guess)))


def with_channels(fill: Fill, given: Plane, trust: Plane, alone: Plane) -> Plane:
    """The prediction `alone`, plus the detail that the other two channels show."""
    if len(given) == 1:
        return alone
    detail = (given - alone) * trust
    return alone + (detail.sum(axis=0) - detail) / (trust.sum(axis=0) - trust + np.float32(fill.apart))


def judge(
    network: Network, given: Plane, trust: Plane, estimate: Plane, alone: Plane, helped: Plane, facts: Plane
) -> tuple[Plane, Plane]:
    """The new trust of each sample in a tile, and its best value."""
    new, repaired = empty(*given.shape), empty(*given.shape)
    measures = empty(512, MEASURES, LANES)
    for c, plane in enumerate(given):
        for first in range(0, plane.size, len(measures) * LANES):
            part = measures[: (plane.size - first) // LANES]
            describe(plane, trust[c], estimate[c], alone[c], helped[c], facts, first, part)
            decide(part, network, plane, first, new[c], repaired[c])
    return new, repaired
