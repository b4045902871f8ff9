"""Turns stored samples into the tensors that the networks take."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from streamfilt.core.frame import Plane
from streamfilt.filters._kernel_prediction.candidates import ABOVE_AND_BELOW, BESIDE, PLANES

INPUTS = 4 * PLANES + 8
"""For each 2×2 block: a feature for each plane of its four pixels, six of colour, and the neighbours' layout."""
_STEPS = np.arange(-1024, 1024, dtype=np.float32)
_SQUASHED = 2 * _STEPS / (np.abs(_STEPS) + 16)


class Crop(NamedTuple):
    """Views of a sample's fields."""

    luma: Plane
    chroma: Plane
    marked: Plane
    layout: Plane


class Batch(NamedTuple):
    """All but `marked` are crops × rows × columns × channels, at half size."""

    inputs: Tensor
    luma: Tensor
    """The planes, and the clean picture, of the pixel at one `phase` of each 2×2 block."""
    chroma: Tensor
    marked: Tensor
    phase: int


def whole(sample: Plane) -> Crop:
    return Crop(*(sample[name] for name in Crop._fields))


def crop(random: Generator, sample: Plane, side: int, turned: float) -> Crop:
    """A random square, mirrored at random, and transposed with the chance `turned`."""
    luma, chroma, marked, layout = whole(sample)
    top, left = (random.integers(cells - side // 16 + 1) for cells in marked.shape)
    (down, across), transposed = 1 - 2 * random.integers(2, size=2), random.random() < turned

    def cut(part: Plane, cell: int) -> Plane:
        part = part[top * cell :, left * cell :][: side // 16 * cell, : side // 16 * cell][::down, ::across]
        return part.swapaxes(0, 1) if transposed else part

    luma = cut(luma, 16)
    if transposed:  # or the networks would know such crops from pictures that really lie on their side
        luma = luma.copy()
        luma[..., [BESIDE, ABOVE_AND_BELOW]] = luma[..., [ABOVE_AND_BELOW, BESIDE]]
    return Crop(luma, cut(chroma, 8), cut(marked, 1), layout)


@numba.njit
def _features(luma: Plane, chroma: Plane, layout: Plane, squashed: Plane, out: Plane) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            for phase in range(4):
                row, column = 2 * y + phase // 2, 2 * x + phase % 2
                seen = np.int64(luma[row, column, 0])
                out[y, x, phase * PLANES] = seen / 64 - 2
                for plane in range(1, PLANES):
                    out[y, x, phase * PLANES + plane] = squashed[np.uint64(1024 + luma[row, column, plane] - seen)]
            u, v = np.int64(chroma[y, x, 0]) - 128, np.int64(chroma[y, x, 1]) - 128
            past_u, past_v = np.int64(chroma[y, x, 2]) - 128, np.int64(chroma[y, x, 3]) - 128
            next_u, next_v = np.int64(chroma[y, x, 4]) - 128, np.int64(chroma[y, x, 5]) - 128
            saturation = abs(u) + abs(v)
            colour = (
                saturation,
                abs(past_u) + abs(past_v) - saturation,
                abs(next_u) + abs(next_v) - saturation,
                abs(past_u - u) + abs(past_v - v),
                abs(next_u - u) + abs(next_v - v),
                abs(next_u - past_u) + abs(next_v - past_v),
            )
            for number in range(6):
                out[y, x, 4 * PLANES + number] = squashed[1024 + 2 * colour[number]]
            out[y, x, INPUTS - 2], out[y, x, INPUTS - 1] = layout[0], layout[1]


def batch(crops: Sequence[Crop], phase: int = 0) -> Batch:
    inputs = np.empty((len(crops), *crops[0].chroma.shape[:2], INPUTS), np.float32)
    for each, out in zip(crops, inputs):
        _features(each.luma, each.chroma, each.layout, _SQUASHED, out)
    parts = zip(*((each.luma[phase // 2 :: 2, phase % 2 :: 2], each.chroma, each.marked) for each in crops))
    luma, chroma, marked = (torch.from_numpy(np.array(part, np.float32, order="C")) for part in parts)
    return Batch(torch.from_numpy(inputs), luma, chroma, marked, phase)
