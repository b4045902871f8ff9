"""A small U-Net that predicts, for each pixel, softmax weights over candidate backgrounds (kernel prediction).

The U-Net works from half size down to a sixteenth. Its head runs at full size, on each pixel's own features, so a
streak one pixel wide is decided pixel by pixel. It also predicts a residual, for where no candidate shows the scene.
training/networks.py has the same network in PyTorch.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from ...core.frame import Plane
from ...simd.buffer_pool import pooled
from ...simd.float_vectors import fma, zipped
from ...simd.jit import inline, kernel
from ...simd.vectors import convert, splat, store, view, vmax, vmin
from .candidates import ABOVE_AND_BELOW, BACKGROUND, BESIDE, PLANES
from .convolution import ONE, WEIGHTS, Layer, add_enlarged, tensor, unpaired
from .features import FEATURES, entered, phases, strips
from .network_inputs import Inputs

RESIDUAL_GAIN = 8
"""Levels for each unit of the last output."""
CHROMA_BOOST = 2
"""Weather pales a colour. Chroma's third candidate is the pixel's own, with so many times its saturation added."""
GATE = 32
"""The side of the squares, in pixels, for which `Maps` can be weakened."""
_SCORES = PLANES
"""One for each candidate, and the residual."""
_LINEAR = ("up8", "up4", "up2", "luma", "chroma")


class Maps(NamedTuple):
    """What the network decided."""

    change: Plane
    """The levels to add to each pixel of the proxy."""
    temporal: Plane
    """The share of each result that comes from other frames."""
    chroma: Plane
    """At half size, the shares of the past, the future and the boosted colour."""


@cache
def load(network: str) -> dict[str, Layer]:
    with np.load(WEIGHTS / f"{network}.npz") as file:
        stored = dict(file)
    own, context, bias = (stored.pop(name) for name in ("own.weight", "context.weight", "context.bias"))
    decoded = range(FEATURES // 2, (FEATURES + context.shape[1]) // 2)
    layers = {}
    for phase, parts in enumerate(zip(np.split(context, 4), np.split(bias, 4))):
        pairs = [*range(phase * PLANES // 2, (phase + 1) * PLANES // 2), *decoded]
        layers[f"head{phase}"] = Layer(np.hstack([own, parts[0]]), parts[1], pairs=pairs)
    for name in {key.partition(".")[0] for key in stored}:
        weight, bias = stored[f"{name}.weight"], stored[f"{name}.bias"]
        if name == "up2":  # PyTorch's pixel shuffle has the phases innermost
            order = np.arange(len(bias)).reshape(-1, 4).T.ravel()
            weight, bias = weight[order], bias[order]
        layers[name] = Layer(weight, bias, name in _LINEAR, decoded if name == "chroma" else ())
    return layers


@inline
def _odds(score: Any) -> Any:
    """e to the power of a score, within 0.2%: the exponent's bits, and a parabola for the rest."""
    power = vmin(vmax(score * (1 / np.log(2) / ONE), -40), 29) + 127
    whole = convert(power, np.int32)
    rest = power - convert(whole, np.float32)
    return view(whole << 23, np.float32) * fma(fma(rest, 0.3372, 0.6576), rest, 1.0017)


