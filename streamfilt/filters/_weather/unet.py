"""A small U-Net that predicts, for each pixel, softmax weights over candidate backgrounds (kernel prediction).

It has about 7,000 weights, fitted by training/train_weather.py on weather that we draw. It sees a
pixel's planes, and summaries of them over 2, 4 and 8 pixels and the whole frame, which tell it how well the neighbours
align there and what the weather looks like.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.float_vectors import doubled, floats, fma, pair_sums
from ...simd.jit import inline, kernel, routine
from ...simd.vectors import load, load_lanes, splat, store, vmax
from .features import BLURRED, CANDIDATES, LARGE_OPENING, LOW_DETAIL, LOW_RANGE, PLANES, SMALL_OPENING
from .unet_layers import add_doubled, convolve, dense, pool, stack

WEIGHTS = Path(__file__).with_name("unet.npz")
_RUN = 128
"""Pixels taken at a time, so that their features stay in the nearest cache."""
_NO_FLOOR = -1e30


def _packed(weight: Plane, bias: Any = 0) -> Plane:
    """A layer in the order that `dense` reads it."""
    table = np.zeros((-(-len(weight) // 8) * 8, 1 + weight[0].size), np.float32)
    table[: len(weight), 0], table[: len(weight), 1:] = bias, weight.reshape(len(weight), -1)
    return table.reshape(-1, 8, table.shape[1]).transpose(0, 2, 1).ravel()


@cache
def _weights() -> tuple[dict[str, Plane], dict[str, Plane]]:
    """As fitted, and packed by layer."""
    with np.load(WEIGHTS) as file:
        fitted = dict(file)
    names = {key.partition(".")[0] for key in fitted}
    return fitted, {name: _packed(fitted[f"{name}.weight"], fitted.get(f"{name}.bias", 0)) for name in names}


@inline
def _squashed(step: Any) -> Any:
    return (step + step) / (vmax(step, splat(step, 0) - step) + 16)


@routine
def _features(planes: Plane, at: int, count: int, out: Plane) -> None:
    size = planes.shape[1] * planes.shape[2]
    for x in range(0, count, 16):
        seen = floats(planes, at + x)
        store(out, x, fma(seen, 1 / 128, -1))
        for plane in range(1, BLURRED + 1):
            store(out, plane * _RUN + x, _squashed(seen - floats(planes, plane * size + at + x)))
        store(out, LOW_DETAIL * _RUN + x, _squashed(floats(planes, LOW_DETAIL * size + at + x) - 128))
        store(out, LOW_RANGE * _RUN + x, _squashed(floats(planes, LOW_RANGE * size + at + x)))


@kernel
def _enter(planes: Plane, weights: Plane, half: Plane) -> None:
    height, width = planes.shape[1:]
    features, both = np.empty((PLANES, 1, _RUN), np.float32), np.empty((8, 2, _RUN), np.float32)
    taps = np.arange(0, PLANES * _RUN, _RUN)
    for y in range(height // 2):
        for left in range(0, width, _RUN):
            count = min(_RUN, width - left)
            for line in range(2):
                _features(planes, (2 * y + line) * width + left, count, features)
                dense(features, np.int64(0), taps, weights, 0.0, both, line * _RUN, count)
            for channel in range(8):
                at, to = channel * 2 * _RUN, (channel * half.shape[1] + y + 1) * half.shape[2] + 1 + left // 2
                for x in range(0, count, 16):
                    store(half, to + x // 2, pair_sums(load(both, at + x) + load(both, at + _RUN + x)) * 0.25)


@inline
def _exp(power: Any) -> Any:
    """Near enough, for powers up to 0."""
    part = vmax(power * (1 / 32), -1)
    value = fma(fma(part, 0.5, 1), part, 1)
    for _ in range(5):
        value *= value
    return value


@inline
def _decide(planes: Plane, at: int, scores: Plane, x: int, change: Plane, trust: Plane) -> None:
    size = planes.shape[1] * planes.shape[2]
    top = load(scores, x)
    for candidate in range(1, CANDIDATES + 1):
        top = vmax(top, load(scores, candidate * _RUN + x))
    kept = _exp(load(scores, x) - top)
    moved = spatial = mixed = splat(top, 0)
    for candidate in range(1, CANDIDATES + 1):
        share = _exp(load(scores, candidate * _RUN + x) - top)
        moved += share
        mixed = fma(share, floats(planes, candidate * size + at), mixed)
        if candidate in (SMALL_OPENING, LARGE_OPENING):
            spatial += share
    whole = splat(top, 1) / (kept + moved)
    nudge = load(scores, (CANDIDATES + 1) * _RUN + x) * 8
    store(change, at, fma(moved, nudge - floats(planes, at), mixed) * whole)
    store(trust, at, (moved - spatial) * whole)


@kernel
def _leave(planes: Plane, half: Plane, context: Plane, mix: Plane, leave: Plane, change: Plane, trust: Plane) -> None:
    height, width = planes.shape[1:]
    features, around = np.empty((PLANES, 1, _RUN), np.float32), np.empty((16, 1, _RUN), np.float32)
    hidden, scores = np.empty((16, 1, _RUN), np.float32), np.empty((16, 1, _RUN), np.float32)
    hidden_taps = np.arange(0, 16 * _RUN, _RUN)
    plane = half.shape[1] * half.shape[2]
    taps, half_taps, start = np.arange(0, PLANES * _RUN, _RUN), np.arange(0, 8 * plane, plane), np.int64(0)
    for y in range(height // 2):
        for left in range(0, width, _RUN):
            count = min(_RUN, width - left)
            dense(
                half, (y + 1) * half.shape[2] + 1 + left // 2, half_taps, context, _NO_FLOOR, around, start, count // 2
            )
            for line in range(2):
                at = (2 * y + line) * width + left
                _features(planes, at, count, features)
                dense(features, start, taps, mix, _NO_FLOOR, hidden, start, count)
                for row in range(0, 16 * _RUN, _RUN):
                    for x in range(0, count, 16):
                        store(
                            hidden,
                            row + x,
                            vmax(load(hidden, row + x) + doubled(load_lanes(around, row + x // 2, 8)), 0),
                        )
                dense(hidden, start, hidden_taps, leave, _NO_FLOOR, scores, start, count)
                for x in range(0, count, 16):
                    _decide(planes, at + x, scores, x, change, trust)


def network(planes: Plane, setting: Plane) -> Plane:
    """Two maps: the share of the result that comes from other frames, and the change that removes the weather.

    The height of `planes` is a multiple of 8, and the width of 16.
    """
    fitted, packed = _weights()
    height, width = planes.shape[1:]

    def convolved(source: Plane, weights: Plane, level: int, out: Plane | None = None) -> Plane:
        if out is None:
            out = stack(len(weights) // (9 * len(source) + 1), height // level, width // level)
        convolve(source, weights, width // level, out)
        return out

    def pooled(source: Plane, level: int) -> Plane:
        out = stack(len(source), height // level, width // level)
        pool(source, width // level, out)
        return out

    def overall(name: str, source: Plane, *more: float) -> Plane:
        """A linear layer on the means of a stack of the smallest size."""
        means = source[:, 1:-1, 1 : width // 8 + 1].mean(axis=(1, 2))
        return (fitted[f"{name}.weight"] * [*means, *more]).sum(axis=1)

    entered = stack(8, height // 2, width // 2)
    _enter(planes, packed["enter"], entered)
    half = convolved(entered, packed["down2"], 2)
    quarter = convolved(pooled(half, 4), packed["down4"], 4)
    eighth = convolved(pooled(quarter, 8), packed["down8"], 8)
    bias = overall("overall", eighth, *setting) + fitted["overall.bias"] + fitted["across8.bias"]
    eighth = convolved(eighth, _packed(fitted["across8.weight"], bias), 8)
    context = _packed(fitted["context.weight"], overall("mood", eighth) + fitted["context.bias"])
    add_doubled(eighth, width // 4, quarter)
    add_doubled(convolved(quarter, packed["up4"], 4), width // 2, half)
    trust, change = maps = np.empty((2, height, width), np.float32)
    _leave(
        planes,
        convolved(half, packed["up2"], 2, entered),
        context,
        packed["mix"],
        packed["leave"],
        change,
        trust,
    )
    return maps
