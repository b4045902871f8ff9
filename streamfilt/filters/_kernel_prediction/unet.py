"""Step three: a small U-Net predicts, for each pixel, softmax weights over its candidates (kernel prediction).

The U-Net works from half size down to a sixteenth. Its head runs at full size, on each pixel's own features, so a
streak one pixel wide is decided pixel by pixel. It also predicts a residual, for where no candidate shows the scene.
training/networks.py has the same network in PyTorch.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.array_types import Stack8
from ...simd.buffer_pool import pooled
from ...simd.float_vectors import fma
from ...simd.jit import inline, kernel, routine
from ...simd.pairs import zipped
from ...simd.vectors import convert, load, load_lanes, splat, store, view, vmax, vmin
from . import features
from .candidates import IN_PLACE, MIDDLE, Inputs
from .convolution import WEIGHTS, Layer, add_doubled, add_enlarged
from .features import feature_row
from .pointwise import convolve_row
from .tensors import MARGIN, ONE, Rows, Tensor, row_start, tensor

Map = NDArray[np.float32]  # rows × columns, or several of those

RESIDUAL_GAIN = 8  # levels for each unit of the residual, which so needs weights of a usual size
CHROMA_BOOST = 2
"""Weather pales a colour. Chroma's third candidate is the pixel's own, with so many times its saturation added."""
_STRIP = 64  # rows at half size that are decoded at a time. Fewer would save little memory, and cost more calls
_LEAD = 64  # rows by which the first layer runs ahead of the last: the reach of the 3×3 layers, in pairs of rows
_LINEAR = ("up8", "up4", "up2", "luma", "chroma")
_MOST_SCORE = 40 * ONE  # keeps the odds within a float
_UNIT_ODDS = (127 << 23) - 360_000  # the bits of 1.0, less half the most by which a straight line overshoots 2^x


class Maps(NamedTuple):
    """What the network decided."""

    change: Map
    """The levels to add to each pixel of the proxy."""
    temporal: Map
    """The share of each result that comes from aligned frames. It has no rows unless it was asked for."""
    chroma: Map
    """At half size, the shares of the past, the future and the boosted colour."""


class Network(NamedTuple):
    planes: int
    """How many of the `candidates`' planes it sees."""
    layers: dict[str, Layer]
    heads: list[Layer]
    """The head's first layer, for each phase."""


