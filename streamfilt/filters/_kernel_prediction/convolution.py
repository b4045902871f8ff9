"""Direct convolution in 16-bit fixed point: the layers of a small convolutional network.

Integers let one instruction do twice as many multiply-adds as floats do, and give the same result on every processor.
benchmarks/convolution.py times this beside `cv2.dnn`.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.array_types import Floats, Indices
from ...simd.buffer_pool import pooled
from ...simd.float_vectors import HAS_AVX512, dot_pairs, evens, zipped
from ...simd.jit import inline, kernel, routine
from ...simd.vectors import add_sat, load, load_lanes, splat, store, view, vmax, vmin

Tensor = NDArray[np.int32]
"""Rows × channel pairs × columns, and each number holds the two channels of its pair as int16.

The picture starts at row 1 and column `MARGIN`, with zeros all round it.
"""
Plan = tuple[Indices, NDArray[np.int32], int, int]
"""A layer as kernels take it: where its taps lie in the source, its weights, their fractional bits, and its floor."""

WEIGHTS = Path(__file__).with_name("weights")
"""One file for each network, with float layers as PyTorch has them. training/ makes them."""
ONE = 256  # an activation of 1, so that they range up to ±128
MARGIN = 16  # columns, so that a row starts on a cache line
_WEIGHT_BITS = 11  # fractional bits of a weight, which leaves sums room in 32 bits. A layer beyond ±16 has fewer
_GROUP = 4  # output channels that are summed at a time
_LANES = 32 if HAS_AVX512 else 16  # and columns: together eight registers, which hides the latency of an addition
_LARGEST = np.iinfo(np.int16).max


def tensor(channels: int, height: int, width: int) -> Tensor:
    """With the border above and below. Whoever fills a row calls `close_row`, if a 3×3 layer is to read it."""
    columns = MARGIN + width + -width % 32 + 32  # the last vectors of a row overrun
    found = pooled((height + 2, channels // 2, columns), np.int32)
    found[0] = found[-1] = 0
    return found


def channels(source: Tensor, width: int) -> NDArray[np.int16]:
    """As channels × rows × columns, without the border."""
    inside = source[1:-1, :, MARGIN : MARGIN + width]
    return inside.transpose(0, 2, 1).copy().view(np.int16).transpose(2, 0, 1)


@inline
def row_start(source: Tensor, y: int) -> int:
    """The flat offset of the first pair's first column in row `y` of the picture."""
    return (y + 1) * source.shape[1] * source.shape[2] + MARGIN


@inline
def paired(first: Any, second: Any) -> Any:
    """Two channels of int32 that fit in int16, as a tensor holds them."""
    return (first & 0xFFFF) | (second << 16)


@inline
def _activated(first: Any, second: Any, bits: int, floor: int) -> Any:
    return paired(vmin(vmax(first >> bits, floor), _LARGEST), vmin(vmax(second >> bits, floor), _LARGEST))


