"""The networks' input features. Each 2×2 block of pixels is one position with four phases (space to depth).

For each phase, they are the pixel's level and how far each other plane lies from that. Then come six of colour, and
the two of the neighbours' layout.
"""

from functools import partial
from typing import Any

import numpy as np

from ...core.array_types import Stack8
from ...simd.float_vectors import prefetch
from ...simd.jit import inline, kernel, routine
from ...simd.vectors import convert, load_lanes, splat, store, view, vmax, vmin
from .candidates import Inputs
from .convolution import Layer
from .pointwise import Plan, convolve_row
from .tensors import MARGIN, ONE, Rows, Tensor, close_row, paired, row_start, tensor

EXTRAS = 8
"""Features besides those of the four phases."""


def count(planes: int) -> int:
    return 4 * planes + EXTRAS


def packed(inputs: Inputs) -> tuple[Stack8, Stack8, int]:
    """As kernels take them, with the layout as one pair of channels."""
    lopsided, repeats = inputs.layout
    return inputs.luma, inputs.chroma, round(lopsided * ONE) | round(repeats * ONE) << 16


@inline
def _squashed(step: Any) -> Any:
    """Steep within the 8 levels that tell a faint streak from noise, and nearly flat beyond 32. It is 1 at 25."""
    return (vmin(vmax(step, -8), 8) << 4) + (vmin(vmax(step, -32), 32) << 2) + step


@inline
def _size(step: Any) -> Any:
    return vmax(step, 0 - step)


@inline
def _pixels(luma: Stack8, at: int) -> Any:
    return convert(load_lanes(luma, at, 32), np.int16)


@inline
def _colour(chroma: Stack8, at: int) -> Any:
    return convert(load_lanes(chroma, at, 16), np.int32) - 128


@routine
def feature_row(luma: Stack8, chroma: Stack8, layout: int, y: int, out: Tensor) -> None:
    """Fill the one row of `out` from row `y` of the blocks."""
    planes = len(luma)
    height, width = chroma.shape[1:]
    size = height * width
    stride = out.shape[2]
    for line in range(2):
        for pair in range(planes // 2):
            for start in range(0, width, 16):
                x = min(start, width - 16)
                here = (2 * y + line) * 2 * width + 2 * x
                at = 2 * pair * 4 * size + here
                seen = _pixels(luma, here)
                first = _squashed(_pixels(luma, at) - seen)
                second = _squashed(_pixels(luma, at + 4 * size) - seen)
                # There are too many planes for the processor to guess what comes next: their next two lines.
                prefetch(luma, at + 4 * width)
                prefetch(luma, at + 4 * size + 4 * width)
                if pair == 0:
                    first = (seen - 128) * (ONE // 64)
                # As int32, each lane holds a left and a right pixel of one plane.
                a = view(first, np.int32)
                b = view(second, np.int32)
                to = MARGIN + (line * planes + pair) * stride + x
                store(out, to, paired(a, b))
                store(out, to + planes // 2 * stride, paired(a >> 16, b >> 16))

    for start in range(0, width, 16):
        x = min(start, width - 16)
        at = y * width + x
        u, v = _colour(chroma, at), _colour(chroma, size + at)
        past_u, past_v = _colour(chroma, 2 * size + at), _colour(chroma, 3 * size + at)
        next_u, next_v = _colour(chroma, 4 * size + at), _colour(chroma, 5 * size + at)
        saturation = _size(u) + _size(v)
        colour = (
            saturation,
            _size(past_u) + _size(past_v) - saturation,
            _size(next_u) + _size(next_v) - saturation,
            _size(past_u - u) + _size(past_v - v),
            _size(next_u - u) + _size(next_v - v),
            _size(next_u - past_u) + _size(next_v - past_v),
        )
        to = MARGIN + 2 * planes * stride + x
        for pair in range(3):
            store(out, to + pair * stride, paired(_squashed(colour[2 * pair]), _squashed(colour[2 * pair + 1])))
        store(out, to + 3 * stride, splat(u, layout))


@kernel
def _enter(given: Any, features: Tensor, plan: Plan, out: Tensor, first: int, end: int) -> None:
    luma, chroma, layout = given
    width = chroma.shape[2]
    for y in range(first, end):
        feature_row(luma, chroma, layout, y, features)
        convolve_row(features, MARGIN, plan, out, row_start(out, y), width)
        close_row(out, y, width)


def entered(inputs: Inputs, layer: Layer, held: int | None = None) -> Rows:
    """A network's first layer, of 1×1, of which so many rows are `held`, or all. The features never leave the cache."""
    height, width = inputs.chroma.shape[1:]
    features = tensor(count(len(inputs.luma)), 1, width)
    fill = partial(_enter, packed(inputs), features, layer.plan(features))
    return Rows(layer.outputs, height, width, held or height, fill)
