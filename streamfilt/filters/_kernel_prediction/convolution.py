"""Direct convolution in 16-bit fixed point: the layers of a small convolutional network.

Integers let one instruction do twice as many multiply-adds as floats do, and give the same result on every processor.
benchmarks/convolution.py times this beside `cv2.dnn`.

A tensor is an int32 array of rows × channel pairs × columns, and each number holds the two channels of its pair as
int16. The picture starts at row 1 and column 1, with zeros all round it.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.buffer_pool import pooled
from ...simd.float_vectors import dot_pairs, evens, zipped
from ...simd.jit import inline, kernel
from ...simd.vectors import add_sat, convert, load, load_lanes, splat, store, view, vmax, vmin

WEIGHTS = Path(__file__).with_name("weights")
"""One file for each network, with float layers as PyTorch has them. training/ makes them."""
ONE = 256
"""An activation of 1. They range up to ±128."""
_WEIGHT_BITS = 11
"""The fractional bits of a weight. A layer with a weight beyond ±16 has fewer."""
_GROUP = 4
"""Output channels that are summed at a time, which fills the registers of AVX2."""
_LARGEST = np.iinfo(np.int16).max


def tensor(channels: int, height: int, width: int) -> Plane:
    # The spare columns let the last vectors of a row overrun.
    found = pooled((height + 2, channels // 2, width + -width % 16 + 24), np.int32)
    found[0] = found[-1] = found[:, :, 0] = found[:, :, width + 1] = 0
    return found


@inline
def paired(first: Any, second: Any) -> Any:
    """Two channels of int32 that fit in int16, as a tensor holds them."""
    return (first & 0xFFFF) | (second << 16)


@inline
def unpaired(source: Plane, at: int) -> Any:
    """The two channels of a pair as floats, in units of `ONE`."""
    both = load(source, at)
    return convert((both << 16) >> 16, np.float32), convert(both >> 16, np.float32)


@inline
def _summed(sums: Any, value: Any, weights: Plane, at: Any) -> Any:
    return (
        sums[0] + dot_pairs(value, weights[at]),
        sums[1] + dot_pairs(value, weights[at + np.uint64(1)]),
        sums[2] + dot_pairs(value, weights[at + np.uint64(2)]),
        sums[3] + dot_pairs(value, weights[at + np.uint64(3)]),
    )


@inline
def _activated(first: Any, second: Any, bits: int, floor: int) -> Any:
    return paired(vmin(vmax(first >> bits, floor), _LARGEST), vmin(vmax(second >> bits, floor), _LARGEST))


@kernel
def _convolve(source: Plane, taps: Plane, weights: Plane, form: Any, out: Plane, first: int, width: int) -> None:
    bits, floor = form
    span = _GROUP * (len(taps) + 1)
    for y in range(len(out) - 2):
        here, row = y * source.shape[1] * source.shape[2], ((y + 1) * out.shape[1] + first) * out.shape[2] + 1
        for x in range(0, width, 16):
            for group in range(len(weights) // span):
                at, like = np.uint64(group * span), load(source, 0)
                a, b = splat(like, weights[at]), splat(like, weights[at + np.uint64(1)])
                sums = a, b, splat(like, weights[at + np.uint64(2)]), splat(like, weights[at + np.uint64(3)])
                for tap in range(len(taps)):
                    at += np.uint64(_GROUP)
                    sums = _summed(sums, load(source, here + x + taps[tap]), weights, at)
                to = row + 2 * group * out.shape[2] + x
                store(out, to, _activated(sums[0], sums[1], bits, floor))
                store(out, to + out.shape[2], _activated(sums[2], sums[3], bits, floor))
        for pair in range(2 * (len(weights) // span)):
            out[y + 1, first + pair, width + 1] = 0


@kernel
def _space_to_depth(source: Plane, width: int, out: Plane) -> None:
    """Each pair of `source` becomes four, one for each pixel of a 2×2 block. `out` is `width` wide."""
    pairs = source.shape[1]
    for y in range(len(out) - 2):
        for pair in range(4 * pairs):
            at = ((2 * y + 1) * pairs + pair // 2) * source.shape[2] + 1 + (pair & 1)
            to = ((y + 1) * 4 * pairs + pair) * out.shape[2] + 1
            for x in range(0, width, 16):
                store(out, to + x, evens(load(source, at + 2 * x), load(source, at + 2 * x + 16)))


class Layer:
    """A convolution of 1×1 or 3×3, or of 2×2 with a stride of 2, followed by a ReLU unless it is `linear`.

    `weight` and `bias` are as PyTorch has them. `pairs` says which pairs of the source it reads, if not the first.
    """

    def __init__(self, weight: Plane, bias: Plane, linear: bool = False, pairs: Sequence[int] = ()) -> None:
        spare, inputs, side = -len(weight) % _GROUP, weight.shape[1], weight.shape[2] if weight.ndim > 2 else 1
        bits = min(int(np.log2(_LARGEST / np.abs(weight).max())), _WEIGHT_BITS)
        self.outputs, self._step = len(weight) + spare, 2 if side == 2 else 1
        self._form = bits, -_LARGEST if linear else 0
        places = np.arange(side) + (side != 3)
        if side == 2:  # which is a convolution of 1×1 after `_space_to_depth`
            places, pairs = places[:1], range(2 * inputs)
        self._places = np.meshgrid(places, list(pairs) or np.arange(inputs // 2), places, indexing="ij")
        ordered = np.pad(weight.reshape(len(weight), inputs // 2, 2, side, side), [(0, spare)] + [(0, 0)] * 4)
        fixed = np.rint(ordered.transpose(0, 3, 1, 4, 2) * (1 << bits)).astype(np.int16, order="C")
        biases = np.rint((np.pad(bias, (0, spare)) * ONE + 0.5) * (1 << bits)).astype(np.int32)
        table = np.column_stack([biases, fixed.view(np.int32).reshape(self.outputs, -1)])
        self._weights = table.reshape(-1, _GROUP, table.shape[1]).transpose(0, 2, 1).ravel()

    def __call__(self, source: Plane, width: int, out: Plane | None = None, first: int = 0) -> Plane:
        """The result, which is `width` wide: a new tensor, or the pairs of `out` from `first` on."""
        if self._step == 2:
            _space_to_depth(source, width, source := tensor(8 * source.shape[1], len(source) // 2 - 1, width))
        if out is None:
            out = tensor(self.outputs, len(source) - 2, width)
        rows, pairs, columns = self._places
        taps = ((rows * source.shape[1] + pairs) * source.shape[2] + columns).ravel()
        _convolve(source, taps, self._weights, self._form, out, first, width)
        return out


@kernel
def add_enlarged(source: Plane, width: int, out: Plane) -> None:
    """Add `source` to `out`, which is twice its size and `width` wide.

    With as many channels as `out`, each sample is repeated. With four times as many, each pixel of a 2×2 block has
    channels of its own (a pixel shuffle).
    """
    pairs = out.shape[1]
    phase = pairs * source.shape[2] if source.shape[1] > pairs else 0
    for y in range(len(out) - 2):
        for pair in range(pairs):
            at = ((y // 2 + 1) * source.shape[1] + pair) * source.shape[2] + 1 + 2 * (y & 1) * phase
            to = ((y + 1) * pairs + pair) * out.shape[2] + 1
            for x in range(0, width, 16):
                both = zipped(load_lanes(source, at + x // 2, 8), load_lanes(source, at + phase + x // 2, 8))
                store(out, to + x, view(add_sat(view(load(out, to + x), np.int16), view(both, np.int16)), np.int32))
            out[y + 1, pair, width + 1] = 0
