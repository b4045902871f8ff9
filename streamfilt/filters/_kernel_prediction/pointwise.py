"""The 1×1 convolution of a row, of which every layer is made.

Integers let one instruction do twice as many multiply-adds as floats do, and give the same result on every processor.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.array_types import Indices
from ...simd.jit import inline, routine
from ...simd.pairs import dot_pairs, saturated_pairs
from ...simd.processor import HAS_AVX512
from ...simd.vectors import load_lanes, splat, store, view, vmax
from .tensors import Tensor

Weights = NDArray[np.int32]
"""For each `GROUP` of outputs: their biases, and then their pairs of weights for each tap."""
Plan = tuple[Indices, Weights, int, int]
"""A layer as kernels take it: where its taps lie in the source, its weights, their fractional bits, and its floor."""

GROUP = 4  # output channels that are summed at a time
LANES = 32 if HAS_AVX512 else 16  # and columns: together eight registers, which hides the latency of an addition


@inline
def sums(source: Tensor, here: int, taps: Indices, weights: Weights, group: int) -> Any:
    """A `GROUP` of outputs for `LANES` columns, before their activation."""
    at = np.uint64(group * GROUP * (len(taps) + 1))  # unsigned places spare numba's check for negative ones
    like = load_lanes(source, 0, LANES)
    a = splat(like, weights[at])
    b = splat(like, weights[at + np.uint64(1)])
    c = splat(like, weights[at + np.uint64(2)])
    d = splat(like, weights[at + np.uint64(3)])
    for tap in range(len(taps)):
        at += np.uint64(GROUP)
        value = load_lanes(source, here + taps[tap], LANES)
        a += dot_pairs(value, weights[at])
        b += dot_pairs(value, weights[at + np.uint64(1)])
        c += dot_pairs(value, weights[at + np.uint64(2)])
        d += dot_pairs(value, weights[at + np.uint64(3)])
    return a, b, c, d


@inline
def activated(first: Any, second: Any, bits: int, floor: int) -> Any:
    """The sums of two channels, as a tensor holds them."""
    return view(vmax(saturated_pairs(first >> bits, second >> bits), floor), np.int32)


@routine
def convolve_row(source: Tensor, here: int, plan: Plan, out: Tensor, to: int, width: int) -> None:
    """One row of a layer, from and to flat offsets. It overruns the row's end."""
    taps, weights, bits, floor = plan
    groups = len(weights) // (GROUP * (len(taps) + 1))
    stride = out.shape[2]
    for x in range(0, width, LANES):
        for group in range(groups):
            a, b, c, d = sums(source, here + x, taps, weights, group)
            place = to + 2 * group * stride + x
            store(out, place, activated(a, b, bits, floor))
            store(out, place + stride, activated(c, d, bits, floor))
