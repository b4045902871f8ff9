"""A short 4:2:0 clip in floats that things are painted on, and the random draws that all scenes use."""

from __future__ import annotations

from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane

LENGTH = 32
"""Frames in a scene: enough for a whole background model."""
TIMES = np.arange(LENGTH) - LENGTH // 2
SHIFT = 4
"""Fractional bits of the points that OpenCV draws."""
Shape = tuple[int, int]


def between(random: Generator, low: float, high: float) -> float:
    """Evenly spread on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def chance(random: Generator, probability: float) -> bool:
    return bool(random.random() < probability)


def clouds(random: Generator, shape: Shape, across: float, down: float | None = None) -> Plane:
    """Smooth noise of unit variance, whose blobs are about so many pixels wide and tall."""
    coarse = random.standard_normal((int(shape[0] / (down or across)) + 2, int(shape[1] / across) + 2), np.float32)
    return cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC)


def tint(random: Generator, low: float, high: float) -> Plane:
    """U and V, less 128, of any hue and of a saturation in this range."""
    hue = random.uniform(0, 2 * np.pi)
    return np.float32(random.uniform(low, high) * np.array([np.cos(hue), np.sin(hue)]))


def waves(random: Generator, shape: Shape, across: float, down: float, rate: float) -> Plane:
    """`clouds` for every frame, which change into others at `rate` radians a frame."""
    found = np.zeros((LENGTH, *shape), np.float32)
    for pace in rate * random.uniform(0.5, 1.5, 2):
        for phase in (0, np.pi / 2):
            found += np.float32(np.cos(pace * TIMES + phase) / np.sqrt(2))[:, None, None] * clouds(
                random, shape, across, down
            )
    return found


def fixed_point(points: Plane) -> Plane:
    """As OpenCV takes them with `shift=SHIFT`."""
    return np.rint(np.clip(points, -2000, 2000) * (1 << SHIFT)).astype(np.int32)


def halved(plane: Plane) -> Plane:
    return cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


@dataclass
class Canvas:
    luma: Plane
    """Frames × rows × columns."""
    chroma: Plane
    """U and V, less 128, at half the size: frames × 2 × rows × columns."""
    precious: Plane = field(init=False)
    """The levels by which things that must survive stand out from what is behind them."""

    def __post_init__(self) -> None:
        self.precious = np.zeros_like(self.luma)

    @property
    def shape(self) -> Shape:
        return self.luma.shape[1], self.luma.shape[2]

    def copy(self) -> Canvas:
        return Canvas(self.luma.copy(), self.chroma.copy())

    def paint(self, index: int, cover: Plane, level: float | Plane, colour: Plane | None = None) -> None:
        """Mix a luma `level` and a `colour`, or none, into one frame as far as `cover` says."""
        self.luma[index] += cover * (level - self.luma[index])
        target = 0 if colour is None else colour if colour.ndim == 3 else colour[:, None, None]
        self.chroma[index] += halved(cover) * (target - self.chroma[index])

    def add(self, index: int, cover: Plane, level: float | Plane, colour: Plane | None = None) -> None:
        """`paint` something precious."""
        self.precious[index] += cover * (level - self.luma[index] - self.precious[index])
        self.paint(index, cover, level, colour)

    def quantised(self) -> tuple[Plane, Plane]:
        """Luma and chroma in 8 bits."""
        luma, chroma = (np.clip(part + (zero + 0.5), 0, 255) for part, zero in ((self.luma, 0), (self.chroma, 128)))
        return luma.astype(np.uint8), chroma.astype(np.uint8)