@kernel
def _mix(luma: Plane, scores: Plane, top: int, gate: Plane, change: Plane, temporal: Plane, chroma: Plane) -> None:
    height, width = chroma.shape[1:]
    stride = scores.shape[2]
    for y in range(top, top + len(scores) - 2):
        row = (y - top + 1) * scores.shape[1] * stride + 1
        for start in range(0, width, 16):
            x, weight = min(start, width - 16), gate[2 * y // GATE, 2 * start // GATE]
            for line in range(2):
                here, at = (2 * y + line) * 2 * width + 2 * x, row + line * _SCORES * stride + x
                seen = phases(luma, here)
                left = right = left_sum = right_sum = left_part = right_part = splat(seen[0], 0)
                for number in range(PLANES - 1):
                    place = at + number // 2 * stride
                    left_odds = _odds(unpaired(scores, place)[number & 1])
                    right_odds = _odds(unpaired(scores, place + _SCORES // 2 * stride)[number & 1])
                    candidate = phases(luma, (number + 1) * 4 * height * width + here)
                    left, left_sum = fma(left_odds, candidate[0] - seen[0], left), left_sum + left_odds
                    right, right_sum = fma(right_odds, candidate[1] - seen[1], right), right_sum + right_odds
                    if number < BACKGROUND:
                        left_part, right_part = left_sum, right_sum
                last = at + (_SCORES // 2 - 1) * stride
                residual = zipped(unpaired(scores, last)[1], unpaired(scores, last + _SCORES // 2 * stride)[1])
                sums = zipped(left_sum, right_sum)
                share = splat(sums, weight) / (sums + 1)
                store(change, here, fma(zipped(left, right), share, residual * (weight * (RESIDUAL_GAIN / ONE))))
                store(temporal, here, zipped(left_part, right_part) * share)
            at = row + 2 * _SCORES * stride + x
            past, future = unpaired(scores, at)
            odds = _odds(past), _odds(future), _odds(unpaired(scores, at + stride)[0])
            part = splat(past, weight) / (odds[0] + odds[1] + odds[2] + 1)
            for number in range(3):
                store(chroma, (number * height + y) * width + x, odds[number] * part)


def body(network: str, first: Plane, width: int) -> Plane:
    """The U-Net's encoder and decoder, from the tensor after its `first` layer to one of the same size."""
    layers = load(network)
    levels = [layers["encode2"](first, width)]
    for level in (4, 8, 16):
        across = 2 * width // level
        levels.append(layers[f"encode{level}"](layers[f"down{level}"](levels[-1], across), across))
    below = levels.pop()
    for level in (8, 4, 2):
        add_enlarged(layers[f"up{level}"](below, width // level), 2 * width // level, below := levels.pop())
        if level > 2:
            below = layers[f"decode{level}"](below, 2 * width // level)
    return below


def predict(network: str, inputs: Inputs, gate: Plane) -> Maps:
    """The maps for one frame, each square of them times its float in `gate`."""
    layers, (height, width) = load(network), inputs.chroma.shape[2:]
    below = body(network, entered(inputs, layers["enter"]), width)
    change, temporal = pooled((2, 2 * height, 2 * width), np.float32)
    maps, scratch = Maps(change, temporal, pooled((3, height, width), np.float32)), None
    for top, strip in strips(inputs, 2 * below.shape[1]):
        scratch = scratch or [tensor(n, len(strip) - 2, width) for n in (layers["head0"].outputs, 4 * _SCORES + 4)]
        hidden, scores = (each[: len(strip)] for each in scratch)
        strip[:, FEATURES // 2 :] = below[top : top + len(strip)]
        for phase in range(4):
            layers["luma"](layers[f"head{phase}"](strip, width, hidden), width, scores, phase * _SCORES // 2)
        layers["chroma"](strip, width, scores, 2 * _SCORES)
        _mix(inputs.luma, scores, top, gate, *maps)
    return maps


def transposed(inputs: Inputs) -> Inputs:
    """With rows and columns swapped. The network does far better on rain that falls down the picture."""
    order = list(range(PLANES))
    order[BESIDE], order[ABOVE_AND_BELOW] = ABOVE_AND_BELOW, BESIDE
    luma = np.stack([cv2.transpose(inputs.luma[plane]) for plane in order])
    return replace(inputs, luma=luma, chroma=inputs.chroma.swapaxes(-1, -2).copy())


def predict_both_ways(network: str, inputs: Inputs, gate: Plane) -> Maps:
    """The mean of the maps for the frame and for the frame upside down (a self-ensemble), whose errors differ."""

    def turned(planes: Plane) -> Plane:
        return planes[..., ::-1, ::-1].copy()

    other = predict(network, replace(inputs, luma=turned(inputs.luma), chroma=turned(inputs.chroma)), turned(gate))
    return Maps(*((a + b[..., ::-1, ::-1]) / 2 for a, b in zip(predict(network, inputs, gate), other)))
