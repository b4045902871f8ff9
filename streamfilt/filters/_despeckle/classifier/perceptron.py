"""The classifier's networks: perceptrons with two hidden ReLU layers, run on a vector of samples at a time.

Their four outputs are log2 of the odds that a sample is clean, and of three shares: how far it moves towards the
candidates, how far that is the second rather than the first, and how far the rest of it moves towards the third.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from ....core.array_types import FloatPlane, Floats, Indices
from ....simd.float_vectors import fma
from ....simd.jit import inline, kernel
from ....simd.vectors import FloatVector, convert, load, splat, store, view, vmax, vmin
from ..tiles import LANES
from .features import COUNT, INPUTS

WIDTHS = INPUTS, 24, 16, 4
WEIGHTS = Path(__file__).with_name("weights.npz")
Network = tuple[Floats, ...]
"""Each layer is inputs × outputs, with the biases as a last row."""


def unpacked(arrays: Mapping[str, Floats], family: str) -> list[Network]:
    """One network for each round, from the arrays of a file like `WEIGHTS`."""
    return list(zip(*(arrays[f"{family}{layer}"] for layer in range(len(WIDTHS) - 1))))


@cache
def networks(family: str) -> list[Network]:
    with np.load(WEIGHTS) as stored:
        return unpacked(stored, family)


@inline
def _logistic(vector: FloatVector) -> FloatVector:
    """From log2 of the odds, linear between powers of two, to the chance."""
    odds = view(convert((vmin(vmax(vector, -20), 20) + 127) * 2.0**23, np.int32), np.float32)
    return odds / (odds + 1)


@inline
def _four(weights: Floats, first: int, source: Floats, at: int) -> tuple[FloatVector, ...]:
    """Four outputs of a layer. More would not fit in the registers of AVX2."""
    like = load(source, at)
    bias = weights[len(weights) - 1, first:]
    column = np.uint64(first)  # an unsigned index needs no check for wrapping
    a, b, c, d = splat(like, bias[0]), splat(like, bias[1]), splat(like, bias[2]), splat(like, bias[3])
    for number in range(len(weights) - 1):
        value = load(source, at + number * LANES)
        a = fma(value, weights[number, column], a)
        b = fma(value, weights[number, column + np.uint64(1)], b)
        c = fma(value, weights[number, column + np.uint64(2)], c)
        d = fma(value, weights[number, column + np.uint64(3)], d)
    return a, b, c, d


@inline
def _layer(weights: Floats, source: Floats, at: int, out: Floats) -> None:
    for first in range(0, weights.shape[1], 4):
        sums = _four(weights, first, source, at)
        for number in range(4):
            store(out, (first + number) * LANES, vmax(sums[number], 0))


@kernel
def decide(
    features: Floats, one: Floats, two: Floats, three: Floats, places: Indices, trust: FloatPlane, values: FloatPlane
) -> None:
    """Set the trust of the samples at `places`, and move their `values`, by their features and a network's layers."""
    lower = np.empty(one.shape[1] * LANES, np.float32)
    upper = np.empty(two.shape[1] * LANES, np.float32)
    for first in range(0, len(places), LANES):
        at = first * COUNT
        _layer(one, features, at, lower)
        _layer(two, lower, 0, upper)
        clean, change, mix, smooth = _four(three, 0, upper, 0)
        at += INPUTS * LANES
        to_first, to_second, to_third = load(features, at), load(features, at + LANES), load(features, at + 2 * LANES)
        hit = fma(_logistic(mix), to_second - to_first, to_first)
        spared = _logistic(smooth) * to_third
        # Only through memory can the lanes be taken one by one.
        store(upper, 0, _logistic(clean))
        store(upper, LANES, fma(_logistic(change), hit - spared, spared))
        for lane in range(min(LANES, len(places) - first)):
            trust.flat[places[first + lane]] = upper[lane]
            values.flat[places[first + lane]] += upper[LANES + lane]