@routine
def convolve_row(source: Tensor, here: int, plan: Plan, out: Tensor, to: int, width: int) -> None:
    """One row of a layer, from and to flat offsets. It overruns the row's end."""
    taps, weights, bits, floor = plan
    span = _GROUP * (len(taps) + 1)
    stride = out.shape[2]
    like = load_lanes(source, 0, _LANES)
    for x in range(0, width, _LANES):
        for group in range(len(weights) // span):
            # Unsigned places spare numba's check for negative ones.
            at = np.uint64(group * span)
            a = splat(like, weights[at])
            b = splat(like, weights[at + np.uint64(1)])
            c = splat(like, weights[at + np.uint64(2)])
            d = splat(like, weights[at + np.uint64(3)])
            for tap in range(len(taps)):
                at += np.uint64(_GROUP)
                value = load_lanes(source, here + x + taps[tap], _LANES)
                a += dot_pairs(value, weights[at])
                b += dot_pairs(value, weights[at + np.uint64(1)])
                c += dot_pairs(value, weights[at + np.uint64(2)])
                d += dot_pairs(value, weights[at + np.uint64(3)])
            place = to + 2 * group * stride + x
            store(out, place, _activated(a, b, bits, floor))
            store(out, place + stride, _activated(c, d, bits, floor))


@inline
def close_row(out: Tensor, y: int, width: int) -> None:
    """Set the border's zeros at both ends of a row."""
    for pair in range(out.shape[1]):
        out[y + 1, pair, MARGIN - 1] = 0
        out[y + 1, pair, MARGIN + width] = 0


@routine
def space_to_depth(source: Tensor, y: int, out: Tensor, width: int) -> None:
    """From rows `y` and `y` + 1, fill the one row of `out`. Each pair becomes four: the pixels of a 2×2 block."""
    for pair in range(out.shape[1]):
        at = row_start(source, y) + pair // 2 * source.shape[2] + (pair & 1)
        to = row_start(out, 0) + pair * out.shape[2]
        for x in range(0, width, 16):
            store(out, to + x, evens(load(source, at + 2 * x), load(source, at + 2 * x + 16)))


@routine
def add_enlarged(source: Tensor, left: int, right: int, pairs: int, out: Tensor, to: int, width: int) -> None:
    """To so many `pairs` of a row of `out`, add columns that come from `left` and `right` in `source` by turns."""
    for pair in range(pairs):
        at = pair * source.shape[2]
        place = to + pair * out.shape[2]
        for x in range(0, width, 16):
            both = zipped(load_lanes(source, left + at + x // 2, 8), load_lanes(source, right + at + x // 2, 8))
            store(out, place + x, view(add_sat(view(load(out, place + x), np.int16), view(both, np.int16)), np.int32))


@kernel
def _convolve(source: Tensor, plan: Plan, blocks: Tensor, waiting: Tensor, out: Tensor, width: int) -> None:
    """With a stride of 2, `blocks` is a row of scratch. Otherwise it is the source.

    `out` may be the source too: a finished row lies in one of the two of `waiting`, until the row below is finished.
    """
    height = len(out) - 2
    strided = len(source) != len(out)
    for y in range(height + 1):
        if y < height:
            if strided:
                space_to_depth(source, 2 * y, blocks, width)
            here = row_start(blocks, 0 if strided else y)
            convolve_row(blocks, here, plan, waiting, row_start(waiting, y % 2), width)
        if y > 0:
            for pair in range(out.shape[1]):
                at = row_start(waiting, (y - 1) % 2) + pair * out.shape[2]
                to = row_start(out, y - 1) + pair * out.shape[2]
                for x in range(0, width, 16):
                    store(out, to + x, load(waiting, at + x))
            close_row(out, y - 1, width)


@kernel
def add_doubled(source: Tensor, out: Tensor, width: int) -> None:
    """Add `source` to `out`, which is twice its size and `width` wide, with each sample repeated."""
    for y in range(len(out) - 2):
        at = row_start(source, y // 2)
        add_enlarged(source, at, at, out.shape[1], out, row_start(out, y), width)
        close_row(out, y, width)


class Layer:
    """A convolution of 1×1 or 3×3, or of 2×2 with a stride of 2, followed by a ReLU unless it is `linear`.

    `weight` and `bias` are as PyTorch has them. `pairs` says which pairs of the source it reads, if not the first.
    """

    def __init__(self, weight: Floats, bias: Floats, linear: bool = False, pairs: Indices | None = None) -> None:
        inputs = weight.shape[1]
        side = weight.shape[2] if weight.ndim > 2 else 1
        spare = -len(weight) % _GROUP
        self.outputs = len(weight) + spare
        self.stride = 2 if side == 2 else 1
        self._bits = min(int(np.log2(_LARGEST / np.abs(weight).max())), _WEIGHT_BITS)
        self._floor = -_LARGEST if linear else 0

        if pairs is None:
            pairs = np.arange(inputs // 2 * self.stride**2)  # 2×2 is 1×1 after `space_to_depth`
        around = [-1, 0, 1] if side == 3 else [0]
        self._places = np.meshgrid(around, pairs, around, indexing="ij")

        by_pairs = weight.reshape(len(weight), inputs // 2, 2, side, side).transpose(0, 3, 1, 4, 2)
        fixed = np.rint(by_pairs * (1 << self._bits)).astype(np.int16, order="C")
        rounding = 0.5  # of the shift that takes the fractional bits off a sum
        biases = np.rint((bias * ONE + rounding) * (1 << self._bits)).astype(np.int32)
        table = np.pad(np.column_stack([biases, fixed.view(np.int32).reshape(len(weight), -1)]), [(0, spare), (0, 0)])
        self._weights = table.reshape(-1, _GROUP, table.shape[1]).transpose(0, 2, 1).ravel()

    def plan(self, source: Tensor) -> Plan:
        rows, pairs, columns = self._places
        taps = (rows * source.shape[1] + pairs) * source.shape[2] + columns
        return taps.ravel().astype(np.int64), self._weights, self._bits, self._floor

    def __call__(self, source: Tensor, width: int) -> Tensor:
        """The result, which is `width` wide."""
        out = tensor(self.outputs, (len(source) - 2) // self.stride, width)
        blocks = source if self.stride == 1 else tensor(8 * source.shape[1], 1, width)
        _convolve(source, self.plan(blocks), blocks, tensor(self.outputs, 2, width), out, width)
        return out

    def in_place(self, source: Tensor, width: int) -> Tensor:
        """The same for a layer that keeps the size and the channels, written over its source to save memory."""
        _convolve(source, self.plan(source), source, tensor(self.outputs, 2, width), source, width)
        return source
