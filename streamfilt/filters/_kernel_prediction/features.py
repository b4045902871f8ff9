"""The networks' input features. Each 2×2 block of pixels is one position with four phases (space to depth)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.frame import Plane
from ...simd.float_vectors import floats
from ...simd.jit import inline, kernel
from ...simd.vectors import convert, load_lanes, splat, store, view, vmax
from .candidates import PLANES
from .convolution import ONE, Layer, paired, tensor
from .network_inputs import Inputs

FEATURES = 4 * PLANES + 8
"""For each phase, its luma and how far each other plane lies from that; then six of colour, and two of the layout."""
_KNEE = 16
"""Levels. Smaller differences pass almost in proportion, and larger ones are squashed towards ±2."""
_STRIP = 16384
"""Positions that are worked on at a time, so that their features stay in the processor's cache."""


@inline
def phases(plane: Plane, at: int) -> Any:
    """The even and the odd ones of 32 8-bit samples, as floats."""
    both = convert(view(load_lanes(plane, at, 32), np.uint16), np.int32)
    return convert(both & 255, np.float32), convert(both >> 8, np.float32)


@inline
def _size(step: Any) -> Any:
    return vmax(step, splat(step, 0) - step)


@inline
def _squashed(step: Any) -> Any:
    return convert(step * (2 * ONE) / (_size(step) + _KNEE), np.int32)


@kernel
def _features(luma: Plane, chroma: Plane, layout: int, top: int, out: Plane) -> None:
    height, width = chroma.shape[2:]
    stride = out.shape[2]
    for y in range(len(out) - 2):
        row = (y + 1) * out.shape[1] * stride + 1
        for line in range(2):
            for pair in range(PLANES // 2):
                here, to = (2 * (top + y) + line) * 2 * width, row + (line * PLANES + pair) * stride
                for start in range(0, width, 16):
                    x = min(start, width - 16)
                    seen = phases(luma, here + 2 * x)
                    first = phases(luma, 2 * pair * 4 * height * width + here + 2 * x)
                    second = phases(luma, (2 * pair + 1) * 4 * height * width + here + 2 * x)
                    for side in range(2):
                        level = convert((seen[side] - 128) * (ONE / 64), np.int32)
                        low = _squashed(first[side] - seen[side]) if pair else level
                        store(
                            out,
                            to + side * (PLANES // 2) * stride + x,
                            paired(low, _squashed(second[side] - seen[side])),
                        )
        for start in range(0, width, 16):
            x = min(start, width - 16)
            at, size, to = (top + y) * width + x, height * width, row + 2 * PLANES * stride + x
            u, v = floats(chroma, at) - 128, floats(chroma, size + at) - 128
            past_u, past_v = floats(chroma, 2 * size + at) - 128, floats(chroma, 3 * size + at) - 128
            next_u, next_v = floats(chroma, 4 * size + at) - 128, floats(chroma, 5 * size + at) - 128
            saturation = _size(u) + _size(v)
            colour = (
                saturation,
                _size(past_u) + _size(past_v) - saturation,
                _size(next_u) + _size(next_v) - saturation,
                _size(past_u - u) + _size(past_v - v),
                _size(next_u - u) + _size(next_v - v),
                _size(next_u - past_u) + _size(next_v - past_v),
            )
            for pair in range(3):
                store(
                    out,
                    to + pair * stride,
                    paired(_squashed(colour[2 * pair] * 2), _squashed(colour[2 * pair + 1] * 2)),
                )
            store(out, to + 3 * stride, splat(convert(u, np.int32), layout))


def strips(inputs: Inputs, spare: int = 0) -> Iterator[tuple[int, Plane]]:
    """The first row of each strip of the picture, and a tensor of its features with `spare` channels after them."""
    height, width = inputs.chroma.shape[2:]
    rows = min(max(_STRIP // width, 1), height)
    strip, (lopsided, repeats) = tensor(FEATURES + spare, rows, width), inputs.layout
    for top in range(0, height, rows):
        part = strip[: min(rows, height - top) + 2]
        _features(inputs.luma, inputs.chroma, round(lopsided * ONE) | round(repeats * ONE) << 16, top, part)
        yield top, part


def entered(inputs: Inputs, layer: Layer) -> Plane:
    """A network's first layer, of 1×1, on the whole picture."""
    height, width = inputs.chroma.shape[2:]
    out = tensor(layer.outputs, height, width)
    for top, strip in strips(inputs):
        layer(strip, width, out[top : top + len(strip)])
    return out