@cache
def load_network(name: str) -> Network:
    with np.load(WEIGHTS / f"{name}.npz") as file:
        stored = dict(file)
    own = stored.pop("own.weight")
    planes = own.shape[1]
    context_weights = np.split(stored.pop("context.weight"), 4)
    context_biases = np.split(stored.pop("context.bias"), 4)
    decoded = features.count(planes) // 2 + np.arange(context_weights[0].shape[1] // 2)  # pairs, behind the features
    heads = []
    for phase, (weight, bias) in enumerate(zip(context_weights, context_biases)):
        pairs = np.concatenate([phase * planes // 2 + np.arange(planes // 2), decoded])
        heads.append(Layer(np.hstack([own, weight]), bias, pairs=pairs))

    layers = {}
    for layer in {key.partition(".")[0] for key in stored}:
        weight, bias = stored[f"{layer}.weight"], stored[f"{layer}.bias"]
        if layer == "up2":  # PyTorch's pixel shuffle has the phases innermost
            order = np.arange(len(bias)).reshape(-1, 4).T.ravel()
            weight, bias = weight[order], bias[order]
        if layer in ("luma", "chroma"):  # scores become powers of two
            weight, bias = weight / np.log(2), bias / np.log(2)
        layers[layer] = Layer(weight, bias, layer in _LINEAR, decoded if layer == "chroma" else None)
    return Network(planes, layers, heads)


@inline
def _odds(scores: Tensor, at: int) -> Any:
    """Two to the power of a pair of scores, within 3%, by taking each for a float's bits (Schraudolph, 1999)."""
    both = view(vmin(vmax(view(load(scores, at), np.int16), -_MOST_SCORE), _MOST_SCORE), np.int32)
    first = ((both << 16) >> 1) + _UNIT_ODDS
    second = ((both >> 16) << 15) + _UNIT_ODDS
    return view(first, np.float32), view(second, np.float32)


@inline
def _phase(luma: Stack8, at: int, side: int) -> Any:
    """The even (0) or the odd (1) ones of 32 samples, as floats."""
    both = convert(view(load_lanes(luma, at, 32), np.uint16), np.int32)
    return convert((both >> 8 * side) & 255, np.float32)


@inline
def _mixed(luma: Stack8, here: int, side: int, scores: Tensor, at: int) -> Any:
    """The change and the temporal share of 16 pixels. The first score is the residual; a pixel's own odds are 1."""
    size = luma.shape[1] * luma.shape[2]
    seen = _phase(luma, here, side)
    odds = _odds(scores, at)[1]
    steps = odds * (_phase(luma, here + size, side) - seen)
    temporal = odds
    other = splat(odds, 1)
    for pair in range(1, scores.shape[1] // 2):
        both = _odds(scores, at + pair * scores.shape[2])
        for half in range(2):
            plane = 2 * pair + half
            steps = fma(both[half], _phase(luma, here + plane * size, side) - seen, steps)
            if IN_PLACE <= plane < MIDDLE:
                other += both[half]
            else:
                temporal += both[half]
    share = splat(odds, 1) / (temporal + other)
    residual = convert((load(scores, at) << 16) >> 16, np.float32) * (RESIDUAL_GAIN * np.log(2) / ONE)
    return fma(steps, share, residual), temporal * share


@routine
def _mix_line(luma: Stack8, y: int, scores: Tensor, change: Map, temporal: Map) -> None:
    """Row `y` of the maps, from `scores` that hold those of the even pixels and then those of the odd."""
    width = luma.shape[2] // 2
    odd = scores.shape[1] // 2 * scores.shape[2]
    for start in range(0, width, 16):
        x = min(start, width - 16)
        here = 2 * (y * width + x)
        left = _mixed(luma, here, 0, scores, MARGIN + x)
        right = _mixed(luma, here, 1, scores, MARGIN + odd + x)
        store(change, here, zipped(left[0], right[0]))
        if temporal.size:
            store(temporal, here, zipped(left[1], right[1]))


@routine
def _mix_chroma(scores: Tensor, y: int, shares: Map) -> None:
    height, width = shares.shape[1:]
    for start in range(0, width, 16):
        x = min(start, width - 16)
        at = MARGIN + x
        past, future = _odds(scores, at)
        boosted = _odds(scores, at + scores.shape[2])[0]
        share = splat(past, 1) / (past + future + boosted + 1)
        store(shares, y * width + x, past * share)
        store(shares, (height + y) * width + x, future * share)
        store(shares, (2 * height + y) * width + x, boosted * share)


@kernel
def _decode(given: Any, levels: Any, rows: Any, heads: Any, plans: Any, maps: Any, first: int, end: int) -> None:
    """From the U-Net's last two `levels` to a strip of the `maps`, through `rows` of scratch that stay in the cache."""
    luma, chroma, layout = given
    half, quarter = levels
    shuffled, inputs, hidden, scores = rows
    up, to_luma, to_chroma = plans
    change, temporal, shares = maps
    width = chroma.shape[2]
    decoded = MARGIN + (inputs.shape[1] - half.shape[1]) * inputs.shape[2]
    phase = half.shape[1] * shuffled.shape[2]
    for y in range(first, end):
        if y % 2 == 0:
            convolve_row(quarter, row_start(quarter, y // 2), up, shuffled, MARGIN, width // 2)
        feature_row(luma, chroma, layout, y, inputs)
        left = MARGIN + 2 * (y % 2) * phase
        add_enlarged(shuffled, left, left + phase, half, y, inputs, decoded, width)

        for line in range(2):
            for side in range(2):
                to = MARGIN + side * scores.shape[1] // 2 * scores.shape[2]
                convolve_row(inputs, MARGIN, heads[2 * line + side], hidden, MARGIN, width)
                convolve_row(hidden, MARGIN, to_luma, scores, to, width)
            _mix_line(luma, 2 * y + line, scores, change, temporal)
        convolve_row(inputs, MARGIN, to_chroma, scores, MARGIN, width)
        _mix_chroma(scores, y, shares)


def _body(network: Network, inputs: Inputs) -> tuple[Rows, Rows]:
    """The encoder's level at half size, and the decoder's at a quarter."""
    layers = network.layers
    half = layers["encode2"](features.entered(inputs, layers["enter"], _STRIP + _LEAD))
    quarter = layers["encode4"](layers["down4"](half))
    eighth = layers["encode8"](layers["down8"](quarter))
    sixteenth = layers["encode16"](layers["down16"](eighth))
    eighth = layers["decode8"](add_doubled(layers["up8"](sixteenth), eighth))
    return half, layers["decode4"](add_doubled(layers["up4"](eighth), quarter))


def _predict(network: Network, with_temporal: bool, inputs: Inputs) -> Maps:
    half, quarter = _body(network, inputs)
    height, width = half.height, half.width
    up, to_luma, to_chroma = (network.layers[name] for name in ("up2", "luma", "chroma"))
    shuffled = tensor(up.outputs, 1, width // 2)
    head_inputs = tensor(features.count(network.planes) + half.channels, 1, width)
    hidden = tensor(network.heads[0].outputs, 1, width)
    scores = tensor(2 * to_luma.outputs, 1, width)
    rows = shuffled, head_inputs, hidden, scores
    heads = tuple(head.plan(head_inputs) for head in network.heads)
    plans = up.plan(quarter.tensor), to_luma.plan(hidden), to_chroma.plan(head_inputs)

    change = pooled((2 * height, 2 * width), np.float32)
    temporal = pooled(change.shape, np.float32) if with_temporal else change[:0]
    maps = change, temporal, pooled((3, height, width), np.float32)
    for first in range(0, height, _STRIP):
        end = min(first + _STRIP, height)
        from_quarter = quarter.between(first // 2, end // 2)
        levels = half.between(first, end), from_quarter
        _decode(features.packed(inputs), levels, rows, heads, plans, maps, first, end)
    return Maps(*maps)


Predictor = Callable[[Inputs], Maps]


def _through_mirror(predictor: Predictor, mirror: Callable[[Any], Any], inputs: Inputs) -> Maps:
    """The maps that `predictor` makes of the mirrored frame, mirrored back."""

    def each(planes: Sequence[Any]) -> Any:
        return np.stack([mirror(plane) for plane in planes])

    maps = predictor(replace(inputs, luma=each(list(inputs.luma)), chroma=each(list(inputs.chroma))))
    change = mirror(maps.change)
    return Maps(change, mirror(maps.temporal) if maps.temporal.size else change[:0], each(list(maps.chroma)))


def _both_ways(predictor: Predictor, inputs: Inputs) -> Maps:
    upright = predictor(inputs)
    turned = _through_mirror(predictor, partial(cv2.flip, flipCode=-1), inputs)
    return Maps(*((a + b) / 2 for a, b in zip(upright, turned)))


def predict(
    network: Network, inputs: Inputs, with_temporal: bool = True, twice: bool = False, sideways: bool = False
) -> Maps:
    """The maps for one frame.

    With `twice`, they are the mean of those for the frame and for the frame upside down, whose errors differ (a
    self-ensemble). For `sideways` weather, rows and columns are swapped: the network knows rain that falls.
    """
    predictor: Predictor = partial(_predict, network, with_temporal)
    if twice:
        predictor = partial(_both_ways, predictor)
    return _through_mirror(predictor, cv2.transpose, inputs) if sideways else predictor(inputs)
