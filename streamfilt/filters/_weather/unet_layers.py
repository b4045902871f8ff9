"""The arithmetic of a small convolutional network.

A stack is a channels×rows×columns float32 array. Its picture starts at [:, 1, 1], with zeros all round it.
"""

from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.float_vectors import doubled, fma, pair_sums
from ...simd.jit import inline, kernel, routine
from ...simd.vectors import load, load_lanes, splat, store, vmax


def stack(channels: int, height: int, width: int) -> Plane:
    # The spare columns let the last vector of a row overrun.
    return np.zeros((channels, height + 2, (width + 15) // 16 * 16 + 18), np.float32)


@inline
def _scaled(weights: Plane, at: int, value: Any, sums: Any) -> Any:
    return (
        fma(value, weights[at], sums[0]),
        fma(value, weights[at + np.uint64(1)], sums[1]),
        fma(value, weights[at + np.uint64(2)], sums[2]),
        fma(value, weights[at + np.uint64(3)], sums[3]),
        fma(value, weights[at + np.uint64(4)], sums[4]),
        fma(value, weights[at + np.uint64(5)], sums[5]),
        fma(value, weights[at + np.uint64(6)], sums[6]),
        fma(value, weights[at + np.uint64(7)], sums[7]),
    )


@routine
def dense(source: Plane, at: int, taps: Plane, weights: Plane, floor: float, out: Plane, to: int, count: int) -> None:
    """`count` samples of every channel of `out`: weighted sums of the samples that lie `taps` from `at`.

    For each eight channels, `weights` holds eight biases and then eight weights for each tap.
    """
    stride = out.shape[1] * out.shape[2]
    for group in range(len(out) // 8):
        first = np.uint64(group * 8 * (len(taps) + 1))
        for x in range(0, count, 16):
            zero = splat(load(source, at), 0)
            sums = _scaled(weights, first, zero + 1, (zero, zero, zero, zero, zero, zero, zero, zero))
            for tap in range(len(taps)):
                sums = _scaled(weights, first + np.uint64(8 * tap + 8), load(source, at + x + taps[tap]), sums)
            for i in range(8):
                store(out, to + (group * 8 + i) * stride + x, vmax(sums[i], floor))


@kernel
def convolve(source: Plane, weights: Plane, width: int, out: Plane) -> None:
    """A 3×3 convolution, with negative results set to zero."""
    channels, rows, stride = source.shape
    taps = np.empty(9 * channels, np.int64)
    for tap in range(len(taps)):
        taps[tap] = (tap // 9 * rows + tap // 3 % 3) * stride + tap % 3
    for y in range(rows - 2):
        dense(source, y * stride, taps, weights, 0.0, out, (y + 1) * stride + 1, width)
        for channel in range(len(out)):
            out[channel, y + 1, width + 1] = 0


@kernel
def pool(source: Plane, width: int, out: Plane) -> None:
    """The mean of each 2×2 block. `width` is that of `out`."""
    stride = source.shape[2]
    for channel in range(len(out)):
        for y in range(out.shape[1] - 2):
            at, to = (
                (channel * source.shape[1] + 2 * y + 1) * stride + 1,
                (channel * out.shape[1] + y + 1) * out.shape[2] + 1,
            )
            for x in range(0, width, 8):
                store(out, to + x, pair_sums(load(source, at + 2 * x) + load(source, at + stride + 2 * x)) * 0.25)
            out[channel, y + 1, width + 1] = 0


@kernel
def add_doubled(source: Plane, width: int, out: Plane) -> None:
    """Add `source`, enlarged to twice its size, to `out`, which is `width` wide."""
    for channel in range(len(out)):
        for y in range(out.shape[1] - 2):
            at = (channel * source.shape[1] + y // 2 + 1) * source.shape[2] + 1
            to = (channel * out.shape[1] + y + 1) * out.shape[2] + 1
            for x in range(0, width, 16):
                store(out, to + x, load(out, to + x) + doubled(load_lanes(source, at + x // 2, 8)))
            out[channel, y + 1, width + 1] = 0
