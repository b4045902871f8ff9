"""The layers of a small convolutional network. benchmarks/convolution.py times them beside `cv2.dnn`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.array_types import Floats, Indices
from ...simd.buffer_pool import pooled
from ...simd.jit import kernel, routine
from ...simd.pairs import evens, zipped
from ...simd.vectors import add_sat, load, load_lanes, store, view
from . import winograd
from .pointwise import GROUP, LANES, Plan, convolve_row
from .tensors import MARGIN, ONE, Rows, Tensor, close_row, row_start, tensor

WEIGHTS = Path(__file__).with_name("weights")
"""One file for each network, with float layers as PyTorch has them. training/ makes them."""
_WEIGHT_BITS = 11  # fractional bits of a weight, which leaves sums room in 32 bits. A layer of large weights has fewer
_LARGEST = np.iinfo(np.int16).max
_ROOM = _LARGEST - 5  # for a weight before it is rounded. A term of Winograd's adds up nine roundings


@routine
def _space_to_depth(source: Tensor, y: int, out: Tensor, width: int) -> None:
    """From rows `y` and `y` + 1, fill the one row of `out`. Each pair becomes four: the pixels of a 2×2 block."""
    starts = row_start(source, y), row_start(source, y + 1)
    for pair in range(out.shape[1]):
        at = starts[pair >> 1 & 1] + (pair >> 2) * source.shape[2] + (pair & 1)
        to = MARGIN + pair * out.shape[2]
        for x in range(0, width, 16):
            store(out, to + x, evens(load(source, at + 2 * x), load(source, at + 2 * x + 16)))


@kernel
def _convolve(
    source: Tensor, stride: int, blocks: Tensor, plan: Plan, out: Tensor, first: int, end: int, width: int
) -> None:
    """Those rows of a layer whose windows do not overlap. `blocks` is a row of scratch, or else the source."""
    for y in range(first, end):
        if stride == 2:
            _space_to_depth(source, 2 * y, blocks, width)
        convolve_row(blocks, row_start(blocks, y), plan, out, row_start(out, y), width)
        close_row(out, y, width)


@routine
def add_enlarged(small: Tensor, left: int, right: int, large: Tensor, y: int, out: Tensor, to: int, width: int) -> None:
    """Write row `y` of `large` to `out`, plus columns that come from `left` and `right` in `small` by turns."""
    start = row_start(large, y)
    for pair in range(large.shape[1]):
        at = pair * small.shape[2]
        place = pair * large.shape[2]
        for x in range(0, width, 16):
            both = zipped(load_lanes(small, left + at + (x >> 1), 8), load_lanes(small, right + at + (x >> 1), 8))
            added = add_sat(view(load(large, start + place + x), np.int16), view(both, np.int16))
            store(out, to + place + x, view(added, np.int32))


@kernel
def _add_doubled(small: Tensor, large: Tensor, out: Tensor, first: int, end: int, width: int) -> None:
    for y in range(first, end):
        at = row_start(small, y >> 1)
        add_enlarged(small, at, at, large, y, out, row_start(out, y), width)
        close_row(out, y, width)


def add_doubled(small: Rows, large: Rows) -> Rows:
    """`large` plus `small`, which is half its size, with each sample repeated."""

    def fill(out: Tensor, first: int, end: int) -> None:
        _add_doubled(small.between(first // 2, end // 2), large.between(first, end), out, first, end, large.width)

    return Rows(large.channels, large.height, large.width, large.held, fill)


class Layer:
    """A convolution of 1×1 or 3×3, or of 2×2 with a stride of 2, followed by a ReLU unless it is `linear`.

    `weight` and `bias` are as PyTorch has them. `pairs` says which pairs of the source it reads, if not the first.
    """

    def __init__(self, weight: Floats, bias: Floats, linear: bool = False, pairs: Indices | None = None) -> None:
        self._side = weight.shape[2] if weight.ndim > 2 else 1
        self._floor = -_LARGEST if linear else 0
        spare = -len(weight) % GROUP
        self.outputs = len(weight) + spare

        self._bits = min(int(np.log2(_ROOM / np.abs(self._terms(weight)).max())), _WEIGHT_BITS)
        terms = self._terms(np.rint(weight * (1 << self._bits))).astype(np.int16, order="C").view(np.int32)
        rounding = 0.5  # of the shift that takes the fractional bits off a sum
        fixed_bias = np.rint((bias * ONE + rounding) * (1 << self._bits)).astype(np.int32)
        table = np.pad(terms, [(0, spare), (0, 0), (1, 0)])
        if self._side == 3:
            table[: len(bias), winograd.SHARED_TERM, 0] = fixed_bias << winograd.EXTRA_BITS
            self._bits += winograd.EXTRA_BITS
        else:
            table[: len(bias), 0, 0] = fixed_bias
        self._weights = table.reshape(self.outputs // GROUP, GROUP, -1).transpose(0, 2, 1).ravel()
        self._pairs = np.arange(terms.shape[2]) if pairs is None else pairs

    def _terms(self, weight: Floats) -> Floats:
        """As 1×1 convolutions: outputs × terms × inputs. 2×2 is one of them after `_space_to_depth`."""
        if self._side == 3:
            return winograd.transformed(weight)
        by_pairs = weight.reshape(len(weight), -1, 2, self._side**2)
        return by_pairs.transpose(0, 1, 3, 2).reshape(len(weight), 1, -1)

    def plan(self, source: Tensor) -> Plan:
        return (self._pairs * source.shape[2]).astype(np.int64), self._weights, self._bits, self._floor

    def __call__(self, source: Rows) -> Rows:
        return self._overlapping(source) if self._side == 3 else self._tiled(source)

    def _tiled(self, source: Rows) -> Rows:
        stride = self._side
        width = source.width // stride
        blocks = source.tensor if stride == 1 else tensor(4 * source.channels, 1, width)
        plan = self.plan(blocks)

        def fill(out: Tensor, first: int, end: int) -> None:
            _convolve(source.between(stride * first, stride * end), stride, blocks, plan, out, first, end, width)

        return Rows(self.outputs, source.height // stride, width, source.held // stride, fill)

    def _overlapping(self, source: Rows) -> Rows:
        terms = pooled((winograd.TERMS, len(self._pairs), LANES), np.int32)
        products = pooled((winograd.TERMS, GROUP, LANES), np.int32)
        plan = self.plan(terms)

        def fill(out: Tensor, first: int, end: int) -> None:
            winograd.convolve(source.between(first - 1, end + 1), plan, terms, products, out, first, end, source.width)

        return Rows(self.outputs, source.height, source.width, source.held, fill)
