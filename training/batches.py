"""Turns stored samples into the tensors that the networks take."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from streamfilt.core.frame import Plane

from .samples import PRECIOUS, TRUTH

_STEPS = np.arange(-1024, 1024)
_SQUASHED = np.float32(16 * _STEPS.clip(-8, 8) + 4 * _STEPS.clip(-32, 32) + _STEPS) / 256
"""A test holds the features that are made with this equal to the product's."""


class Crop(NamedTuple):
    """Views of a sample's fields."""

    luma: Plane
    chroma: Plane
    marked: Plane
    layout: Plane


class Batch(NamedTuple):
    """Crops × rows × columns, at half size. Luma is that of one pixel in each 2×2 block."""

    inputs: Tensor
    """With the features last."""
    steps: Tensor
    """The levels from the pixel to each plane, with the planes first."""
    wanted: Tensor
    """The levels from the pixel to the clean picture."""
    precious: Tensor
    """The levels by which it stands out, if it must survive."""
    chroma: Tensor
    """With the planes first, and every other row only: colour is quickly learnt."""
    phase: int
    """Which pixel of the block that is."""


def whole(sample: Plane) -> Crop:
    return Crop(*(sample[name] for name in Crop._fields))


def crop(random: Generator, sample: Plane, side: int, transposed: bool) -> Crop:
    """A random square, mirrored at random."""
    luma, chroma, marked, layout = whole(sample)
    top, left = (random.integers(cells - side // 16 + 1) for cells in marked.shape)
    down, across = random.choice([1, -1], 2)

    def cut(part: Plane, cell: int) -> Plane:
        part = part[top * cell :, left * cell :][: side // 16 * cell, : side // 16 * cell][::down, ::across]
        return part.swapaxes(0, 1) if transposed else part

    return Crop(cut(luma, 16), cut(chroma, 8), cut(marked, 1), layout)


@numba.njit
def _features(luma: Plane, chroma: Plane, layout: Plane, planes: int, squashed: Plane, out: Plane) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            for phase in range(4):
                row, column = 2 * y + phase // 2, 2 * x + phase % 2
                seen = np.int64(luma[row, column, 0])
                out[y, x, phase * planes] = seen / 64 - 2
                for plane in range(1, planes):
                    out[y, x, phase * planes + plane] = squashed[np.uint64(1024 + luma[row, column, plane] - seen)]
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
                out[y, x, 4 * planes + number] = squashed[1024 + colour[number]]
            out[y, x, 4 * planes + 6] = layout[0]
            out[y, x, 4 * planes + 7] = layout[1]


def features(crops: Sequence[Crop], planes: int) -> Tensor:
    """What a network that sees so many `planes` is given."""
    inputs = np.empty((len(crops), *crops[0].chroma.shape[:2], 4 * planes + 8), np.float32)
    for each, out in zip(crops, inputs):
        _features(each.luma, each.chroma, each.layout, planes, _SQUASHED, out)
    return torch.from_numpy(inputs)


@numba.njit
def _planes_first(samples: Plane, number: int, out: Plane) -> None:
    for y in range(samples.shape[0]):
        for plane in range(samples.shape[2]):
            for x in range(samples.shape[1]):
                out[plane, number, y, x] = samples[y, x, plane]


def _stacked(parts: Sequence[Plane]) -> Tensor:
    height, width, planes = parts[0].shape
    out = np.empty((planes, len(parts), height, width), np.float32)
    for number, part in enumerate(parts):
        _planes_first(part, number, out)
    return torch.from_numpy(out)


def batch(crops: Sequence[Crop], planes: int, phase: int) -> Batch:
    luma = _stacked([each.luma[phase // 2 :: 2, phase % 2 :: 2] for each in crops])
    chroma = _stacked([each.chroma[::2] for each in crops])
    steps = luma[:planes] - luma[0]
    return Batch(features(crops, planes), steps, luma[TRUTH] - luma[0], luma[PRECIOUS] - 128, chroma, phase)
